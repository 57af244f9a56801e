"""Whole indices: a proof with no branching, and a portfolio before any bound."""

import json
import logging

import numpy as np
import pytest

import riskbudget
from benchmarks.problems import factor_problem
from riskbudget.model.outcome import FinishEarly
from riskbudget.verify import ProofChecker
from tests.support.problems import problem_of, solve, stocks, weights
from tests.support.properties import verdict


def hard_index(size=150, **fields):
    """Sectors whose betas differ, so that the optimum's own multipliers prove nothing."""
    request = factor_problem(0, size, True)
    model = request["factor_model"]
    for k, budget in enumerate(request["budgets"]):
        model["loadings"][np.isin(request["assets"], budget["assets"]), 0] *= 0.5 + 0.1 * k
    model["specific_variance"] = model["specific_variance"] / 4
    return request | fields


HOLDINGS = np.random.default_rng(0).dirichlet(np.full(150, 2.0)).tolist()
RETURNS = np.random.default_rng(1).normal(0.06, 0.01, 150).tolist()


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"constraints": {"max_weight": 0.08}, "expected_returns": RETURNS},
        {"constraints": {"max_turnover": 1.5}, "current_weights": HOLDINGS},
        {"transaction_costs": 0.004, "current_weights": HOLDINGS},
    ],
    ids=["plain", "caps", "turnover", "costs"],
)
def test_a_split_proves_the_optimum_and_no_other_start_passes_it(fields):
    request = hard_index(**fields)
    result = solve(request)
    assert (result.outcome, result.certificate["kind"], result.diagnostics.nodes) == ("optimal", "split", 0)
    assert verdict(request, result).holds
    assert solve(request, method="multistart", chains=4).objective <= result.bound


def test_no_change_to_a_split_proves_less_than_the_optimum():
    request = hard_index(constraints={"max_turnover": 1.5}, current_weights=HOLDINGS)
    result, rng = solve(request), np.random.default_rng(0)
    checker, text = ProofChecker(problem_of(request)), json.dumps(result.certificate)
    for noise in 10.0 ** rng.uniform(-9, -1, 40):

        def shaken(number, noise=noise):
            return float(number) * (1 + noise * rng.standard_normal())

        changed = json.loads(text, parse_float=shaken) | {"cutoff": result.objective - 1e-3}
        assert checker.bound(changed) >= result.objective - 1e-9


@pytest.mark.parametrize("method", ["auto", "al_mcmc", "multistart"])
@pytest.mark.parametrize("has_holdings", [True, False])
def test_a_large_problem_has_a_portfolio_before_its_first_polish_ends(method, has_holdings):
    request = factor_problem(0, 1200, True) | {"solver": {"method": method}}
    if has_holdings:
        request |= {"current_weights": [1 / 1200] * 1200, "constraints": {"max_turnover": 0.5}}
    looks = iter(range(25))

    def finish_soon(_):
        if next(looks, None) is None:
            raise FinishEarly

    result = riskbudget.solve(request, on_progress=finish_soon)
    assert (result.outcome, result.diagnostics.stop_reason) == ("feasible", "time_limit")
    assert "asked to finish early" in result.message
    assert verdict(request, result).holds


def test_a_disproved_bound_is_logged_warned_of_and_withheld(monkeypatch, caplog):
    honest = solve(stocks())
    monkeypatch.setattr(ProofChecker, "bound", lambda *_: honest.objective - 0.01)
    result = solve(stocks(), time_limit=2)
    errors = [record.getMessage() for record in caplog.records if record.levelno == logging.ERROR]
    caplog.clear()
    assert "passed the verifier" in errors[0]
    assert (result.outcome, result.bound, result.certificate) == ("feasible", None, None)
    assert "disproved" in result.warnings[0]
    assert weights(result) == pytest.approx(weights(honest))
