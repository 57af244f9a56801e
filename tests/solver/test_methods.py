import itertools
import time
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

import riskbudget
from benchmarks.problems import factor_problem, market, rugged_problem, sector_problem
from riskbudget.model.objectives.proportional import Proportional
from riskbudget.solver.routing import run_method
from riskbudget.solver.state.journal import Journal
from riskbudget.solver.state.search import Search
from tests.support.judge import breach, brute_force
from tests.support.own_measure import FourthMoment
from tests.support.problems import FIVE, PARITY_OF_FIVE, history, problem_of, shares, solve, stocks, weights
from tests.support.properties import verdict

SEARCHES = ["auto", "al_mcmc", "sdp", "multistart"]
TWO_SUBSETS = FIVE | {
    "budgets": [{"assets": ["A1", "A2"], "target": 0.8}, {"assets": ["A3", "A4", "A5"], "target": 0.2}]
}
HISTORICAL = [{"type": "cvar", "distribution": "historical", "confidence": 0.9}, {"type": "semideviation"}]
EVERY_LIMIT = {
    "current_weights": [1 / 12] * 12,
    "transaction_costs": 0.002,
    "constraints": {
        "long_only": False,
        "min_weight": -0.05,
        "max_weight": 0.25,
        "linear": [{"name": "row", "coefficients": np.linspace(-1, 1, 12).tolist(), "max": 0.05}],
        "min_return": 0.06,
        "max_volatility": 0.18,
        "max_gross": 1.05,
        "max_turnover": 0.5,
    },
}


@pytest.mark.parametrize("method", [*SEARCHES, "convex"])
def test_each_method_finds_the_papers_portfolio(method):
    result = solve(FIVE, method=method)
    assert result.outcome == "optimal"
    assert weights(result) == pytest.approx(PARITY_OF_FIVE, abs=1e-4)


@pytest.mark.parametrize("long_only", [True, False])
def test_the_convex_portfolio_meets_the_budgets_but_is_not_the_best(long_only):
    request = TWO_SUBSETS | {"constraints": {"long_only": long_only}}
    convex, best = solve(request, method="convex"), solve(request)
    assert (convex.outcome, best.outcome) == ("feasible", "optimal")
    assert breach(request, weights(convex)) < 1e-10

    def barrier(y):
        return np.sqrt(y @ FIVE["covariance"] @ y) - 0.8 * np.log(abs(y[:2].sum())) - 0.2 * np.log(abs(y[2:].sum()))

    bounds = [(1e-12, None)] * 5
    y = optimize.minimize(barrier, np.full(5, 0.05), method="SLSQP", bounds=bounds if long_only else None, tol=1e-14).x
    assert convex.volatility == pytest.approx(np.sqrt(y @ FIVE["covariance"] @ y) / y.sum(), rel=1e-4)
    assert best.objective == pytest.approx(brute_force(request, [weights(convex)]), rel=1e-8)
    assert best.volatility < convex.volatility - 0.02


def test_the_convex_method_never_ignores_a_limit():
    result = solve(TWO_SUBSETS | {"constraints": {"max_weight": 0.3}}, method="convex")
    assert (result.outcome, result.weights) == ("not_found", None)
    assert "above its maximum of 0.3" in result.message


@pytest.mark.parametrize("measure", [None, {"type": "cvar", "confidence": 0.99, "distribution": "student_t", "dof": 5}])
@pytest.mark.parametrize("method", SEARCHES)
def test_every_limit_at_once_under_each_method(method, measure):
    request = stocks(**EVERY_LIMIT) | ({"risk_measure": measure} if measure else {})
    result = solve(request, method=method, chains=4)
    assert breach(request, weights(result)) < 1e-8
    reached = brute_force(request, [np.full(12, 1 / 12), weights(result)])
    assert -np.inf < reached <= result.objective + 1e-8
    assert result.outcome == "optimal" or method != "auto"
    assert verdict(request, result).holds


def test_each_chain_reports_how_it_went():
    chains = solve(stocks(), method="al_mcmc", chains=5, steps=200).diagnostics.chains
    assert len(chains) == 5
    for chain in chains:
        assert 0 < chain.acceptance_rate < 1
        assert chain.violation == chain.violation_trace[-1] < 0.1
        assert chain.trace_steps[-1] == 200
        assert chain.objective is not None


@pytest.mark.parametrize("measure", HISTORICAL)
@pytest.mark.parametrize("method", ["auto", "al_mcmc", "multistart", "convex"])
def test_historical_measures_meet_their_budgets(method, measure):
    request = history(risk_measure=measure)
    request["budgets"] = request["budgets"][: 3 if method == "convex" else None]
    result = solve(request, method=method, chains=2, steps=100)
    x, returns = weights(result), request["history"]["values"]
    if measure["type"] == "cvar":
        q = np.array(result.scenario_weights)
        assert -q @ returns @ x == pytest.approx(-np.sort(returns @ x)[:20].mean(), rel=1e-9)
        parts = -x * (q @ returns)
    else:
        centred = returns - returns.mean(axis=0)
        parts = x * (np.minimum(centred @ x, 0) @ centred)
    assert shares(request, parts) == pytest.approx([budget["target"] for budget in request["budgets"]], abs=1e-8)
    assert verdict(request, result).holds


def test_the_least_historical_cvar_is_proven_and_matches_a_linear_program():
    request = history(risk_measure=HISTORICAL[0], budgets=[], constraints={"max_weight": 0.3})
    returns, result = request["history"]["values"], solve(request)
    program = optimize.linprog(
        np.r_[np.zeros(6), 1, np.full(200, 1 / 20)],
        A_ub=np.hstack([-returns, -np.ones((200, 1)), -np.eye(200)]),
        b_ub=np.zeros(200),
        A_eq=[np.r_[np.ones(6), np.zeros(201)]],
        b_eq=[1],
        bounds=[(0, 0.3)] * 6 + [(None, None)] + [(0, None)] * 200,
    )
    assert (result.outcome, result.certificate["kind"]) == ("optimal", "tangent")
    assert result.risk == pytest.approx(program.fun, rel=1e-6)


@pytest.mark.parametrize("method", ["auto", "al_mcmc"])
def test_a_users_own_measure_meets_its_budgets(method):
    measure = FourthMoment(history()["history"]["values"])
    request = stocks(6, risk_measure=measure)
    result = solve(request, method=method, chains=2, steps=100)
    x = weights(result)
    assert (result.outcome, result.bound) == ("feasible", None)
    assert shares(request, x * measure.gradient(x)) == pytest.approx(
        [b["target"] for b in request["budgets"]], abs=1e-8
    )


def test_with_shorts_the_best_sign_pattern_is_found():
    request = FIVE | {"expected_returns": [3, -4, 2, 0.1, -2], "constraints": {"long_only": False}}
    covariance, best = np.array(FIVE["covariance"]), -np.inf
    for signs in itertools.product([-1, 1], repeat=5):
        signed = covariance * np.outer(signs, signs)
        logs = optimize.minimize(
            lambda v, s=signed: np.exp(v) @ s @ np.exp(v) / 2 - v.mean(), np.full(5, -3.0), tol=1e-10
        ).x
        x = signs * np.exp(logs) / (signs @ np.exp(logs))
        best = max(best, x @ request["expected_returns"] - np.sqrt(x @ covariance @ x))
    result = solve(request)
    assert (result.outcome, result.certificate["kind"]) == ("optimal", "signs")
    assert result.objective == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("long_only", [False, True])
def test_a_factor_model_gives_the_portfolio_of_its_dense_matrix(long_only):
    factored, dense = (solve(factor_problem(3, 100, long_only, dense)) for dense in (False, True))
    assert factored.outcome == dense.outcome == "optimal"
    assert weights(factored) == pytest.approx(weights(dense), abs=1e-8)


@pytest.mark.parametrize("budgets", [{}, {"budgets": "equal", "constraints": {}}])
def test_a_large_factor_model_is_never_made_dense(budgets):
    request = factor_problem(0, 6000, False) | budgets
    solve(FIVE)
    tracemalloc.start()
    result = solve(request)
    holds, peak = verdict(request, result).holds, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (result.outcome, holds) == ("optimal", True)
    assert peak < 6000**2 * 8 / 4


def test_a_gap_left_at_the_root_is_closed_by_branching_and_repeatably():
    request = sector_problem(market(None), 1, 120)
    result, again = solve(request), solve(request)
    assert result.outcome == "optimal"
    assert result.diagnostics.root_bound > result.objective * (1 - 1e-3)
    assert len(result.certificate["leaves"]) > 1
    assert (again.weights, again.certificate) == (result.weights, result.certificate)


def test_at_the_time_limit_the_best_so_far_comes_with_a_valid_bound():
    request = rugged_problem(2)

    def use_up_the_time(progress):
        if progress.gap is not None and not slept:
            slept.append(time.sleep(2))

    slept = []
    result = riskbudget.solve(request | {"solver": {"time_limit": 2, "gap_tolerance": 0}}, on_progress=use_up_the_time)
    assert (result.outcome, result.diagnostics.stop_reason) == ("feasible", "time_limit")
    assert "time limit" in result.message
    assert verdict(request | {"solver": {"gap_tolerance": 0}}, result).holds


def test_a_small_gap_that_stalls_ends_the_search():
    result = solve(sector_problem(market(None), 1, 30), gap_tolerance=0, time_limit=200)
    assert (result.outcome, result.diagnostics.stop_reason) == ("feasible", "stalled")
    assert "stalled" in result.message
    assert result.gap < 1e-5


def test_progress_only_rises_and_can_abandon_a_solve():
    seen = []
    riskbudget.solve(sector_problem(market(None), 1, 120), on_progress=seen.append)
    assert [step.fraction for step in seen] == sorted(step.fraction for step in seen)
    assert {"polish", "bound", "chains", "branching", "check"} <= {step.stage for step in seen}

    def abandon(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        riskbudget.solve(FIVE, on_progress=abandon)


def test_an_objective_with_no_strategy_is_not_taken_for_another():
    problem = replace(problem_of(stocks(4)), objective=Proportional(targets=np.full(4, 0.25)))
    with pytest.raises(TypeError, match="no strategy is known for the objective Proportional"):
        run_method(Search(problem, Journal(1.0)))
    with pytest.raises(TypeError, match="Proportional is no utility"):
        _ = problem.utility
