"""The objective `diversification`, and the proportional portfolio, against cvxpy and SLSQP."""

from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from scipy import optimize

import riskbudget
from riskbudget.model.objectives.diversification import Diversification
from riskbudget.model.objectives.proportional import Proportional
from riskbudget.solver.local.nlp import Program
from tests.support.problems import FIVE, factor_budgets, history, problem_of, solve, stocks, weights
from tests.support.properties import verdict


def spread(size=12, **fields):
    request = stocks(size, objective="diversification", **fields)
    request["budgets"][-1] = {"name": "style", "assets": request["assets"][:4], "min": 0.45, "max": 0.6}
    return request


def members(request):
    return np.array([np.isin(request["assets"], budget["assets"]) for budget in request["budgets"]], dtype=float)


def shares_under(covariance, x):
    return x * (covariance @ x) / (x @ covariance @ x)


def test_the_shares_are_those_of_most_entropy_and_are_proven():
    request = spread()
    rows, s = members(request), cp.Variable(12)
    targets = [budget["target"] for budget in request["budgets"][:3]]
    best = cp.Problem(cp.Maximize(cp.sum(cp.entr(s))), [rows[:3] @ s == targets, rows[3] @ s >= 0.45]).solve()
    result = solve(request)
    assert (result.outcome, result.certificate["kind"]) == ("optimal", "entropy")
    assert result.objective == pytest.approx(np.exp(best) / 12, rel=1e-7)
    assert shares_under(request["covariance"], weights(result)) == pytest.approx(s.value, abs=1e-5)
    assert result.names_held == 12
    assert verdict(request, result).holds


@pytest.mark.parametrize("method", ["auto", "al_mcmc", "multistart"])
def test_under_a_cap_that_binds_the_portfolio_is_as_good_as_slsqp_finds(method):
    request = spread(constraints={"max_weight": 0.13})
    covariance, rows = request["covariance"], members(request)
    targets = [budget["target"] for budget in request["budgets"][:2]]

    def negative_entropy(x):
        s = shares_under(covariance, x)
        return s @ np.log(s)

    rules = [
        {"type": "eq", "fun": lambda x: np.append(rows[:2] @ shares_under(covariance, x) - targets, x.sum() - 1)},
        {"type": "ineq", "fun": lambda x: rows[3] @ shares_under(covariance, x) - 0.45},
    ]
    peer = optimize.minimize(
        negative_entropy, np.full(12, 1 / 12), bounds=[(1e-3, 0.13)] * 12, constraints=rules, tol=1e-13
    )
    result = solve(request, method=method, chains=2, steps=100)
    assert weights(result).max() == 0.13
    assert result.objective == pytest.approx(np.exp(-peer.fun) / 12, rel=1e-7)
    assert result.bound == pytest.approx(solve(spread()).objective)
    assert verdict(request, result).holds


@pytest.mark.parametrize("constraints", [{}, {"max_weight": 0.13}])
def test_the_cost_of_a_budget_is_the_slope_of_the_diversification(constraints):
    request, moved = spread(constraints=constraints), spread(constraints=constraints)
    moved["budgets"][-1]["min"] += 1e-5
    result = solve(request)
    assert result.budgets[-1].cost == pytest.approx((solve(moved).objective - result.objective) / 1e-5, rel=1e-3)


@pytest.mark.parametrize("request_", [stocks(), history(12, risk_measure={"type": "semideviation"})])
def test_excluded_assets_do_not_count(request_):
    request = request_ | {"objective": "diversification", "budgets": [], "constraints": {"max_weight": {"S0": 0}}}
    result = solve(request)
    assert (result.outcome, result.names_held) == ("optimal", 11)
    assert result.objective == pytest.approx(1)


def test_assets_that_the_targets_leave_no_risk_are_not_held():
    budgets = [{"assets": ["S0", "S1"], "target": 0.4}, {"assets": ["S2", "S3", "S4"], "target": 0.6}]
    result = solve(stocks(6, objective="diversification", budgets=budgets))
    assert (result.outcome, result.weights["S5"]) == ("optimal", 0)
    assert result.objective == pytest.approx(5 / 6)


def test_budgets_that_only_a_hedge_could_meet_are_a_conflict():
    budgets = [{"name": "all", "assets": ["A1", "A2"], "min": 1.01}, {"name": "idle", "assets": ["A3"], "max": 0.5}]
    request = FIVE | {"objective": "diversification", "budgets": budgets}
    result = solve(request)
    assert (result.outcome, result.conflict.budgets) == ("infeasible", ["all"])
    assert verdict(request, result).holds


@pytest.mark.parametrize(
    ("fields", "figure", "value"),
    [
        ({"target_volatility": 0.3}, "volatility", 0.3),
        ({"constraints": {"net_exposure": {"min": 0.5, "max": 2}}}, "cash", 0.0),
        ({"constraints": {"net_exposure": {"max": 1}, "max_volatility": 0.05}}, "volatility", 0.05),
    ],
)
def test_the_even_portfolio_is_scaled_to_the_limits(fields, figure, value):
    result = solve(spread(**fields))
    assert result.outcome == "optimal"
    assert result.objective == pytest.approx(solve(spread()).objective)
    assert getattr(result, figure) == pytest.approx(value, abs=1e-9)


def test_budgets_on_factors_are_met_by_the_polish():
    request = factor_budgets(seed=1, objective="diversification")
    result = solve(request)
    assert result.factor_shares["value"] == pytest.approx(0.1)
    assert verdict(request, result).holds


@pytest.mark.parametrize("request_", [stocks(), factor_budgets(30)], ids=["dense", "factors"])
@pytest.mark.parametrize("is_entropy", [True, False])
def test_the_derivatives_of_each_loss_match_differences(request_, is_entropy):
    problem = problem_of(request_ | {"constraints": {"net_exposure": {"max": 2}}})
    size, rng = problem.size, np.random.default_rng(0)
    objective = Diversification(count=size) if is_entropy else Proportional(targets=rng.dirichlet(np.ones(size)))
    program = Program(replace(problem, objective=objective))
    x, move = rng.dirichlet(np.full(size, 20.0)), 1e-7 * rng.standard_normal(size)
    point, ahead, behind = program.at(x), program.at(x + move), program.at(x - move)
    slopes = program.slopes(point)
    hessian = program.hessian(point, slopes, np.zeros(program.row_count))
    assert 2 * slopes.gradient @ move == pytest.approx(ahead.phi - behind.phi, rel=1e-6)
    change = program.slopes(ahead).gradient - program.slopes(behind).gradient
    assert 2 * hessian.times(move) == pytest.approx(change, rel=1e-5, abs=1e-12)


def test_the_proportional_portfolio_solves_the_scaled_convex_problem():
    request = FIVE | {"on_infeasible": "proportional", "constraints": {"max_weight": 0.4}}
    y = cp.Variable(5)
    risk = cp.norm(np.linalg.cholesky(FIVE["covariance"]).T @ y)
    cp.Problem(cp.Minimize(risk), [cp.sum(cp.log(y)) >= 0, y <= 0.4 * cp.sum(y)]).solve()
    result = solve(request)
    assert result.outcome == "approximate"
    assert weights(result) == pytest.approx(y.value / y.value.sum(), abs=2e-5)
    assert "the weight of 'A4' is 0.613" in result.message
    assert verdict(request, result).holds


def test_the_proportional_portfolio_does_not_depend_on_how_a_limit_is_worded():
    request = FIVE | {"on_infeasible": "proportional"}
    cap = solve(request | {"constraints": {"max_weight": {"A4": 0.4}}})
    floor = solve(request | {"constraints": {"linear": [{"assets": ["A1", "A2", "A3", "A5"], "min": 0.6}]}})
    assert weights(cap) == pytest.approx(weights(floor), abs=1e-8)


def test_proportional_changes_nothing_when_parity_keeps_the_limits():
    assert solve(FIVE | {"on_infeasible": "proportional", "constraints": {"max_weight": 0.7}}).outcome == "optimal"


def test_parity_that_meets_a_cap_names_the_assets_and_the_ways_out():
    result = solve(stocks(100, budgets="equal", constraints={"max_weight": 0.02}))
    largest = max((free := solve(stocks(100, budgets="equal")).weights), key=free.get)
    assert result.outcome == "infeasible"
    assert f"the weight of {largest!r}" in result.message
    assert '"proportional"' in result.message
    assert len(result.message) < 700


DIVERSIFIED, PROPORTIONAL = {"objective": "diversification"}, {"on_infeasible": "proportional"}


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        (DIVERSIFIED | {"constraints": {"long_only": False}}, "long-only"),
        (DIVERSIFIED | {"benchmark": [0.2] * 5}, "benchmark"),
        (DIVERSIFIED | {"current_weights": [0.2] * 5, "transaction_costs": 0.01}, "max_turnover"),
        (DIVERSIFIED | {"solver": {"method": "sdp"}}, "auto"),
        (PROPORTIONAL | {"budgets": [{"assets": ["A1", "A2"], "target": 0.5}]}, "target on each asset"),
        (PROPORTIONAL | {"constraints": {"max_positions": 3}}, "max_positions"),
        (PROPORTIONAL | {"constraints": {"max_weight": {"A1": 0}}}, "holds every asset"),
        ({"constraints": {"min_position": 0.01}, "solver": {"method": "convex"}}, "which assets"),
        ({"benchmark": [0.2] * 5, "target_volatility": 3}, "max_tracking_error"),
    ],
)
def test_a_combination_that_makes_no_sense_is_refused_with_the_reason(fields, cause):
    with pytest.raises(riskbudget.InputError, match=cause):
        riskbudget.solve(FIVE | fields)
