"""Follows the recipes of docs/development.md in a copy of the package, and uses what they add."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
import textwrap
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

import riskbudget
from tests.support.commands import rows_of
from tests.support.manual import blocks_in
from tests.support.service import Service

pytestmark = pytest.mark.slow

COVARIANCE = np.array([[0.01, 0.002, 0.0], [0.002, 0.09, 0.01], [0.0, 0.01, 0.16]])
THREE = {"assets": ["a", "b", "c"], "covariance": COVARIANCE.tolist(), "budgets": []}
TODAY = [0.1, 0.3, 0.6]
CAPPED = THREE | {"constraints": {"max_squares": 0.4}}
COSTLY = THREE | {"current_weights": TODAY, "quadratic_costs": 0.04}


def add_at_end(path, name, lines):
    """Of a class, or of a list."""
    text = path.read_text()
    for node in ast.parse(text).body:
        if isinstance(node, ast.ClassDef) and node.name == name:
            before, after = text.splitlines(True)[: node.end_lineno], text.splitlines(True)[node.end_lineno :]
            return path.write_text("".join([*before, textwrap.indent(lines, "    "), *after]))
    path.write_text(f"{text}{name}.append({lines})\n")


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    """The command of a copy in which both recipes have been followed."""
    folder = tmp_path_factory.mktemp("recipes")
    package = shutil.copytree(Path(riskbudget.__file__).parent, folder / "riskbudget")
    steps = [block.partition("\n") for block in blocks_in("docs/development.md", "python")]
    assert len(steps) == 8
    for heading, _, lines in steps:
        path, _, name = heading.removeprefix("# ").partition(", at the end of ")
        if name:
            add_at_end(package / path, name, lines)
        else:
            assert not (package / path).exists()
            (package / path).write_text(lines)
    return [
        "env",
        f"PYTHONPATH={folder}{os.pathsep}{os.environ.get('PYTHONPATH', '')}",
        sys.executable,
        "-m",
        "riskbudget",
    ]


@pytest.fixture(scope="module")
def service(program, tmp_path_factory):
    with Service(tmp_path_factory.mktemp("service"), program=program) as running:
        yield running


def least(objective, *rules):
    x = cp.Variable(3)
    volatility = cp.norm(np.linalg.cholesky(COVARIANCE).T @ x)
    return cp.Problem(cp.Minimize(volatility + objective(x)), [cp.sum(x) == 1, *(rule(x) for rule in rules)]).solve()


@pytest.mark.parametrize("long_only", [True, False])
def test_the_limit_is_kept_and_its_optimum_proven(service, long_only):
    result = service.solve(THREE | {"constraints": {"max_squares": 0.4, "long_only": long_only}})["result"]
    assert result["outcome"] == "optimal"
    assert -result["objective"] == pytest.approx(least(lambda x: 0, lambda x: cp.sum_squares(x) <= 0.4), rel=1e-6)


@pytest.mark.parametrize("long_only", [True, False])
def test_a_limit_that_cannot_be_met_is_named_with_its_remedy(service, long_only):
    result = service.solve(THREE | {"constraints": {"max_squares": 0.3, "long_only": long_only}})["result"]
    assert (result["outcome"], result["conflict"]["limits"]) == ("infeasible", ["max_squares"])
    [remedy] = result["conflict"]["remedies"]
    assert (remedy["field"], remedy["value"]) == ("constraints.max_squares", 0.334)
    assert remedy["message"].endswith("is 0.334.")


def test_the_limit_conflicts_with_budgets(service):
    result = service.solve(CAPPED | {"budgets": "equal"})["result"]
    assert result["outcome"] == "infeasible"
    assert result["conflict"]["budgets"]
    assert "max_squares" in result["conflict"]["limits"]


def test_the_cost_is_paid_and_its_optimum_proven(service):
    result = service.solve(COSTLY)["result"]
    trades = np.array(list(result["weights"].values())) - TODAY
    assert result["outcome"] == "optimal"
    assert result["costs_paid"] == {"quadratic_costs": pytest.approx(0.04 * trades @ trades)}
    best = least(lambda x: 0.04 * cp.sum_squares(x - TODAY), lambda x: x >= 0)
    assert -result["objective"] == pytest.approx(best, rel=1e-6)


def test_both_are_proven_together_under_a_budget(service):
    budgets = [{"name": "first", "assets": ["a"], "target": 0.1}]
    result = service.solve(COSTLY | CAPPED | {"budgets": budgets})["result"]
    assert result["outcome"] == "optimal"


def test_the_command_takes_both_and_shows_each_in_its_unit(program):
    def printed(*options):
        problem = json.dumps(THREE | {"current_weights": TODAY})
        done = subprocess.run([*program, "solve", "-", *options], input=problem, capture_output=True, text=True)
        return rows_of(done.stdout)

    rows = printed("--max-squares", "0.4", "--quadratic-costs", "400bp")
    assert "--max-squares at most 0.400 0.400" in rows
    assert any(re.fullmatch(r"Quadratic cost \d\.\d{4}%", row) for row in rows)
    assert printed("--max-squares", "0.3")[-1] == "--max-squares 0.334"


def test_the_form_offers_both_and_the_report_shows_each_in_its_unit(service):
    def text_of(problem):
        job = service.solve(problem | {"metadata": {"units": "annual fractions"}})
        html = service.http.get(f"/v1/jobs/{job['id']}/report").text
        return job["result"], " ".join(re.sub("<[^>]+>", " ", html).split())

    form = service.http.get("/").text
    units = {field: unit for unit, field in re.findall(r'data-unit="(\w*|%)">\s*<input id="(\w+)"', form)}
    assert (units["max_squares"], units["quadratic_costs"]) == ("", "bp")
    result, text = text_of(COSTLY | CAPPED)
    assert "Sum of squared weights binds 0.46 at most 0.4 0.4 " in text
    assert f"Quadratic cost {1e4 * result['costs_paid']['quadratic_costs']:.3g} bp" in text
    assert "Set “Most sum of squares” to 0.334 and solve" in text_of(THREE | {"constraints": {"max_squares": 0.3}})[1]
