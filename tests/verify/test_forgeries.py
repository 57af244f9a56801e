"""False proofs that hide in rounding. Each problem here has a portfolio, and each proof says that it has none."""

from fractions import Fraction

import numpy as np
import pytest

from riskbudget.verify.matrices import Matrix
from riskbudget.verify.proofs.box import implied_box
from riskbudget.verify.proofs.branching.coordinates import Coordinates
from riskbudget.verify.proofs.linear import Affine
from riskbudget.verify.ray import Ray, Scales
from riskbudget.verify.reading import Rejected, numbers
from riskbudget.verify.statement import Statement
from tests.verify.building import (
    SHORTS,
    THREE,
    TWO,
    bound_of,
    branching,
    infeasible,
    leaf,
    problem_of,
    rejection,
    result_of,
    tangent,
)

EPSILON = np.finfo(float).eps
SUM = {"coefficients": [1, 1], "min": 1, "max": 1}


def exact(values):
    return np.array([Fraction(value) for value in np.ravel(values).tolist()])


@pytest.mark.parametrize("version", [1, 2])
def test_a_huge_floor_does_not_cancel_an_assets_cap(version):
    limits = SHORTS | {"min_weight": [0, 0, -1e20], "linear": [{"assets": ["c"], "min": 0.5}]}
    problem = problem_of(THREE, constraints=limits)
    assert "no conflict" in rejection(problem, infeasible(problem, tangent([1], version=version)))


def test_a_huge_cap_does_not_cancel_an_assets_floor():
    limits = SHORTS | {"max_weight": [1, 1, 1e20], "linear": [{"assets": ["c"], "max": -0.5}]}
    assert bound_of(problem_of(THREE, constraints=limits), tangent([-1])) == np.inf


def test_huge_holdings_do_not_cancel_what_may_be_bought():
    limits = SHORTS | {"max_turnover": 0.5, "net_exposure": {"min": -9}}
    problem = problem_of(THREE, current_weights=[1e17, 1, -1e17], constraints=limits)
    statement = Statement.of(problem)
    assert statement.limits[0].most_traded(statement.net) == pytest.approx((0.5, 0.5))
    lower, upper = implied_box(statement)
    assert (exact(lower[:3]) <= exact(problem.current) - Fraction(1, 2)).all()
    assert (exact(upper[:3]) >= exact(problem.current) + Fraction(1, 2)).all()


@pytest.mark.parametrize("seed", range(12))
def test_the_box_holds_the_exact_one_and_little_more(seed):
    rng = np.random.default_rng(seed)
    floors, caps = rng.uniform(0.1, 1, (2, 3)) * 10.0 ** rng.choice([0, 0, 7, 16, 25], (2, 3))
    net = [1.0, -0.3, -1.234e9][seed % 3]
    floors[0] += 2e9 * (net < -1)
    problem = problem_of(THREE, constraints=SHORTS | {"min_weight": -floors, "max_weight": caps, "net_exposure": net})
    lower, upper, net = exact(-floors), exact(caps), Fraction(net)
    upper = np.minimum(upper, net - lower.sum() + lower)
    lower = np.maximum(lower, net - upper.sum() + upper)
    coordinates, shift = Coordinates(Statement.of(problem)), (1 - net) / 3
    for found, expected, outwards in ((coordinates.lower, lower, -1), (coordinates.upper, upper, 1)):
        room = outwards * (exact(found) - expected - shift)
        assert (room >= 0).all()
        assert (room <= 2e-11 + 1e-14 * (abs(expected) + abs(shift))).all()


@pytest.mark.parametrize("size", [5e9, 1e13, 1e16])
@pytest.mark.parametrize("box", [{}, {"min_weight": -1e20, "max_weight": 1e20}])
def test_huge_multipliers_that_cancel_do_not_hide_a_slope(size, box):
    """The first row asks for a weight of 100,000."""
    rows = [{"coefficients": [1e-5, 0], "min": 1}, SUM]
    problem = problem_of(TWO, constraints=SHORTS | box | {"linear": rows})
    assert bound_of(problem, tangent([1, size], -size)) == np.inf


def test_nor_do_they_hide_a_return_that_grows_without_end():
    problem = problem_of(TWO, expected_returns=[1e-7, 0], risk_aversion=0, constraints=SHORTS | {"linear": [SUM]})
    assert bound_of(problem, tangent([1e7], -1e7, point=[0.5, 0.5])) == np.inf


def test_nor_a_share():
    budgets = [{"assets": ["a"], "min": 1.5}, {"assets": ["a", "b"], "target": 1}]
    problem = problem_of(TWO, covariance=[[0.04, -0.05], [-0.05, 0.09]], budgets=budgets, constraints=SHORTS)
    for size in 10.0 ** np.arange(20):
        assert bound_of(problem, {"kind": "shares", "budgets": [1, size], "sum": -size}) == np.inf


def test_a_rounded_slope_is_not_trusted_across_a_huge_box():
    """3 * 0.1 rounds up, and at a weight of 2^70 that is worth 30,000."""
    pinned = {"min_weight": [2.0**70, -(2.0**71)], "max_weight": [2.0**70, 0], "net_exposure": {"max": 1}}
    rows = [{"coefficients": [0.1, 0], "max": 0.1 * 2.0**70}]
    assert bound_of(problem_of(TWO, constraints=SHORTS | pinned | {"linear": rows}), tangent([-3])) == np.inf


def test_products_that_cancel_cannot_hide_their_rounding():
    leaves = [
        leaf([(form, 1, 1e20), (form, 1, 3000), (2, 1, 2)], path=[[0, piece]], empty=True, variance=1)
        for piece, form in enumerate((9, 8))
    ]
    certificate = branching(*leaves, directions=[[0.1, 0.1, 0]], splits=[{"direction": 0, "cuts": [0.1]}])
    assert bound_of(problem_of(TWO), certificate) == np.inf


def test_trading_terms_that_cancel_cannot_hide_their_rounding():
    current = np.array([0.3, 0.7])
    problem = problem_of(TWO, current_weights=current, constraints={"max_turnover": 0, "max_gross": 1})
    for size in 10.0 ** np.arange(3, 20):
        slopes = {"max_gross": [size, size], "max_turnover": [-size, -size]}
        assert bound_of(problem, branching(leaf(variance=0.5, slopes=slopes))) > -0.06 / np.sqrt(0.13)


def test_a_tangent_cannot_be_steepened_by_underflow():
    norms = {"max_volatility": {"price": 1, "point": [1.1754e-161, 5.2242e-162]}}
    problem = problem_of(TWO, constraints={"max_volatility": 0.2})
    assert bound_of(problem, tangent(total=0.2115274, norms=norms)) == np.inf
    assert numbers([1e-81, -1e-79], 2).tolist() == [0, -1e-79]


def test_nor_by_a_benchmark_that_is_tiny():
    problem = problem_of(TWO, benchmark=[-1.1754e-161, -5.2242e-162])
    assert bound_of(problem, tangent(point=[0, 0], total=0.06 / np.sqrt(0.13))) == pytest.approx(
        -0.06 / np.sqrt(0.13), abs=1e-4
    )


def test_weights_too_large_to_add_up_are_not_accepted():
    problem = problem_of(THREE, constraints=SHORTS | {"net_exposure": 0})
    assert "the weights sum to 0.5" in rejection(problem, result_of(problem, [1e17, 0.5, -1e17]))


@pytest.mark.parametrize(
    "limits",
    [
        {"linear": [{"coefficients": [1, 0], "max": -1e17, "active": True}]},
        {"max_turnover": 1e17},
    ],
)
def test_a_huge_benchmark_or_holding_does_not_cancel_a_limit(limits):
    """A sum that rounds to its end may lie on either side of it."""
    problem = problem_of(TWO, benchmark=[1e17, -1e17], current_weights=[-1e17, 0], constraints=SHORTS | limits)
    assert "break the limit" in rejection(problem, result_of(problem, [0.6, 0.4]))
    limit = Statement.of(problem).limits[-1]
    assert limit.distance(np.array([[0.6, 0.4]])) == pytest.approx([-4 * EPSILON * 1e17])


def test_a_diagonal_near_zero_cannot_drown_a_negative_eigenvalue():
    for seed in range(20):
        left = np.random.default_rng(seed).normal(size=(1, 6))
        matrix = Matrix(np.array([-1e-3, 1e-40, 1e-40, 1e-40, 1, 1]), left, left)
        with pytest.raises(Rejected):
            matrix.whiten(np.ones((2, 6)))


def test_an_affine_function_pays_for_the_rounding_of_its_slopes_and_its_sum():
    def affine(slope, error, constants=(0.0,), size=1.0):
        slopes, errors, sizes = np.array([[slope], [error], [size]])
        return Affine(constants=np.array(constants), slopes=slopes, slope_errors=errors, term_sizes=sizes)

    def box(*ends):
        return np.array(ends, dtype=float)[:, None]

    with np.errstate(all="ignore"):
        assert affine(2.0, 0.5).largest(*box(-9, 3), 1.0) == pytest.approx(7.5 + 1e-11, abs=1e-14)
        assert affine(2.0, 0.5).largest(*box(-9, -3), 1.0) == pytest.approx(-4.5 + 1e-11, abs=1e-14)
        assert affine(0.0, 0.0, (1e20, 1.0, -1e20)).largest(*box(0, 1), 1.0) == pytest.approx(1 + 8e20 * EPSILON)
        free = box(-np.inf, np.inf)
        for sign in (1, -1):
            assert affine(sign * 9e-14, 0.0).largest(*free, 0.01) == 1e-11
            assert affine(sign * 9e-14, 2e-14).largest(*free, 0.01) == np.inf
            assert affine(sign * 9e-14, 0.0, size=0.5).largest(*free, 0.01) == np.inf
            assert affine(sign * 9e-14, 1e-14).largest_within_reach(*free) == pytest.approx(1e-6 + 1e-11, rel=1e-9)
            assert affine(sign * 2e-13, 0.0).largest_within_reach(*free) == np.inf


def test_a_ray_pays_for_the_rounding_of_its_origin_and_its_direction():
    ray = Ray(np.array([1e15, -1e15]), np.array([2.0, 4.0]), np.zeros(2))
    assert ray.at_most(np.ones(2), 3.0).most == pytest.approx((3 + 8e15 * EPSILON) / 6)
    assert ray.doubt(np.array([3.0, -1.0])) == 40 * EPSILON
    pieces = ray.absolute_sums([(np.array([1.0, 0.5]), np.zeros(2))])
    assert pieces.intercepts - np.array([-5e14, 1.5e15, 5e14]) == pytest.approx([-6e15 * EPSILON] * 3, abs=0.13)
    assert (pieces.slopes - [-4, 0, 4]) / EPSILON == pytest.approx([-32] * 3, abs=2)


@pytest.mark.parametrize(("room", "is_empty"), [(-1e-9, True), (0.0, False), (0.5, False)])
def test_a_limit_that_the_scale_does_not_move_holds_everywhere_or_nowhere(room, is_empty):
    with np.errstate(all="ignore"):
        scales = Scales.where(0.0, room)
    assert scales.is_empty if is_empty else scales == Scales(0.0, np.inf)
