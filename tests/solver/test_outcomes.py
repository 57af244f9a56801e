"""Problems with no exact portfolio."""

import numpy as np
import pytest
from scipy import optimize

from riskbudget.solver.numerics.clock import Clock
from riskbudget.solver.special.unbounded import find_ray
from tests.support.judge import breach
from tests.support.problems import FIVE, history, problem_of, solve, stocks, weights
from tests.support.properties import verdict
from tests.support.random_problems import random_problem

METHODS = ["auto", "al_mcmc", "sdp", "multistart"]
THREE = {"assets": ["a", "b", "c"], "covariance": np.diag([0.01, 0.04, 0.16])}
CASH = {
    "assets": ["CASH", "BOND", "STOCK"],
    "covariance": np.diag([0, 0.01, 0.04]),
    "budgets": {"BOND": 0.5, "STOCK": 0.5},
}
TRADE = stocks(6, risk_aversion=0.05, constraints={"long_only": False})


def with_limits(*rows, **limits):
    return stocks(constraints={"linear": list(rows), "max_weight": 0.9} | limits)


CONFLICTS = {
    "nested budgets": (
        stocks(
            budgets=[
                {"name": "one", "assets": ["S0"], "target": 0.5},
                {"name": "two", "assets": ["S0", "S1"], "max": 0.3},
                {"name": "other", "assets": ["S5"], "max": 0.3},
            ]
        ),
        ["one", "two"],
    ),
    "one subset twice": (
        history(
            risk_measure={"type": "semideviation"},
            budgets=[{"name": "low", "assets": ["S0"], "max": 0.2}, {"name": "high", "assets": ["S0"], "min": 0.3}],
        ),
        ["low", "high"],
    ),
    "limits alone": (
        with_limits(
            {"name": "floor", "assets": ["S0"], "min": 0.3}, {"name": "cap", "assets": ["S0", "S1"], "max": 0.2}
        ),
        ["long_only", "floor", "cap"],
    ),
    "turnover": (
        with_limits({"name": "floor", "assets": ["S0"], "min": 0.5}, max_turnover=0.6)
        | {"current_weights": [1 / 12] * 12, "budgets": []},
        ["max_turnover", "floor"],
    ),
    "volatility": (with_limits(max_volatility=0.01), ["max_volatility"]),
    "a budget and a cap": (
        stocks(
            budgets=[{"name": "big", "assets": ["S0"], "min": 0.6}, {"name": "other", "assets": ["S5"], "max": 0.3}],
            constraints={"max_weight": 0.1},
        ),
        ["big", "max_weight"],
    ),
}


@pytest.mark.parametrize("case", CONFLICTS)
def test_an_infeasible_problem_names_a_smallest_conflict(case):
    request, expected = CONFLICTS[case]
    result = solve(request)
    named = result.conflict.budgets + result.conflict.limits
    assert (result.outcome, result.weights) == ("infeasible", None)
    assert set(named) - {"long_only"} == set(expected) - {"long_only"}
    assert all(repr(name) in result.message for name in named)
    assert result.conflict.minimal
    assert verdict(request, result).holds


@pytest.mark.parametrize("method", [*METHODS, "convex"])
def test_a_cap_that_breaks_parity_is_infeasible_under_each_method(method):
    assert (
        solve(THREE | {"budgets": "equal", "constraints": {"max_weight": 0.4}}, method=method).outcome == "infeasible"
    )


def test_without_a_proof_the_outcome_is_not_found():
    request = history(risk_measure={"type": "semideviation"}, budgets={"S0": 0.0}, constraints={"min_weight": 0.15})
    result = solve(request, steps=50, chains=50)
    assert (result.outcome, result.certificate) == ("not_found", None)


@pytest.mark.parametrize("way", [{"on_infeasible": "closest"}, {"solver": {"method": "least_squares"}}])
def test_the_closest_portfolio_has_the_least_squared_misses(way):
    request = THREE | {"budgets": "equal", "constraints": {"max_weight": 0.4}} | way
    result = solve(request)

    def squares(x):
        return ((x**2 * [1, 4, 16] / (x**2 @ [1, 4, 16]) - 1 / 3) ** 2).sum()

    rule = {"type": "eq", "fun": lambda x: x.sum() - 1}
    reference = optimize.minimize(squares, np.full(3, 1 / 3), bounds=[(0, 0.4)] * 3, constraints=rule, tol=1e-14)
    assert (result.outcome, result.bound) == ("approximate", None)
    assert weights(result) == pytest.approx(reference.x, abs=1e-5)
    assert weights(result).max() <= 0.4
    assert sum(budget.miss**2 for budget in result.budgets) == pytest.approx(reference.fun)
    assert verdict(request, result).holds


def test_closest_changes_nothing_when_a_portfolio_exists_and_cannot_bend_a_limit():
    assert solve(FIVE | {"on_infeasible": "closest"}).outcome == "optimal"
    assert solve(FIVE, method="least_squares").outcome == "approximate"
    assert solve(CONFLICTS["limits alone"][0] | {"on_infeasible": "closest"}).outcome == "infeasible"
    assert solve(CONFLICTS["limits alone"][0], method="least_squares").outcome == "infeasible"


@pytest.mark.parametrize("method", METHODS)
def test_an_unbounded_problem_gives_a_remedy_that_works(method):
    result = solve(TRADE, method=method)
    assert (result.outcome, result.weights) == ("unbounded", None)
    aversion = float(result.message.split("risk_aversion of ")[1].split()[0])
    assert solve(TRADE | {"risk_aversion": aversion}).outcome == "optimal"


def test_budgets_can_bound_what_would_be_unbounded():
    assert solve(TRADE | {"budgets": []}).outcome == "unbounded"
    assert solve(TRADE | {"budgets": "equal"}).outcome == "optimal"


@pytest.mark.parametrize("method", METHODS)
def test_all_in_cash_is_degenerate(method):
    result = solve(CASH, method=method)
    assert (result.outcome, result.weights) == ("degenerate", None)
    assert "'CASH'" in result.message


def test_cash_that_is_capped_or_pays_too_little_is_no_trouble():
    assert weights(solve(CASH | {"constraints": {"max_weight": {"CASH": 0.25}}})) == pytest.approx([0.25, 0.5, 0.25])
    rewarded = solve(CASH | {"expected_returns": [0.0, 0.1, 0.15]})
    assert rewarded.outcome == "optimal"
    assert weights(rewarded) == pytest.approx([0, 2 / 3, 1 / 3], abs=1e-7)


def test_a_perfect_hedge_is_named():
    covariance = [[0.04, -0.04, 0], [-0.04, 0.04, 0], [0, 0, 0.01]]
    result = solve({"assets": ["UP", "DOWN", "OTHER"], "covariance": covariance, "budgets": []})
    assert result.outcome == "degenerate"
    assert "'UP'" in result.message
    assert "'DOWN'" in result.message
    assert "OTHER" not in result.message


@pytest.mark.parametrize("budgets", ["equal", [], {"a": 0.5}])
def test_a_var_that_is_not_positive_is_degenerate(budgets):
    result = solve(THREE | {"budgets": budgets, "expected_returns": [0.9, 0.9, 0.9], "risk_measure": {"type": "var"}})
    assert result.outcome == "degenerate"
    assert "not positive" in result.message


def test_a_singular_covariance_is_solved_long_only():
    returns = np.random.default_rng(0).normal(size=(15, 1)) + np.random.default_rng(1).normal(size=(15, 24))
    request = stocks(24, covariance=np.cov(returns.T) / 50, constraints={"max_weight": 0.1})
    result = solve(request)
    assert result.outcome == "optimal"
    assert breach(request, weights(result)) < 1e-8


def test_a_zero_budget_says_how_it_was_met():
    hedged = solve(FIVE | {"budgets": {"A4": 0.0}, "constraints": {"min_weight": {"A4": 0.01}}})
    empty = solve(THREE | {"budgets": {"c": 0.0}, "constraints": {"max_weight": {"c": 0}}})
    assert "met by a hedge" in hedged.warnings[0]
    assert "holding none" in empty.warnings[0]


def test_cash_that_would_break_the_budgets_of_a_var_is_not_the_best_portfolio():
    result = solve(CASH | {"expected_returns": [0.03, 0.04, 0.1], "risk_measure": {"type": "var"}}, time_limit=3)
    assert result.outcome in ("optimal", "feasible")
    assert result.weights["CASH"] == 0


def test_cash_does_not_hide_budgets_that_conflict():
    budgets = [{"assets": [asset], "min": 0.7} for asset in ("BOND", "STOCK")]
    assert solve(CASH | {"budgets": budgets}).outcome == "infeasible"


def test_a_var_on_its_way_to_zero_is_degenerate():
    request = {
        "assets": ["a", "b", "c"],
        "covariance": [[0.04, 0.01, 0], [0.01, 0.09, 0], [0, 0, 0.02]],
        "budgets": {"a": 0.5},
    }
    result = solve(request | {"expected_returns": [0.05, 0.05, 0.3], "risk_measure": {"type": "var"}}, time_limit=2)
    assert result.outcome == "degenerate" or result.risk > 1e-4 * result.volatility


@pytest.mark.parametrize("method", [*METHODS, "least_squares"])
def test_no_risk_at_all_is_no_crash(method):
    request = THREE | {"covariance": np.zeros((3, 3)), "budgets": [], "expected_returns": [0.1, 0.2, 0.3]}
    request |= {"current_weights": [1, 0, 0], "constraints": {"max_turnover": 0.5}}
    assert solve(request, method=method, time_limit=2).outcome in ("degenerate", "not_found")


def test_a_history_that_hedges_itself_is_degenerate():
    returns = np.random.default_rng(0).normal(0, 0.01, (60, 1)) * [1, -1]
    request = {"assets": ["a", "b"], "history": {"kind": "returns", "values": returns}, "budgets": "equal"}
    assert (
        solve(request | {"risk_measure": {"type": "cvar", "distribution": "historical"}}, time_limit=3).outcome
        == "degenerate"
    )


def test_an_objective_of_zero_with_no_risk_aversion_is_proven():
    result = solve(THREE | {"budgets": [], "risk_aversion": 0, "expected_returns": [0, -0.1, -0.1]})
    assert (result.outcome, result.weights["a"]) == ("optimal", 1)


@pytest.mark.parametrize(
    "limits", [{"min_weight": -1e20, "max_weight": 1e20}, {"max_gross": 99, "max_volatility": 1e15}]
)
def test_a_limit_too_wide_to_reach_leaves_a_trade_unbounded(limits):
    request = THREE | {"budgets": [], "expected_returns": [0.5, 0.0, 0.1], "risk_aversion": 0.1}
    result = solve(request | {"constraints": {"long_only": False} | limits})
    assert result.outcome == ("optimal" if "max_gross" in limits else "unbounded")


@pytest.mark.parametrize("seed", range(4))
def test_a_riskless_trade_that_gains_is_found_under_budgets_before_any_search(seed):
    request = random_problem(939, attainable=False)[0]  # four assets with shorts, and a covariance of rank 2
    trade = find_ray(problem_of(request), np.random.default_rng(seed), Clock()).direction
    assert trade @ request["expected_returns"] > 0.03
    assert (trade.sum(), trade @ request["covariance"] @ trade) == pytest.approx((0, 0), abs=1e-4)
