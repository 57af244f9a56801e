"""Published answers, each with its source. Those that need files of data are checked by `benchmarks.published`."""

import numpy as np
import pytest

from riskbudget.engine.risk import split_risk
from riskbudget.schemas.risk import RiskRequest
from riskbudget.schemas.values import parse
from tests.support.problems import FIVE, solve, weights


def covariance(volatilities, correlations):
    """From percentages, with the correlations as the rows under the diagonal."""
    matrix = np.eye(len(volatilities))
    for i, row in enumerate(correlations, 1):
        matrix[i, :i] = matrix[:i, i] = np.array(row) / 100
    return matrix * np.outer(volatilities, volatilities) / 1e4


@pytest.mark.parametrize(("kind", "risk"), [("volatility", 0.2087), ("var", 0.4855), ("cvar", 0.5562)])
def test_the_split_of_roncalli_2013_tables_2_2_to_2_4(kind, risk):
    body = {
        "assets": ["a", "b", "c"],
        "covariance": [[0.09, 0.048, 0.0225], [0.048, 0.04, 0.009], [0.0225, 0.009, 0.0225]],
        "weights": [0.5, 0.2, 0.3],
        "risk_measure": {"type": kind, "confidence": 0.99},
        "groups": [{"name": "first two", "assets": ["a", "b"]}],
    }
    report = split_risk(parse(RiskRequest, body))
    assert report.risk == pytest.approx(risk, abs=1e-4)
    assert list(report.risk_shares.values()) == pytest.approx([0.7043, 0.1593, 0.1364], abs=1e-4)
    assert (report.groups[0].weight, report.groups[0].share) == pytest.approx((0.7, 0.8636), abs=1e-4)


def test_the_closest_portfolio_under_two_linear_limits():
    """The inputs of Richard and Roncalli (2019), Table 9, and the answer in the tutorial of riskparity.py."""
    correlations = [
        [80],
        [60, 40],
        [-20, -20, 50],
        [-10, -20, 30, 60],
        [-20, -10, 20, 60, 90],
        [-20, -20, 20, 50, 70, 60],
        [-20, -20, 30, 60, 70, 70, 70],
    ]
    rows = [{"assets": list("efgh"), "min": 0.3}, {"coefficients": {"a": -1, "b": 1, "e": -1, "f": 1}, "min": 0.05}]
    request = {
        "assets": list("abcdefgh"),
        "covariance": covariance([5, 5, 7, 10, 15, 15, 15, 18], correlations),
        "budgets": "equal",
        "constraints": {"linear": rows},
    }
    result = solve(request | {"on_infeasible": "closest"}, chains=2)
    assert result.outcome == "approximate"
    assert weights(result) == pytest.approx([0.2319, 0.2768, 0.1209, 0.0704, 0.0726, 0.0777, 0.0859, 0.0637], abs=1e-4)


def test_parity_with_two_shorts():
    """The example in the documentation of PyFENG, on the matrix of Bai, Scheinberg and Tutuncu (2016)."""
    signs = {"long_only": False, "max_weight": {"A1": 0, "A2": 0}, "min_weight": {"A3": 0, "A4": 0, "A5": 0}}
    result = solve(FIVE | {"constraints": signs})
    assert result.outcome == "optimal"
    assert weights(result) == pytest.approx([-0.216, -0.162, 0.182, 0.726, 0.470], abs=1e-3)


def test_unequal_budgets():
    """A case in the tests of RiskBudgetingMeanVariance.jl."""
    request = {
        "assets": ["a", "b", "c"],
        "covariance": covariance([10, 20, 20], [[-20], [10, -10]]),
        "expected_returns": [0.01, 0.02, 0.015],
        "budgets": {"a": 1 / 3, "b": 1 / 2, "c": 1 / 6},
    }
    result = solve(request)
    assert (result.expected_return, result.volatility) == pytest.approx((0.0140336, 0.0802712), abs=1e-6)
