"""The examples, and those of the docs on problems, files and certificates, run as they stand."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import riskbudget
from tests.support.files import EXAMPLES, read
from tests.support.manual import ROOT, blocks_in


@pytest.mark.parametrize("path", sorted(ROOT.glob("examples/*.json")), ids=lambda path: path.name)
def test_each_example_is_proven_optimal(path):
    assert riskbudget.solve(json.loads(path.read_text())).outcome == "optimal"


def test_the_levered_example_borrows_to_give_each_class_a_third_of_its_volatility():
    problem = json.loads((EXAMPLES / "levered_parity.json").read_text())
    weights = np.array(list(riskbudget.solve(problem).weights.values()))
    variances = weights * (problem["covariance"] @ weights)
    assert 1.5 < weights.sum() < 2
    assert [part.sum() for part in np.split(variances, [2, 5])] == pytest.approx([0.1**2 / 3] * 3)


def test_the_active_example_shares_out_its_tracking_error_by_factor():
    problem = json.loads((EXAMPLES / "active_equity.json").read_text())
    weights, model = riskbudget.solve(problem).weights, problem["factor_model"]
    active = np.array([weights[asset] - problem["benchmark"][asset] for asset in problem["assets"]])
    exposures = active @ model["loadings"]
    by_factor = dict(zip(model["factors"], exposures * (model["factor_covariance"] @ exposures), strict=True))
    specific = active**2 @ model["specific_variance"]
    assert sum(by_factor.values()) + specific == pytest.approx(0.03**2)
    assert (by_factor["Value"], specific) == pytest.approx((0.3 * 0.03**2, 0.6 * 0.03**2))


def test_the_manuals_problem_is_proven_optimal():
    assert riskbudget.solve(json.loads(blocks_in("docs/problems.md", "json")[0])).outcome == "optimal"


def test_the_manuals_certificate_is_verified(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    environment = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    script = blocks_in("docs/certificates.md", "sh")[0]
    assert "certificate holds" in subprocess.check_output(
        ["sh", "-ec", script], cwd=tmp_path, env=environment, text=True
    )


def test_the_custom_measure_meets_its_budget():
    printed = subprocess.check_output([sys.executable, ROOT / "examples" / "custom_measure.py"], text=True)
    assert "technology carries 20.0%" in printed


def test_the_papers_experiments_run():
    printed = subprocess.check_output([sys.executable, "-m", "benchmarks.paper", "--quick"], cwd=ROOT, text=True)
    assert re.findall(r"### Table (\d)", printed) == ["2", "3", "4", "5"]


def test_the_manuals_tables_of_budgets():
    prices = (EXAMPLES / "prices.csv").read_bytes()
    tables = [table for table in blocks_in("docs/files.md", "csv") if "target" in table or "budget" in table]
    budgets = [read(prices, budgets=table).budgets for table in tables]
    assert [[(b.name, len(b.assets), b.target or b.max) for b in table] for table in budgets] == [
        [("Technology", 3, 0.2), ("Energy", 3, 0.15)],
        [("Technology", 2, 0.4), ("Health care", 1, 0.3), ("Growth", 2, 0.5)],
        [("Technology", 2, 0.4), ("Momentum", 2, 0.3)],
        [("Technology", 2, 0.4), ("Momentum", 2, 0.3)],
        [("AAPL", 1, 0.1), ("MSFT", 1, 0.2)],
    ]
