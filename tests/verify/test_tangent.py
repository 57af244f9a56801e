import numpy as np
import pytest

from riskbudget.model.limits.norms import Norm
from tests.verify import reference
from tests.verify.building import (
    HISTORICAL_CVAR,
    HISTORY,
    NORMAL_CVAR,
    SCENARIOS,
    SHORTS,
    THREE,
    TWO,
    accepted,
    bound_of,
    optimal,
    problem_of,
    refusal,
    tangent,
)

BEST, LEAST_VOLATILITY = [9 / 13, 4 / 13], 0.06 / np.sqrt(0.13)  # of TWO
POINT = np.array([0.5, 0.3, 0.2])


@pytest.mark.parametrize("name", reference.RICH)
def test_a_tangent_proves_the_largest_value_of_its_lagrangian(name):
    problem, rng = reference.rich(name), np.random.default_rng(3)
    norms = problem.limits.of_type(Norm)
    for caution, sign in ((1, 1), (1e6, -1)):
        signs = [1 if np.isinf(row.high) else -1 if np.isinf(row.low) else sign for row in problem.limits.rows]
        certificate = tangent(
            rng.uniform(0.05, 0.2, len(signs)) * signs,
            0.07 * sign,
            point=rng.normal(0.1, 0.1, problem.size),
            tangent_scale=0.8,
            slopes={name: rng.normal(0, 0.02, problem.size) for name in ("max_gross", "max_turnover")},
            norms={norm.name: {"price": 0.3, "point": rng.normal(0.1, 0.1, problem.size)} for norm in norms},
        )
        expected = reference.tangent_bound(problem, certificate, caution)
        assert bound_of(problem, certificate, caution) == pytest.approx(expected, abs=5e-14)


@pytest.mark.parametrize("limits", [{}, SHORTS, SHORTS | {"min_weight": -1e20, "max_weight": 1e20}])
def test_the_tangent_at_the_optimum_proves_it_whatever_the_box(limits):
    bound = bound_of(problem_of(TWO, constraints=limits), tangent(total=LEAST_VOLATILITY, point=BEST))
    assert -LEAST_VOLATILITY < bound < -LEAST_VOLATILITY + 1e-11


@pytest.mark.parametrize("change", [-1e-12, 1e-12])
def test_a_slope_that_is_not_cancelled_gives_no_bound_on_free_weights(change):
    certificate = tangent(total=LEAST_VOLATILITY + change, point=BEST)
    assert "gives no bound" in refusal(problem_of(TWO, constraints=SHORTS), certificate)


def test_slopes_below_the_costs_earn_nothing_from_a_turnover_cap():
    limits = {"max_turnover": 0.5}
    problem = problem_of(TWO, risk_aversion=0, current_weights=[0.5, 0.5], transaction_costs=0.1, constraints=limits)
    certificate = tangent(point=BEST, slopes={"max_turnover": [0.01, 0.01]}, total=0.01)
    assert 0 < bound_of(problem, certificate) < 1e-11


@pytest.mark.parametrize(("floor", "bound"), [(0.4 + 1e-9, -np.inf), (0.4 + 1e-11, np.inf)])
def test_limits_conflict_only_by_more_than_their_easing(floor, bound):
    limits = {"max_weight": [0.4, 1], "linear": [{"assets": ["a"], "min": floor}]}
    problem = problem_of(TWO, constraints=limits)
    assert bound_of(problem, tangent([1.0])) == bound
    assert bound_of(problem, tangent([1.0]), caution=200) == np.inf


def test_free_weights_conflict_where_the_slopes_cancel():
    rows = [{"coefficients": [0.1, 0.7], "min": 0.5}, {"coefficients": [0.3, 2.1], "max": 1.4999}]
    assert bound_of(problem_of(TWO, constraints=SHORTS | {"linear": rows}), tangent([3.0, -1.0])) == -np.inf


def test_costs_are_no_part_of_a_conflict():
    problem = problem_of(TWO, current_weights=[0, 0], transaction_costs=1)
    assert "no conflict" in refusal(problem, tangent(slopes={"max_turnover": [1, 1]}, total=1.0))


@pytest.mark.parametrize(("cap", "bound"), [(LEAST_VOLATILITY - 1e-6, -np.inf), (LEAST_VOLATILITY, np.inf)])
def test_a_cap_below_the_least_volatility_is_a_conflict(cap, bound):
    problem = problem_of(TWO, constraints={"max_volatility": cap})
    assert (
        bound_of(problem, tangent(total=LEAST_VOLATILITY, norms={"max_volatility": {"price": 1.0, "point": BEST}}))
        == bound
    )


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"tangent_scale": 1.01}, "between 0 and 1"),
        ({"tangent_scale": -0.01}, "between 0 and 1"),
        ({"rows": [-0.1]}, "gives no bound"),
        ({"rows": []}, "wrong length"),
        ({"norms": {"max_volatility": {"price": -1, "point": BEST}}}, "is negative"),
    ],
)
def test_bad_multipliers_prove_nothing(change, reason):
    problem = problem_of(TWO, constraints={"max_volatility": 0.2, "linear": [{"assets": ["a"], "min": 0.1}]})
    assert reason in refusal(problem, tangent([0.0], point=BEST) | change)


@pytest.mark.parametrize("measure", [{"type": "volatility"}, {"type": "semideviation"}])
@pytest.mark.parametrize("fields", [{"point": POINT}, {"point": [1, 0, 0], "tangent_scale": 0}])
def test_a_zero_tangent_proves_that_holding_the_benchmark_is_best(measure, fields):
    problem = problem_of(HISTORY, benchmark=POINT, risk_measure=measure)
    assert "no active risk" in accepted(problem, optimal(problem, POINT, tangent(**fields)))


def test_a_zero_tangent_keeps_the_mean_of_the_risk():
    problem = problem_of(THREE, expected_returns=[0.01, 0.05, 0.02], risk_measure=NORMAL_CVAR, risk_aversion=2)
    assert bound_of(problem, tangent(total=-0.15, point=POINT, tangent_scale=0)) == pytest.approx(3 * 0.05)


def test_a_point_whose_volatility_is_rounding_has_a_zero_tangent():
    problem = problem_of(TWO, covariance=[[0.04, -0.04], [-0.04, 0.04]], constraints={"min_weight": [0.7, 0]})
    assert bound_of(problem, tangent(point=[0.5 + 2e-8, 0.5 - 2e-8])) == 0
    assert -0.08 + 1e-4 < bound_of(problem, tangent(point=[0.5 + 1e-7, 0.5 - 1e-7], total=-0.2)) < -0.07


@pytest.mark.parametrize("scale", [1.0, 0.5])
def test_the_tangent_of_semideviation_is_its_gradient(scale):
    problem = problem_of(HISTORY, risk_measure={"type": "semideviation"})
    expected = -scale * problem.measure.gradient(POINT).min()
    assert bound_of(problem, tangent(total=-expected, point=POINT * 1e-70, tangent_scale=scale)) == pytest.approx(
        expected, rel=1e-9
    )


def test_any_tail_of_scenarios_is_a_tangent_of_historical_cvar():
    problem = problem_of(HISTORY, risk_measure=HISTORICAL_CVAR)
    q = np.r_[[1 / 4.5] * 4, 0.5 / 4.5, [0] * 25]
    certificate = tangent(total=-(q @ SCENARIOS).max(), point=POINT, scenario_weights=q)
    assert bound_of(problem, certificate) == pytest.approx((q @ SCENARIOS).max(), rel=1e-9)
    assert "cannot be flattened" in refusal(problem, certificate | {"tangent_scale": 0.99})
    for change, reason in (
        ({0: 1e-9, 4: -1e-9}, "weighs more than the tail allows"),
        ({5: 1e-9}, "do not sum to 1"),
        ({4: -1e-9}, "do not sum to 1"),
        ({4: 1e-9, 5: -1e-9}, "is negative"),
    ):
        changed = q + [change.get(t, 0) for t in range(30)]
        assert reason in refusal(problem, certificate | {"scenario_weights": changed})
