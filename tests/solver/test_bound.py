"""The fast methods for the relaxation, against the lifted SDP in cvxpy."""

import numpy as np
import pytest

from benchmarks.problems import factor_problem, market, sector_problem
from riskbudget.solver.clock import Clock
from riskbudget.solver.dual import solve_dual
from riskbudget.solver.lifted import solve_lifted
from riskbudget.solver.linalg import factorize
from riskbudget.solver.logdet import logdet_derivatives
from riskbudget.solver.primal_dual import solve_primal_dual
from riskbudget.solver.products import box_pairs, linear_pairs, slab_pairs
from riskbudget.solver.region import Bounder, checked_bound
from riskbudget.solver.relaxation import Relaxation
from riskbudget.solver.relaxed import Goal, Units, cold_start
from riskbudget.solver.subspace import solve_in_subspace
from tests.support.problems import problem_of, stocks

UNITS, EXACT = Units(0.1, 0.1), Goal(-np.inf, 1e-8)
TRADING = {"current_weights": [0.1] * 10, "transaction_costs": 0.01}
CASES = {
    "shorts": {"constraints": {"long_only": False}},
    "long-only": {},
    "capped": {"constraints": {"max_weight": 0.2}},
    "cvar": {"risk_measure": {"type": "cvar"}, "constraints": {"long_only": False}},
    "var and a floor": {
        "risk_measure": {"type": "var"},
        "constraints": {"linear": [{"assets": ["S1", "S2"], "min": 0.3}]},
    },
    "gross": {"risk_aversion": 0.6, "constraints": {"long_only": False, "max_gross": 1.2, "max_volatility": 0.2}},
    "turnover": TRADING | {"constraints": {"max_turnover": 0.4}},
}


def ranged(request):
    for budget in request["budgets"][:2]:
        target = budget.pop("target")
        budget |= {"min": target - 0.02, "max": target + 0.02}
    return request


@pytest.mark.parametrize("method", [solve_dual, solve_primal_dual])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("case", CASES)
def test_the_bound_is_the_lifted_sdps_value(case, seed, method):
    request = stocks(10, seed, **CASES[case])
    problem = problem_of(ranged(request) if seed == 2 else request)
    relaxation = Relaxation(problem, linear_pairs(problem))
    relaxed = method(relaxation, cold_start(relaxation, UNITS, 3, 30), EXACT, UNITS, Clock())
    reference = solve_lifted(problem, "none", Clock())[0]
    assert relaxed.value.bound == pytest.approx(reference, abs=1e-6)
    assert checked_bound(problem, relaxation.leaf(relaxed.value.y)) == pytest.approx(reference, abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_products_of_bounds_give_the_lifted_sdps_value(seed):
    problem = problem_of(sector_problem(market(None), seed, 16) | {"constraints": {"max_weight": 0.3}})
    bound = Bounder(problem, UNITS, Clock()).root(box_pairs(problem), EXACT).bound
    assert bound == pytest.approx(solve_lifted(problem, "box", Clock())[0], abs=1e-6)


@pytest.mark.parametrize("long_only", [False, True])
def test_a_factor_model_has_the_bound_of_its_dense_matrix(long_only):
    bounds = []
    for dense in (False, True):
        problem = problem_of(factor_problem(0, 120, long_only, dense))
        relaxation = Relaxation(problem, linear_pairs(problem))
        relaxed = solve_dual(relaxation, cold_start(relaxation, UNITS, 3, 30), EXACT, UNITS, Clock())
        bounds += [relaxed.value.bound, checked_bound(problem, relaxation.leaf(relaxed.value.y))]
    assert bounds == pytest.approx([bounds[0]] * 4, abs=1e-7)


@pytest.mark.parametrize("dense", [True, False])
def test_logdet_derivatives_match_finite_differences(dense):
    covariance, rng = problem_of(factor_problem(0, 60, False, dense)).covariance, np.random.default_rng(0)
    rows, (first, second) = rng.normal(size=(3, 60)), rng.normal(size=(2, 2, 60)) / 20

    def factor_at(y):
        return factorize(covariance.weighted(1 + y[:3] @ rows).plus_outer(y[3:, None] * first, second))

    def gradient_at(y):
        return logdet_derivatives(covariance, factor_at(y), rows, first, second)[0]

    y, steps = np.full(5, 0.01), 1e-5 * np.eye(5)
    gradient, curvature = logdet_derivatives(covariance, factor_at(y), rows, first, second)
    assert gradient == pytest.approx(
        [(factor_at(y + e).logdet - factor_at(y - e).logdet) / 2e-5 for e in steps], rel=1e-4
    )
    assert -curvature == pytest.approx(
        np.array([(gradient_at(y + e) - gradient_at(y - e)) / 2e-5 for e in steps]), rel=1e-3, abs=1e-4
    )


def test_the_subspace_gives_the_whole_spaces_bound():
    problem = problem_of(sector_problem(market(None), 1, 200))
    bounder = Bounder(problem, UNITS, Clock())
    mixture = bounder.root(linear_pairs(problem), EXACT).mixture
    middle = mixture.mean @ mixture.across
    slab = (mixture.across, middle + 0.01, middle + 0.05)
    relaxation = Relaxation(problem, np.array(slab_pairs(problem, 0, *slab[1:])), [slab])
    whole = solve_primal_dual(relaxation, cold_start(relaxation, UNITS, 20, 100), EXACT, UNITS, Clock()).value.bound
    part = solve_in_subspace(relaxation, bounder.subspace, None, Goal(whole - 1e-5, 1e-7), UNITS, Clock())
    assert part.value.bound == pytest.approx(whole, abs=2e-6)
