"""The examples, and those of the docs on problems and certificates, run as they stand."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

import riskbudget

ROOT = Path(__file__).parents[1]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.json")), ids=lambda path: path.name)
def test_each_example_is_proven_optimal(path):
    assert riskbudget.solve(json.loads(path.read_text())).outcome == "optimal"


def test_the_manuals_problem_is_proven_optimal():
    assert riskbudget.solve(json.loads(blocks("docs/problems.md", "json")[0])).outcome == "optimal"


def test_the_readmes_reply_is_the_real_one():
    request = json.loads(re.search(r"-d '(.*?)'", (ROOT / "README.md").read_text(), re.DOTALL)[1])
    shown, result = json.loads(blocks("README.md", "json")[0])["result"], riskbudget.solve(request)
    assert (shown["outcome"], shown["message"]) == (result.outcome, result.message)
    assert shown["weights"] == pytest.approx(result.weights, abs=1e-6)
    assert [b["cost"] for b in shown["budgets"]] == pytest.approx([b.cost for b in result.budgets], abs=1e-6)


def test_the_manuals_certificate_is_verified(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    script = blocks("docs/certificates.md", "sh")[0]
    assert "certificate holds" in subprocess.check_output(
        ["sh", "-ec", script], cwd=tmp_path, env=environment, text=True
    )


def test_the_custom_measure_meets_its_budget():
    printed = subprocess.check_output([sys.executable, ROOT / "examples" / "custom_measure.py"], text=True)
    assert "technology carries 20.0%" in printed


def test_the_papers_experiments_run():
    printed = subprocess.check_output([sys.executable, "-m", "benchmarks.paper", "--quick"], cwd=ROOT, text=True)
    assert re.findall(r"### Table (\d)", printed) == ["2", "3", "4", "5"]
