"""An impossible mandate says how far a limit must move, and that move is enough."""

import numpy as np
import pytest

from tests.support.problems import FIVE, PARITY_OF_FIVE, solve, stocks
from tests.support.properties import with_field


@pytest.mark.parametrize(
    ("fields", "path", "tighter"),
    [
        ({"constraints": {"max_volatility": 0.05}}, "constraints.max_volatility", 0.99),
        ({"constraints": {"min_return": 0.2}}, "constraints.min_return", 1.02),
        ({"constraints": {"max_weight": 0.17}}, "constraints.max_weight", 0.98),
        pytest.param(
            {"constraints": {"max_turnover": 0.1}, "current_weights": [0.5, 0.1, 0.1, 0.1, 0.1, 0.1]},
            "constraints.max_turnover",
            0.98,
            marks=pytest.mark.slow,
        ),
        ({"constraints": {"linear": [{"assets": ["S0", "S3"], "max": 0.01}]}}, "constraints.linear.0.max", 0.98),
    ],
)
def test_the_remedy_gives_a_portfolio_and_a_little_less_does_not(fields, path, tighter):
    request = stocks(6, **fields)
    request["budgets"] = request["budgets"][:3]
    (remedy,) = (result := solve(request)).conflict.remedies
    assert remedy.field == path
    assert remedy.message in result.message
    assert solve(with_field(request, path, remedy.value)).outcome == "optimal"
    assert solve(with_field(request, path, remedy.value * tighter)).outcome == "infeasible"


def test_the_least_volatility_under_parity_is_that_of_parity():
    covariance = np.array(FIVE["covariance"]) / 1e4
    result = solve(FIVE | {"covariance": covariance, "constraints": {"max_volatility": 0.02}})
    assert np.sqrt(PARITY_OF_FIVE @ covariance @ PARITY_OF_FIVE) == pytest.approx(0.03041, abs=1e-5)
    assert "The least volatility with these budgets is 3.05%." in result.message


@pytest.mark.parametrize("on_infeasible", ["report", "closest"])
def test_two_limits_that_conflict_are_named_without_the_budgets(on_infeasible):
    request = FIVE | {"constraints": {"max_volatility": 4.0, "max_weight": 0.25}, "on_infeasible": on_infeasible}
    result = solve(request)
    assert (result.conflict.budgets, sorted(result.conflict.limits)) == ([], ["max_volatility", "max_weight"])
    assert "closest" not in result.message
    assert result.conflict.remedies
    for remedy in result.conflict.remedies:
        assert solve(with_field(request, remedy.field, remedy.value)).weights is not None


@pytest.mark.parametrize(
    "limits",
    [{"max_weight": 0.7}, {"max_gross": 1.5}, {"max_turnover": 0.5}, {"linear": [{"assets": ["b"], "max": 0.7}]}],
)
def test_no_remedy_is_a_number_that_would_be_refused_as_a_percentage(limits):
    """So near a perfect hedge, parity reaches the target only with a hundred times the account in each asset."""
    request = {
        "assets": ["a", "b"],
        "covariance": [[0.01, -0.00999975], [-0.00999975, 0.01]],
        "budgets": "equal",
        "target_volatility": 0.07,
        "current_weights": [0.5, 0.5],
        "constraints": limits,
    }
    result = solve(request)
    assert (result.outcome, result.conflict.remedies) == ("infeasible", [])
    assert "with these budgets is" not in result.message
