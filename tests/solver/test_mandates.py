"""A benchmark, factors, cash and leverage, against cvxpy and the definitions."""

import cvxpy as cp
import numpy as np
import pytest

import riskbudget
from tests.support.judge import breach, brute_force, factor_shares
from tests.support.problems import FIVE, PARITY_OF_FIVE, factor_budgets, history, solve, stocks, weights
from tests.support.properties import verdict

EVEN = np.full(12, 1 / 12)
UNDER_TARGET = ("target_volatility", "constraints", "expected_returns")
ACTIVE = {"benchmark": EVEN, "risk_aversion": 0.0}


def active_stocks():
    request = stocks(constraints={"max_tracking_error": 0.03, "max_active_weight": 0.06}, **ACTIVE)
    return request | {"budgets": [{"name": b["name"], "assets": b["assets"], "max": 0.36} for b in request["budgets"]]}


def neutral_book():
    limits = {"long_only": False, "net_exposure": 0, "max_gross": 2, "max_volatility": 0.1}
    request = stocks(6, constraints=limits, risk_aversion=0.0)
    return request | {"budgets": [{"name": "half", "assets": request["assets"][:3], "target": 0.5}]}


MANDATES = {
    "tracking error": active_stocks(),
    "factors": factor_budgets(seed=1),
    "active factors": factor_budgets(constraints={"max_tracking_error": 0.03}, **ACTIVE),
    "target": stocks(target_volatility=0.2, cash_return=0.02),
    "neutral": neutral_book(),
}


@pytest.mark.parametrize("name", MANDATES)
def test_each_mandate_is_proven_and_slsqp_finds_no_better(name):
    request = MANDATES[name]
    result = solve(request)
    x = weights(result)
    assert result.outcome == "optimal"
    assert breach(request, x) < 2e-8
    starts = [x, *(x + np.random.default_rng(0).normal(0, 0.02, (3, len(x))))]
    assert brute_force(request, starts) == pytest.approx(result.objective, rel=1e-4)
    assert verdict(request, result).holds


@pytest.mark.parametrize("name", MANDATES)
def test_the_chains_reach_the_proven_optimum(name):
    found = solve(MANDATES[name], method="al_mcmc", chains=4, steps=300)
    assert found.objective == pytest.approx(solve(MANDATES[name]).objective, rel=1e-4)


def other_loadings(request):
    model = request["factor_model"]
    return {"factor_model": model | {"loadings": model["loadings"] * 1.001}}


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("tracking error", lambda _: {"benchmark": EVEN + np.r_[0.001, -0.001, np.zeros(10)]}),
        ("active factors", other_loadings),
        ("neutral", lambda request: {"constraints": request["constraints"] | {"net_exposure": {"min": 0, "max": 1}}}),
    ],
)
def test_a_result_does_not_verify_under_another_mandate(name, change):
    request = MANDATES[name]
    assert not verdict(request | change(request), solve(request)).holds


def test_factor_shares_are_exposure_times_marginal_risk():
    request = MANDATES["active factors"]
    result = solve(request)
    expected = factor_shares(request, weights(result))
    assert [*result.factor_shares.values(), result.specific_share] == pytest.approx(expected)
    assert list(result.factor_exposures.values()) == pytest.approx(
        (weights(result) - EVEN) @ request["factor_model"]["loadings"]
    )


def test_with_no_budgets_the_least_tracking_error_is_that_of_cvxpy():
    request = stocks(budgets=[], benchmark=EVEN, constraints={"max_weight": {"S0": 0, "S1": 0}})
    del request["expected_returns"]
    x = cp.Variable(12, nonneg=True)
    error = cp.norm(np.linalg.cholesky(request["covariance"]).T @ (x - EVEN))
    least = cp.Problem(cp.Minimize(error), [cp.sum(x) == 1, x[:2] == 0]).solve()
    result = solve(request)
    assert result.outcome == "optimal"
    assert result.tracking_error == pytest.approx(least, rel=1e-6)


def test_holding_the_benchmark_is_an_answer_without_budgets_and_explained_with_them():
    request = stocks(benchmark=EVEN, risk_aversion=10.0)
    tracked = solve(request | {"budgets": []})
    assert (tracked.outcome, tracked.tracking_error, tracked.risk_shares) == ("optimal", 0, None)
    del request["expected_returns"]
    assert "max_tracking_error" in (shared := solve(request)).message
    assert shared.outcome == "degenerate"


def test_parity_is_levered_to_its_target_or_stops_at_its_cap():
    levered = solve(FIVE | {"target_volatility": 6.0})
    assert weights(levered) / (1 - levered.cash) == pytest.approx(PARITY_OF_FIVE, abs=1e-4)
    assert levered.volatility == pytest.approx(6.0)
    capped = solve(FIVE | {"target_volatility": 6.0, "constraints": {"net_exposure": {"max": 1.5}}})
    assert (capped.outcome, capped.cash) == ("optimal", pytest.approx(-0.5))
    assert "short of the target" in capped.warnings[0]


def test_a_target_with_no_returns_scales_the_fully_invested_portfolio():
    request = stocks()
    del request["expected_returns"]
    invested, levered = solve(request), solve(request | {"target_volatility": 0.3})
    assert weights(levered) == pytest.approx(weights(invested) * 0.3 / invested.volatility, abs=1e-7)


def test_contradictory_correlations_are_refused_or_repaired_as_published():
    """The example of Higham, "Computing the nearest correlation matrix" (2002), section 4."""
    request = {"assets": ["a", "b", "c"], "covariance": [[1, 1, 0], [1, 1, 1], [0, 1, 1]], "budgets": "equal"}
    with pytest.raises(riskbudget.InputError, match="repair_covariance"):
        riskbudget.solve(request)
    result = riskbudget.solve(request | {"repair_covariance": True})
    nearest = np.array([[1, 0.7607, 0.1573], [0.7607, 1, 0.7607], [0.1573, 0.7607, 1]])
    assert result.volatility == pytest.approx(np.sqrt(weights(result) @ nearest @ weights(result)), abs=1e-4)
    assert "from 1.0000 to 0.7607" in result.warnings[0]


def test_an_expected_return_far_from_the_others_is_named():
    request = stocks(6, budgets=[])
    assert solve(request).warnings == []
    request["expected_returns"][4] *= 100
    assert "'S4' is far from the others" in solve(request).warnings[0]


@pytest.mark.slow
def test_the_portfolio_at_the_cap_is_proven_only_once_the_target_is_ruled_out():
    request = stocks(6, target_volatility=0.5, constraints={"net_exposure": {"max": 1}})
    assert solve(request).outcome == "optimal"
    unproven = solve(
        history(risk_measure={"type": "semideviation"}, **{k: request[k] for k in UNDER_TARGET}), steps=20, chains=50
    )
    assert (unproven.outcome, unproven.bound, unproven.cash) == ("feasible", None, pytest.approx(0))
    assert "short of the target" in unproven.warnings[-1]
