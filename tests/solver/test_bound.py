"""The fast methods for the relaxation, against the lifted SDP in cvxpy."""

import numpy as np
import pytest

from benchmarks.problems import factor_problem, market, sector_problem
from riskbudget.model.certificates import to_json
from riskbudget.solver.branching.node_solver import NodeSolver
from riskbudget.solver.numerics.clock import Clock
from riskbudget.solver.numerics.linalg import factorize
from riskbudget.solver.sdp.cvxpy_reference import solve_lifted
from riskbudget.solver.sdp.dual_newton import solve_dual
from riskbudget.solver.sdp.dual_problem import DualProblem
from riskbudget.solver.sdp.forms import CUTOFF, ONE
from riskbudget.solver.sdp.full_space import FullSpace
from riskbudget.solver.sdp.homogeneous import Homogeneous, Slab
from riskbudget.solver.sdp.iterates import Goal, Units, cold_start
from riskbudget.solver.sdp.logdet import logdet_derivatives
from riskbudget.solver.sdp.mehrotra import solve_primal_dual
from riskbudget.solver.sdp.quadratic_rows import QuadraticRows
from riskbudget.solver.sdp.rlt_products import box_pairs, linear_pairs, slab_pairs
from riskbudget.solver.sdp.subspace import solve_in_subspace
from riskbudget.verify import ProofChecker
from tests.support.problems import factor_budgets, problem_of, stocks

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
    "levered": TRADING | {"cash_return": 0.03, "constraints": {"net_exposure": 1.5, "max_weight": 0.3}},
    "benchmark with cash": {"benchmark": [0.04] * 10, "risk_measure": {"type": "cvar"}},
}


def ranged(request):
    for budget in request["budgets"][:2]:
        target = budget.pop("target")
        budget |= {"min": target - 0.02, "max": target + 0.02}
    return request


def dual_of(problem):
    space = Homogeneous(problem)
    return DualProblem(QuadraticRows(space), linear_pairs(space))


def bounds_of(problem, method):
    """As the method computes it, and as the verifier does."""
    dual = dual_of(problem)
    value = method(dual, cold_start(dual, UNITS, 3, 30), EXACT, UNITS, Clock()).value
    return [value.bound, ProofChecker(problem).leaf_bound(to_json(dual.leaf(value.y)))]


@pytest.mark.parametrize("method", [solve_dual, solve_primal_dual])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("case", CASES)
def test_the_bound_is_the_lifted_sdps_value(case, seed, method):
    request = stocks(10, seed, **CASES[case])
    problem = problem_of(ranged(request) if seed == 2 else request)
    assert bounds_of(problem, method) == pytest.approx([solve_lifted(problem, "none", Clock())[0]] * 2, abs=1e-6)


@pytest.mark.parametrize("method", [solve_dual, solve_primal_dual])
@pytest.mark.parametrize("fields", [{}, {"benchmark": [0.04] * 12}, {"constraints": {"net_exposure": 0.7}}])
def test_budgets_on_factors_have_the_lifted_sdps_value(fields, method):
    problem = problem_of(factor_budgets(**fields))
    assert bounds_of(problem, method) == pytest.approx([solve_lifted(problem, "none", Clock())[0]] * 2, abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_products_of_bounds_give_the_lifted_sdps_value(seed):
    problem = problem_of(sector_problem(market(None), seed, 16) | {"constraints": {"max_weight": 0.3}})
    space = Homogeneous(problem)
    bound = NodeSolver(space, UNITS, Clock()).root(box_pairs(space), EXACT).bound
    assert bound == pytest.approx(solve_lifted(problem, "box", Clock())[0], abs=1e-6)


@pytest.mark.parametrize("long_only", [False, True])
def test_a_factor_model_has_the_bound_of_its_dense_matrix(long_only):
    factored, dense = (problem_of(factor_problem(0, 120, long_only, dense)) for dense in (False, True))
    bounds = bounds_of(factored, solve_dual) + bounds_of(dense, solve_dual)
    assert bounds == pytest.approx([bounds[0]] * 4, abs=1e-7)


@pytest.mark.parametrize("fields", [{}, {"benchmark": [0.01] * 60}])
@pytest.mark.parametrize("dense", [True, False])
def test_logdet_derivatives_match_finite_differences(dense, fields):
    space, rng = Homogeneous(problem_of(factor_problem(0, 60, False, dense) | fields)), np.random.default_rng(0)
    rows, (first, second) = rng.normal(size=(3, 60)), rng.normal(size=(2, 2, 60)) / 20

    def factor_at(y):
        return factorize(space.weighted(1 + y[:3] @ rows).plus_outer(y[3:, None] * first, second))

    def gradient_at(y):
        return logdet_derivatives(space, factor_at(y), rows, first, second)[0]

    y, steps = np.full(5, 0.002), 1e-6 * np.eye(5)
    gradient, curvature = logdet_derivatives(space, factor_at(y), rows, first, second)
    assert gradient == pytest.approx(
        [(factor_at(y + e).logdet - factor_at(y - e).logdet) / 2e-6 for e in steps], rel=1e-4
    )
    assert -curvature == pytest.approx(
        np.array([(gradient_at(y + e) - gradient_at(y - e)) / 2e-6 for e in steps]), rel=1e-3, abs=1e-4
    )


@pytest.mark.parametrize("size", [8, 72], ids=["dense forms", "sparse forms"])
def test_the_step_matrix_is_its_definition_with_every_kind_of_multiplier(size):
    limits = {"net_exposure": {"min": 0.5, "max": 1.2}, "max_volatility": 0.3, "max_turnover": 0.5}
    equal = [1 / size] * size
    space = Homogeneous(problem_of(factor_budgets(size, benchmark=equal, current_weights=equal, constraints=limits)))
    pairs = np.vstack([linear_pairs(space), box_pairs(space), [ONE, CUTOFF]])
    full, rng = FullSpace(DualProblem(QuadraticRows(space), pairs, cutoff=0.01)), np.random.default_rng(0)
    z, p = (root @ root.T for root in rng.normal(size=(2, size + 2, size + 2)))
    matrices = np.array([full.apply(unit) for unit in np.eye(len(full.cost))])
    flat = matrices.reshape(len(matrices), -1)
    definition = (z @ matrices @ p).reshape(flat.shape) @ flat.T
    assert np.allclose(full.adjoint(z), flat @ z.ravel())
    assert np.allclose(np.triu(full.step_matrix(z, p)), np.triu(definition))


def test_the_subspace_gives_the_whole_spaces_bound():
    space = Homogeneous(problem_of(sector_problem(market(None), 1, 200)))
    solver = NodeSolver(space, UNITS, Clock())
    mixture = solver.root(linear_pairs(space), EXACT).mixture
    middle = mixture.mean @ mixture.direction
    slab = Slab(mixture.direction, middle + 0.01, middle + 0.05)
    dual = DualProblem(solver.quadratics, np.array(slab_pairs(space, 0, slab)), [slab])
    whole = solve_primal_dual(dual, cold_start(dual, UNITS, 20, 100), EXACT, UNITS, Clock()).value.bound
    part = solve_in_subspace(dual, solver.subspace, None, Goal(whole - 1e-5, 1e-7), UNITS, Clock())
    assert part.value.bound == pytest.approx(whole, abs=2e-6)
