from dataclasses import replace

import numpy as np
import pytest

from riskbudget.model.limits.norms import Norm
from riskbudget.verify import ProofChecker
from riskbudget.verify.matrices import Matrix
from riskbudget.verify.proofs.branching.coordinates import Coordinates
from riskbudget.verify.reading import Rejected
from riskbudget.verify.statement import Statement
from tests.verify import reference
from tests.verify.building import (
    HISTORY,
    SHORTS,
    THREE,
    TWO,
    bound_of,
    branching,
    leaf,
    problem_of,
    refusal,
    stored,
)

LEAST_VOLATILITY = 0.06 / np.sqrt(0.13)  # of TWO


def random_leaf(problem, is_low_rank):
    """Every multiplier that the problem allows, small beside a few that make the matrix positive definite."""
    rng, lifted, budgets = np.random.default_rng(5), reference.Lifted(problem), problem.budgets
    slabs = [(rng.normal(size=lifted.n + 1), -0.3, 0.5), (np.append(rng.normal(size=lifted.n), 4.0), -np.inf, 1.0)]
    count, n = len(lifted.forms(None, slabs)), lifted.n
    products = [(k, other, rng.uniform(0, 2e-4)) for k in range(count) for other in (0, 1, 2)]
    products += [(other, k, rng.uniform(0, 2e-4)) for k in range(count) for other in (1, 2)]
    products += [(4 + i, 4 + n + i, rng.uniform(0, 0.002)) for i in range(n)]
    products += [(*rng.integers(count, size=2), rng.uniform(0, 2e-4)) for _ in range(2 if is_low_rank else 40)]
    products += [(1, 2, 80.0), (4, 0, 0.35 * (problem.benchmark is not None or problem.limits.fixed_net != 1))]
    balls = {limit.name: 0.002 for limit in problem.limits.blocks if hasattr(limit, "centre")}
    return slabs, leaf(
        products,
        variance=60.0,
        budget_min=rng.uniform(0.1, 0.4, len(budgets)) * np.isfinite(budgets.low),
        budget_max=rng.uniform(0.1, 0.4, len(budgets)) * np.isfinite(budgets.high),
        slopes={name: rng.normal(0, 0.01, problem.size) for name in ("max_gross", "max_turnover")},
        balls=balls,
    )


@pytest.mark.parametrize("name", reference.RICH)
def test_a_leaf_proves_what_dense_algebra_says(name):
    problem = reference.rich(name)
    for caution, is_low_rank, cutoff in ((1, True, None), (1, True, -3.0), (1e9, False, -3.0)):
        slabs, multipliers = random_leaf(problem, is_low_rank)
        multipliers["cutoff"] = cutoff
        expected = reference.leaf_bound(problem, multipliers, slabs, caution)
        assert ProofChecker(problem, caution).leaf_bound(multipliers, slabs) == pytest.approx(expected, abs=2e-12)


@pytest.mark.parametrize("name", reference.RICH)
def test_every_form_is_eased_and_numbered_as_documented(name):
    problem = reference.rich(name)
    slabs = random_leaf(problem, True)[0]
    forms = ProofChecker(problem)._leaves.forms.with_cutoff(0.3).plus_slabs(slabs)
    found = [[*forms.combine(np.array([k]), np.ones(1)), forms.sigma[k], forms.span[k]] for k in range(len(forms))]
    expected = [[*form, span] for form, span in reference.Lifted(problem).forms(0.3, slabs)]
    assert np.array(found) == pytest.approx(np.array(expected), abs=2e-14, rel=1e-14)


@pytest.mark.parametrize(
    ("fields", "largest"),
    [
        ({"constraints": {"max_weight": [0.9, 0.1, 0.1]}}, 0.9 * 0.2 + 0.1 * 0.3 + 0.1 * 0.4),
        ({}, 0.4),
        ({"constraints": SHORTS | {"min_weight": -0.1}}, 1.6 * 0.4),
        ({"constraints": SHORTS | {"max_gross": 1.2, "net_exposure": 0.7}}, (1.2 + 0.3 + 0.3) * 0.4),
        ({"constraints": SHORTS | {"max_gross": 1.2, "net_exposure": {"min": 0, "max": 1}}}, 1.2 * 0.4),
        ({"constraints": SHORTS | {"max_turnover": 1.0}, "current_weights": [0.4, 0.3, 0.3]}, 0.74),
        ({"constraints": {"max_volatility": 0.25}}, 0.25),
        ({"constraints": {"max_volatility": 0.25}, "benchmark": [0.5, 0.25, 0.25]}, 0.1 + 0.75 * 0.7),
        ({"constraints": SHORTS}, np.inf),
    ],
)
def test_the_largest_sigma_is_the_least_of_its_caps(fields, largest):
    found = Coordinates(Statement.of(problem_of(THREE | fields))).largest_sigma()
    assert largest < found == pytest.approx(largest, rel=1e-9) or found == largest == np.inf


def test_the_variance_multiplier_alone_proves_the_least_volatility():
    bound = bound_of(problem_of(TWO), branching(leaf(variance=0.5)))
    assert -LEAST_VOLATILITY < bound < -LEAST_VOLATILITY + 1e-13


def test_a_leaf_with_a_cutoff_proves_no_less_than_it():
    checker = ProofChecker(problem_of(TWO))
    assert checker.leaf_bound(leaf(variance=0.5, cutoff=-0.1)) == -0.1
    assert checker.leaf_bound(leaf(variance=0.5, cutoff=-0.2)) == pytest.approx(-LEAST_VOLATILITY)


def test_without_a_cutoff_the_objectives_form_is_zero():
    assert bound_of(problem_of(TWO), branching(leaf([(3, 1, 5.0)], variance=0.5))) == pytest.approx(-LEAST_VOLATILITY)


@pytest.mark.parametrize(("cap", "bound"), [(LEAST_VOLATILITY - 1e-9, -np.inf), (LEAST_VOLATILITY, np.inf)])
def test_a_leaf_is_empty_only_by_a_contradiction(cap, bound):
    problem = problem_of(TWO, constraints={"max_volatility": cap}, current_weights=[0.5, 0.5], transaction_costs=1)
    empty = leaf([(1, 2, 1.0)], variance=0.5, empty=True)
    assert bound_of(problem, branching(empty)) == bound
    assert bound_of(problem, branching(empty | {"slopes": {"max_turnover": [0.5, 0.5]}})) == bound
    assert bound_of(problem, branching(empty | {"slopes": {"max_turnover": [0.1, -0.1]}})) == bound
    assert bound_of(problem, branching(empty | {"cutoff": -0.5})) == max(bound, -0.5)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"variance": -0.5}, "not positive definite"),
        ({"variance": 1.5}, "give no bound"),
        ({"budget_min": [-0.01]}, "is negative"),
        ({"budget_max": [0.01]}, "an end that its budget does not have"),
        ({"budget_min": [0, 0]}, "wrong length"),
        ({"balls": {"max_gross": -0.001}}, "is negative"),
        ({"variance": 1e80}, "too large"),
        ({"products": {"first": [0], "second": [1], "weights": [-0.01]}}, "is negative"),
        ({"products": {"first": [8], "second": [1], "weights": [0.01]}}, "refers to nothing"),
        ({"products": {"first": [0], "second": [-1], "weights": [0.01]}}, "refers to nothing"),
        ({"products": {"first": [0.5], "second": [1], "weights": [0.01]}}, "refers to nothing"),
    ],
)
def test_bad_multipliers_prove_nothing(change, reason):
    problem = problem_of(TWO, budgets=[{"assets": ["a"], "min": 0.1}], constraints={"max_gross": 1.5})
    assert reason in refusal(problem, branching(leaf(budgets=1, variance=0.5) | change))
    assert ProofChecker(problem).leaf_bound(leaf(budgets=1, variance=0.5) | change) == np.inf


def test_a_malformed_leaf_proves_nothing():
    assert ProofChecker(problem_of(TWO)).leaf_bound({}) == np.inf


def test_branching_needs_an_elliptical_measure():
    problem = problem_of(HISTORY, risk_measure={"type": "semideviation"})
    assert "does not apply" in refusal(problem, branching(leaf(variance=0.5)))


def test_a_factor_budget_is_not_priced_under_a_risk_with_a_mean():
    problem = reference.rich("cash")
    problem = replace(problem, measure=replace(problem.measure, mean=np.full(problem.size, 0.01)))
    multipliers = leaf(budgets=5, variance=0.5, budget_max=[0, 0, 0, 0.1, 0])
    assert "factors do not split" in refusal(problem, branching(multipliers))


def test_a_factor_budget_is_scaled_by_the_measures_multiple():
    problem = reference.rich("cash")
    problem = replace(problem, measure=replace(problem.measure, multiple=1.6))
    slabs, multipliers = random_leaf(problem, False)
    expected = reference.leaf_bound(problem, multipliers, slabs, 1e9)
    assert ProofChecker(problem, 1e9).leaf_bound(multipliers, slabs) == pytest.approx(expected, abs=2e-12)


def test_a_target_that_is_not_on_sigma_has_forms_of_zero():
    problem = problem_of(TWO)
    norm = Norm(name="t", subject="t", covariance=problem.covariance, centre=np.array([1.0, 0]), low=0.2, high=0.2)
    problem = replace(problem, limits=problem.limits.plus(norm))
    multipliers = leaf([(8, 1, 0.1), (9, 1, 0.3)], variance=0.5)
    assert bound_of(problem, branching(multipliers)) == pytest.approx(-LEAST_VOLATILITY)


def tree(paths, products=None):
    """Split 0 cuts the weight of a at 0.3 and 0.6, split 1 cuts it at 0.5, and split 2 cuts sigma."""
    leaves = [leaf((products or {}).get(k, ()), variance=0.5, path=path) for k, path in enumerate(paths)]
    splits = [{"direction": 0, "cuts": [0.3, 0.6]}, {"direction": 0, "cuts": [0.5]}, {"direction": 1, "cuts": [0.2]}]
    return branching(*leaves, directions=[[1, 0, 0], [0, 0, 1]], splits=splits)


PATHS = [[[0, 0]], [[0, 1], [1, 0]], [[0, 1], [1, 1]], [[0, 2], [2, 0]], [[0, 2], [2, 1]]]


@pytest.mark.parametrize(
    ("k", "slabs"),
    [
        (0, [([1, 0, 0], -np.inf, 0.3)]),
        (1, [([1, 0, 0], 0.3, 0.5)]),
        (2, [([1, 0, 0], 0.5, 0.6)]),
        (3, [([1, 0, 0], 0.6, np.inf), ([0, 0, 1], -np.inf, 0.2)]),
        (4, [([1, 0, 0], 0.6, np.inf), ([0, 0, 1], 0.2, np.inf)]),
    ],
)
def test_the_bound_is_that_of_the_worst_leaf_in_its_own_slabs(k, slabs):
    products = [(0, 1, 1.0), *((8 + j, 1, 0.01 * (j + 1)) for j in range(2 * len(slabs)))]
    problem, slabs = problem_of(TWO), [(np.array(direction, dtype=float), *ends) for direction, *ends in slabs]
    expected = reference.leaf_bound(problem, leaf(products, variance=0.5, slopes={}, balls={}), slabs, 1e9)
    assert bound_of(problem, tree(PATHS, {k: products}), caution=1e9) == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize(
    ("paths", "reason"),
    [
        *((PATHS[:k] + PATHS[k + 1 :], "a leaf is missing") for k in range(len(PATHS))),
        ([], "a leaf is missing"),
        ([[], *PATHS], "do not form a tree"),
        ([[[1, 0]], [[2, 1]]], "do not form a tree"),
        ([*PATHS, [[0, 3]]], "in no piece"),
        ([*PATHS, [[0, -1]]], "in no piece"),
    ],
)
def test_the_leaves_must_cover_every_portfolio(paths, reason):
    assert reason in refusal(problem_of(TWO), tree(paths))


def test_a_leafs_multipliers_do_not_serve_another_region():
    problem, result = stored("branching_splits")
    split = result["certificate"]["splits"][0]
    split["cuts"] = [cut + 1 for cut in split["cuts"]]
    assert bound_of(problem, result["certificate"]) > result["bound"] + 1e-3 * abs(result["bound"])


@pytest.mark.parametrize("seed", range(8))
def test_a_low_rank_matrix_is_whitened_only_if_it_is_positive_definite(seed):
    rng = np.random.default_rng(seed)
    left = rng.normal(size=(2, 9))
    diagonal = rng.uniform(0.5, 2, 9)
    diagonal[: seed % 4] = -0.02 * (1 + 30 * (seed > 4))
    matrix, vectors = Matrix(diagonal, left, left + rng.normal(0, 0.1, (2, 9))), rng.normal(size=(2, 9))
    whole = np.array([matrix.times(unit) for unit in np.eye(9)])
    if np.linalg.eigvalsh(whole)[0] > 0:
        whitened = matrix.whiten(vectors)
        assert whitened @ whitened.T == pytest.approx(vectors @ np.linalg.solve(whole, vectors.T), rel=1e-11)
    else:
        with pytest.raises(Rejected, match="not positive definite"):
            matrix.whiten(vectors)


def test_a_factor_model_is_never_made_dense(monkeypatch):
    problem = reference.rich("cash")
    monkeypatch.delattr(Matrix, "_assembled")
    slabs, multipliers = random_leaf(problem, True)
    assert ProofChecker(problem).leaf_bound(multipliers, slabs) < np.inf
