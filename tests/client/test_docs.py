"""The examples in the pages on files, the command line and Python run as they stand."""

import re
import shlex
from pathlib import Path

from typer.testing import CliRunner

from riskbudget.cli import app
from tests.support.files import EXAMPLES, read


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (EXAMPLES.parent / "docs" / page).read_text("utf-8"), re.S)
    assert found
    return found


def test_python(service, monkeypatch):
    monkeypatch.chdir(EXAMPLES.parent)
    names = {}
    for block in blocks("python.md", "python"):
        exec(block.replace("http://127.0.0.1:8000", service.url), names)
        assert names["result"].outcome in ("optimal", "feasible")
    assert names["reply"]["orders"]


def test_command_line(tmp_path, monkeypatch):
    (tmp_path / "examples").symlink_to(EXAMPLES)
    monkeypatch.chdir(tmp_path)
    for line in "".join(blocks("cli.md", "sh")).splitlines():
        command, _, output = line.partition(" > ")
        done = CliRunner().invoke(app, shlex.split(command)[1:], catch_exceptions=False)
        assert done.exit_code == 0, done.output
        if output:
            Path(output).write_bytes(done.stdout_bytes)


def test_budget_tables():
    prices = (EXAMPLES / "prices.csv").read_bytes()
    budgets = [read(prices, budgets=table).budgets for table in blocks("files.md", "csv")]
    assert [[(b.name, len(b.assets), b.target or b.max) for b in table] for table in budgets] == [
        [("Technology", 3, 0.2), ("Energy", 3, 0.15)],
        [("Technology", 2, 0.4), ("Health care", 1, 0.3), ("Growth", 2, 0.5)],
        [("Technology", 2, 0.4), ("Momentum", 2, 0.3)],
        [("Technology", 2, 0.4), ("Momentum", 2, 0.3)],
        [("AAPL", 1, 0.1), ("MSFT", 1, 0.2)],
    ]
