"""Types every line of the README into a real shell, in a fresh copy of the checkout. It needs the package index."""

import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import httpx
import pytest

from tests.support.manual import DEFAULT_URL, ROOT, assert_holds, blocks
from tests.support.service import PATIENCE, environment, free_port, wait_until

INSTALL_SECONDS = 900
ONE_FILE_OF_TESTS = "tests/test_examples.py"  # enough to show that `make test` installs and runs

pytestmark = pytest.mark.slow


def fresh_copy(folder):
    tracked = subprocess.check_output(["git", "ls-files", "-z"], cwd=ROOT, text=True)
    for name in filter(None, tracked.split("\0")):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    return folder


def terminal(**settings):
    """A new terminal's variables, which know nothing of the environment that runs this test."""
    variables = environment(**settings)
    for name in ("PYTHONPATH", "VIRTUAL_ENV", "MAKEFLAGS"):
        variables.pop(name, None)
    return variables | {"NO_PROXY": "127.0.0.1," + variables.get("NO_PROXY", "")}


def typed(script, folder, **variables):
    ran = subprocess.run(
        ["bash", "-ec", script], cwd=folder, env=terminal() | variables, capture_output=True, text=True
    )
    assert ran.returncode == 0, ran.stdout[-2000:] + ran.stderr[-2000:]
    return ran.stdout


@contextmanager
def serving(line, folder):
    """Yields the server's address, and ends it as Ctrl-C would."""
    port, log = free_port(), folder / "terminal.log"
    url = f"http://127.0.0.1:{port}"
    with log.open("wb") as output:
        shell = subprocess.Popen(
            ["bash", "-ec", line], cwd=folder, env=terminal(port=port), stdout=output, stderr=output, process_group=0
        )

    def is_ready():
        assert shell.poll() is None, log.read_text()[-2000:]
        return httpx.get(f"{url}/readyz", trust_env=False).status_code == 200

    try:
        wait_until(is_ready, f"`{line}` to serve", INSTALL_SECONDS)
        yield url
    finally:
        with suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGINT)
        shell.wait(PATIENCE)


def test_the_readme_runs_from_top_to_bottom_in_a_fresh_copy(tmp_path):
    make, solve, install, program, request, reply = (text for _, text in blocks("README.md"))
    make_run, make_test = make.splitlines()
    checkout = fresh_copy(tmp_path / "path/to/riskbudget")

    with serving(make_run, checkout) as url:
        assert "<form" in httpx.get(url, trust_env=False).text
        assert_holds(json.loads(typed(request.replace(DEFAULT_URL, url), checkout)), json.loads(reply))
    assert typed(solve, checkout).startswith("optimal")
    assert " passed" in typed(make_test, checkout, PYTEST_ADDOPTS=ONE_FILE_OF_TESTS)

    subprocess.run([sys.executable, "-m", "venv", tmp_path / "project"], check=True)
    activate = f"source '{tmp_path}/project/bin/activate'\n"
    typed(activate + install, tmp_path)
    (tmp_path / "program.py").write_text(program)
    assert typed(f"{activate}python '{tmp_path}/program.py'", checkout).startswith("optimal {'AAPL'")
