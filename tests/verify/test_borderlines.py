"""Proofs that come out at exactly their limit. Where a margin would hide that case, the margin is set to 0."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from riskbudget.verify import weights
from riskbudget.verify.matrices import Matrix
from riskbudget.verify.measures.mad import MADRisk
from riskbudget.verify.proofs import signs, version1
from riskbudget.verify.proofs.branching.leaf import LeafChecker
from riskbudget.verify.proofs.branching.quadratic import Quadratic
from riskbudget.verify.proofs.targets import drift
from riskbudget.verify.reading import Rejected, numbers
from riskbudget.verify.statement import Statement
from riskbudget.verify.verdict import _check_net_exposure
from tests.verify.building import (
    SCENARIOS,
    SHORTS,
    TWO,
    bound_of,
    branching,
    leaf,
    problem_of,
    refusal,
    rejection,
    result_of,
    tangent,
)

TWINS = TWO | {"covariance": [[0.5, 0], [0, 0.5]], "budgets": "equal"}
HALVES = {"a": 0.5, "b": 0.5}
WORST_FIFTH = {"type": "cvar", "distribution": "historical", "confidence": 0.8}


def on_scenarios(rows, **fields):
    history = {"kind": "returns", "values": np.tile(rows, (5, 1)), "estimator": "sample"}
    return problem_of({"assets": ["a", "b"], "history": history, "risk_measure": WORST_FIFTH, "budgets": []}, **fields)


def claim_of_halves():
    return {"outcome": "feasible", "weights": HALVES, "risk_shares": HALVES}


@pytest.mark.parametrize("certificate", [tangent(), {"kind": "shares", "budgets": [0.0, 0.0], "sum": 0.0}])
def test_multipliers_of_zero_show_no_conflict(certificate):
    assert "no conflict" in refusal(problem_of(TWINS), certificate)


def test_a_leaf_whose_least_t_is_zero_is_not_empty(monkeypatch):
    monkeypatch.setattr(Quadratic, "least_t", lambda *_: 0.0)
    assert "not proven so" in refusal(problem_of(TWO), branching(leaf(empty=True)))


def test_an_entropy_of_zero_leaves_the_portfolio_of_one_asset():
    problem = problem_of(TWO, objective="diversification", constraints={"max_weight": [1, 0]})
    assert bound_of(problem, {"kind": "entropy", "budgets": []}, caution=0.0) == 1


def test_a_matrix_with_a_zero_on_its_diagonal_is_not_definite():
    no_rows = np.empty((0, 2))
    with np.errstate(all="ignore"), pytest.raises(Rejected, match="not positive definite"):
        Matrix(np.array([1.0, 0.0]), no_rows, no_rows).whiten(np.ones((1, 2)))


def test_an_error_of_exactly_a_hundredth_is_too_large_for_the_theorem():
    with pytest.raises(Rejected, match="misses the budgets"):
        drift(np.zeros(1), np.ones(1), shortfall=1e-4)


def test_a_risk_of_exactly_zero_has_no_shares():
    never_loses = [[0.0, 0.0], [0.25, 0.125]]
    assert "the risk is not positive" in rejection(on_scenarios(never_loses), claim_of_halves())
    certificate = {"kind": "unique", "portfolio": [0.5, 0.5], "scenario_weights": [0.2, 0.0] * 5}
    assert "no risk to share" in refusal(on_scenarios(never_loses, budgets="equal"), certificate)


def test_a_hedge_that_loses_exactly_nothing_has_no_volatility_to_share(monkeypatch):
    monkeypatch.setattr(weights, "RISKLESS", 0.0)
    assert "no volatility" in rejection(on_scenarios([[0.25, -0.25], [-0.25, 0.25]]), claim_of_halves())


def test_a_bound_for_one_net_exposure_may_not_leave_out_a_target_that_is_met_exactly():
    problem = problem_of(TWINS, target_volatility=0.5, expected_returns=[0.1, 0.2])
    statement = Statement.of(problem)
    portfolio = weights.check_weights(statement, problem.assets, result_of(problem, [0.5, 0.5]))
    assert portfolio.volatility == 0.5
    assert "net exposure of 1" in _check_net_exposure(statement, 1.0, replace(portfolio, volatility=0.4))
    with pytest.raises(Rejected, match="leaves out a target that is met"):
        _check_net_exposure(statement, 1.0, portfolio)


@pytest.fixture
def _signs_without_doubt(monkeypatch):
    monkeypatch.setattr(signs, "drift", lambda misses, _: np.zeros(len(misses)))
    monkeypatch.setattr(signs, "EASE", 0.0)


@pytest.mark.usefixtures("_signs_without_doubt")
def test_a_pattern_of_signs_that_lies_on_a_limit_is_not_ruled_out():
    problem = problem_of(TWINS, constraints=SHORTS | {"max_weight": 0.5})
    assert bound_of(problem, {"kind": "signs"}) == pytest.approx(-0.5)


@pytest.mark.usefixtures("_signs_without_doubt")
def test_a_pattern_of_signs_that_sums_to_exactly_zero_needs_a_box():
    assert "sum to nearly zero" in refusal(problem_of(TWINS, constraints=SHORTS), {"kind": "signs"})


def test_version_1_does_not_narrow_a_bound_to_the_width_of_the_whole_portfolio():
    statement = Statement.of(problem_of(TWO, constraints=SHORTS | {"min_weight": -2, "max_weight": 3}))
    price = 2.0**-10
    priced = leaf([(4, 1, price), (6, 1, price)], variance=0.9)
    with np.errstate(all="ignore"):
        narrowed = version1._narrowed(statement, priced, cutoff=1 - price, bound=1.0, caution=1.0)
    assert (narrowed.lower.tolist(), narrowed.upper.tolist()) == ([-2, -2], [3, 3])


def test_only_numbers_too_small_to_multiply_are_read_as_zero():
    assert numbers([1 / 1e80, 1.5e-80], 2).tolist() == [0, 1.5e-80]


def test_the_margin_for_a_dense_covariance_counts_every_row():
    size = 70
    loadings = np.random.default_rng(0).normal(size=(size, 2 * size))
    matrix, x = loadings @ loadings.T / size / 100, np.linspace(-1, 1, size)
    problem = problem_of({"assets": [f"s{i}" for i in range(size)], "covariance": matrix, "budgets": []})
    assert Statement.of(problem).covariance.term_sizes(x) == pytest.approx(np.abs(matrix) @ np.abs(x))


def test_mad_takes_the_mean_off_the_losses_itself():
    x = np.array([0.5, 0.3, 0.2])
    loss = (SCENARIOS + 0.1) @ x
    measure = MADRisk(SimpleNamespace(losses=SCENARIOS + 0.1), None)
    assert measure.risk(x) == pytest.approx(np.abs(loss - loss.mean()).mean())


def test_the_margins_of_a_leaf_stay_positive_on_a_covariance_of_zeros():
    problem = problem_of(TWO, covariance=[[0, 0], [0, 0]])
    assert LeafChecker(Statement.of(problem), 1.0).typical_sigma > 0
