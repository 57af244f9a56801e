"""The default estimator keeps cash quiet, and a result from before it did keeps its own covariance.

`released_job.json` was written by the first release: a problem that names no estimator, its job, its orders, and
what Redis held. It is never rewritten.
"""

import json
from pathlib import Path

import numpy as np
import pytest
from sklearn.covariance import LedoitWolf
from typer.testing import CliRunner

import riskbudget
from riskbudget.cli import app
from tests.compatibility.sample import restore
from tests.support.service import Service

RELEASED = json.loads((Path(__file__).parent / "released_job.json").read_text())
PROBLEM, JOB = RELEASED["problem"], RELEASED["job"]
RETURNS = np.array(PROBLEM["history"]["values"])
ACCOUNT = {"holdings": {}, "cash": 100000, "prices": {"Large": 101.3, "Small": 47.9, "Bonds": 98.2, "Bills": 100.4}}


@pytest.fixture(scope="module")
def todays_result():
    return riskbudget.solve(PROBLEM).model_dump(mode="json")


@pytest.fixture
def upgraded(tmp_path):
    """Today's server on the release's data."""
    with Service(tmp_path, workers=0) as service:
        restore(service.redis(), RELEASED["redis"])
        yield service


def verified(folder, problem, result):
    for name, content in (("problem.json", problem), ("result.json", result)):
        (folder / name).write_text(json.dumps(content))
    return CliRunner().invoke(app, ["verify", str(folder / "problem.json"), str(folder / "result.json")])


def volatility(result, covariance):
    weights = np.array([result["weights"][asset] for asset in PROBLEM["assets"]])
    return np.sqrt(12 * weights @ covariance @ weights)


def test_a_history_that_names_no_estimator_keeps_each_volatility_and_says_so(todays_result):
    scale = RETURNS.std(axis=0, ddof=1)
    correlation = LedoitWolf().fit(RETURNS / RETURNS.std(axis=0)).covariance_
    assert todays_result["volatility"] == pytest.approx(volatility(todays_result, correlation * np.outer(scale, scale)))
    assert todays_result["estimator"] == "ledoit_wolf_correlation"
    assert "only the correlations were shrunk" in todays_result["warnings"][0]


def test_the_released_result_was_solved_with_ledoit_wolf():
    result = JOB["result"]
    assert result["volatility"] == pytest.approx(volatility(result, LedoitWolf().fit(RETURNS).covariance_))


def test_both_results_verify_against_the_one_problem(tmp_path, todays_result):
    assert todays_result["certificate"]["problem"] == JOB["result"]["certificate"]["problem"]
    for result in (JOB, JOB["result"], todays_result):
        done = verified(tmp_path, PROBLEM, result)
        assert done.exit_code == 0, done.output


def test_a_result_does_not_verify_under_another_estimator(tmp_path, todays_result):
    naming_sample = PROBLEM | {"history": PROBLEM["history"] | {"estimator": "sample"}}
    by_sample = riskbudget.solve(naming_sample).model_dump(mode="json")
    for problem, result in (
        (PROBLEM, todays_result | {"estimator": None}),
        (PROBLEM, JOB["result"] | {"estimator": "ledoit_wolf_correlation"}),
        (PROBLEM, by_sample),
        (naming_sample, JOB["result"]),
        (naming_sample, by_sample | {"estimator": "ewma"}),
    ):
        assert verified(tmp_path, problem, result).exit_code == 1


def test_a_released_job_keeps_its_key_its_report_and_its_orders(upgraded):
    path = f"/v1/jobs/{JOB['id']}"
    assert upgraded.submit(PROBLEM, **{"Idempotency-Key": "released"}) == JOB["id"]
    assert upgraded.http.get(f"{path}/report").status_code == 200
    now, then = upgraded.http.post(f"{path}/orders", json=ACCOUNT).json(), RELEASED["orders"]
    for name in ("client_order_id", "quantity"):
        assert [order[name] for order in now["orders"]] == [order[name] for order in then["orders"]]
    shares = [budget["achieved"] for budget in then["budgets_after"]]
    assert [budget["achieved"] for budget in now["budgets_after"]] == pytest.approx(shares)
