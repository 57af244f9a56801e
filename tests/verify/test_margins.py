"""Margins that are too small to see in any outcome, each made large enough to measure."""

import numpy as np
import pytest

from riskbudget.model.assessment import assess
from riskbudget.verify.covariance import read_covariance
from riskbudget.verify.matrices import Matrix
from riskbudget.verify.proofs import signs
from riskbudget.verify.reading import Rejected
from tests.verify import reference
from tests.verify.building import NORMAL_CVAR, SHORTS, TWO, bound_of, branching, leaf, problem_of

EPSILON = np.finfo(float).eps
SIGNS = {"kind": "signs"}
PARITY = np.array([0.6, 0.4])


def test_the_volatility_of_a_perfect_hedge_may_be_all_rounding():
    covariance = read_covariance(problem_of(TWO, covariance=[[4, -4], [-4, 4]]).covariance)
    assert covariance.most_volatility(np.array([3.0, 3.0])) == pytest.approx(12 * np.sqrt(2 * EPSILON), rel=1e-9, abs=0)


def test_the_rows_of_a_factor_model_are_those_of_its_covariance():
    problem, assets = reference.rich("cash"), np.array([3, 1])
    assert read_covariance(problem.covariance).rows(assets) == pytest.approx(reference.dense(problem)[assets])


def test_a_low_rank_matrix_whose_rounding_swamps_its_least_eigenvalue_is_refused():
    def whitened(least):
        left = np.array([[1.0, 1.0, 1e-9, 1e-9]])
        return Matrix(np.array([least, least, 1, 1]), left, left).whiten(np.array([[1.0, -1.0, 0, 0]]))[0]

    assert whitened(1e-4) @ whitened(1e-4) == pytest.approx(2e4)
    with pytest.raises(Rejected, match="not positive definite"):
        whitened(1e-9)


def test_the_ball_of_a_volatility_is_eased():
    problem = problem_of(TWO, constraints={"max_volatility": 0.25})
    multipliers = leaf(variance=1.0, slopes={}, balls={"max_volatility": 0.3})
    expected = reference.leaf_bound(problem, multipliers, (), 1)
    assert bound_of(problem, branching(multipliers)) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize(("room", "bound"), [(3.9e-11, np.inf), (4.1e-11, -np.inf)])
def test_the_margin_on_shares_counts_the_multiplier_of_their_sum(room, bound):
    problem = problem_of(TWO, budgets=[{"assets": ["a"], "max": 0.5 - room}, {"assets": ["b"], "max": 0.5}])
    assert bound_of(problem, {"kind": "shares", "budgets": [-1, -1], "sum": 1}) == bound


def test_the_signs_bound_adds_its_misses_to_its_margin(monkeypatch):
    problem = problem_of(TWO, budgets="equal", risk_measure=NORMAL_CVAR)
    solve = signs._solve_each_orthant
    monkeypatch.setattr(signs, "_solve_each_orthant", lambda *given: solve(*given) * np.sqrt(1 + 1e-5))
    y = np.sqrt([0.5 / 0.04, 0.5 / 0.09])
    doubt = 1.02 * 2e-5 * np.linalg.norm(y) * np.sqrt(2)
    margin = 2 * doubt / y.sum() * problem.measure.multiple * 0.3
    assert bound_of(problem, SIGNS, 1e9) - assess(problem, PARITY).objective == pytest.approx(margin, rel=1e-4)


def test_the_signs_bound_allows_for_rounding_in_huge_costs():
    fields = {
        "current_weights": [-1e12, 0],
        "transaction_costs": 1,
        "cash_return": 1e11,
        "expected_returns": [1e11] * 2,
    }
    problem = problem_of(TWO | fields, budgets="equal")
    margin = bound_of(problem, SIGNS) - assess(problem, PARITY).objective
    assert margin == pytest.approx(4 * EPSILON * 1.1e12, abs=1.3e-4)


@pytest.mark.parametrize(("box", "bound"), [(0.998, -0.2 / np.sqrt(2)), (1.0001, np.inf)])
def test_a_pattern_that_sums_to_zero_is_no_larger_than_its_doubt_allows(box, bound):
    doubt = 1.02 * 1e-3 * 2  # of each weight's size
    limits = SHORTS | {"max_weight": box * (1 - doubt) / doubt}
    problem = problem_of(TWO, covariance=[[0.04, 0], [0, 0.04]], budgets="equal", constraints=limits)
    assert bound_of(problem, SIGNS, 1e11) == pytest.approx(bound, abs=1e-3)


def test_every_limit_counts_against_a_pattern():
    problem = problem_of(TWO, budgets="equal", constraints={"max_weight": 0.55, "max_volatility": 9})
    assert bound_of(problem, SIGNS) == -np.inf
