"""Limits on positions, against trying every subset."""

import numpy as np
import pytest

import riskbudget
from tests.support.judge import brute_force
from tests.support.problems import solve, stocks, weights
from tests.support.properties import verdict

SIZE = 6


def small(seed, **constraints):
    request = stocks(SIZE, seed, constraints=constraints)
    return request | {"budgets": [{"name": "half", "assets": request["assets"][:3], "target": 0.6}]}


@pytest.mark.parametrize(
    ("seed", "constraints"),
    [
        (0, {"max_positions": 3}),
        (1, {"max_positions": 2}),
        (2, {"min_position": 0.2}),
        (3, {"min_position": 0.15, "max_positions": 4}),
        (4, {"min_position": 0.3, "max_positions": 2, "long_only": False}),
    ],
)
def test_a_small_problem_is_proven_and_matches_the_best_subset(seed, constraints):
    request = small(seed, **constraints)
    result = solve(request)
    x = weights(result)
    assert (result.outcome, result.certificate["kind"]) == ("optimal", "positions")
    assert np.count_nonzero(x) <= constraints.get("max_positions", SIZE)
    assert np.abs(x[x != 0]).min() >= constraints.get("min_position", 0)
    assert result.objective == pytest.approx(brute_force(request, [np.full(SIZE, 0.3)]), rel=1e-4)
    assert result.objective < solve(small(seed, long_only=constraints.get("long_only", True))).objective
    assert verdict(request, result).holds


def test_too_few_positions_for_the_budgets_is_a_conflict_that_names_the_count():
    budgets = [{"assets": [f"S{i}", f"S{(i + 1) % 3}"], "min": 0.6} for i in range(3)]
    request = stocks(4, budgets=budgets, constraints={"max_positions": 2, "max_weight": 0.9})
    result = solve(request)
    assert result.outcome == "infeasible"
    assert "max_positions" in result.conflict.limits
    assert "max_weight" not in result.conflict.limits
    assert verdict(request, result).holds


def test_fewer_positions_than_separate_budgets_is_refused_at_once():
    with pytest.raises(riskbudget.InputError, match="raise it to at least 3"):
        solve(stocks(30, constraints={"max_positions": 2}))


def test_the_closest_portfolio_keeps_the_count():
    request = stocks(SIZE, budgets="equal", on_infeasible="closest", constraints={"max_positions": 4})
    result = solve(request)
    assert (result.outcome, result.names_held) == ("approximate", 4)
    assert verdict(request, result).holds


@pytest.mark.parametrize("method", ["auto", "al_mcmc"])
def test_an_index_is_tracked_with_few_names_and_a_valid_bound(method):
    request = stocks(100, budgets=[], benchmark=[0.01] * 100, constraints={"max_positions": 20, "min_position": 0.03})
    del request["expected_returns"]
    result = solve(request, method=method, chains=2, steps=50)
    any_twenty = np.random.default_rng(0).permuted(np.tile(np.arange(100) < 20, (500, 1)), axis=1) / 20 - 0.01
    assert result.names_held == 20
    assert result.diagnostics.stop_reason != "time_limit"
    assert result.tracking_error**2 < np.vecdot(any_twenty @ request["covariance"], any_twenty).min()
    assert result.bound >= result.objective
    assert verdict(request, result).holds


def test_the_most_even_portfolio_of_a_few_names_is_their_parity():
    result = solve(stocks(12, budgets=[], objective="diversification", constraints={"max_positions": 5}))
    assert result.outcome == "optimal"
    assert sorted(result.risk_shares.values())[-5:] == pytest.approx([0.2] * 5)


def test_positions_hold_at_a_volatility_target():
    request = small(0, max_positions=3) | {"target_volatility": 0.3}
    del request["expected_returns"]
    result, invested = solve(request), solve({k: v for k, v in request.items() if k != "target_volatility"})
    assert result.outcome == "optimal"
    assert weights(result) == pytest.approx(weights(invested) * 0.3 / invested.volatility, abs=1e-6)


def test_a_position_at_its_least_size_is_listed_with_its_cost():
    result, moved = solve(small(2, min_position=0.2)), solve(small(2, min_position=0.20001))
    costs = [limit.cost for limit in result.limits if limit.name == "min_position"]
    assert sum(costs) == pytest.approx((moved.objective - result.objective) / 1e-5, rel=1e-2)
    assert costs
