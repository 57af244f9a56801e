"""The relaxation in its primal form, in cvxpy. With active weights a, R = k * sigma - m'a, Y = aa' / sigma, s = sigma:

    maximise    returns'a - lambda * (k s - m'a) - costs
    subject to  [[Y, a], [a', s]] positive semidefinite,  tr(SY) = s,  the limits on the weights,
                low_j (k s - m'a) <= k tr(Q_j Y) - m'D_j a <= high_j (k s - m'a)     for each budget j,

with Q_j the budget's quadratic form and D_j its assets. It is written from the standard form alone, and shares nothing
with the fast methods, which are tested against it. For a small problem with bounds it is also a second route, with
every product of two bounds, whose solution is a start. Its value is a solver's word, never reported as a bound.
"""

from __future__ import annotations

from typing import Any, Literal

import cvxpy as cp
import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.limits.absolute_sums import AbsoluteSum
from riskbudget.model.limits.norms import Norm
from riskbudget.model.problem import Problem
from riskbudget.solver.numerics.clock import Clock
from riskbudget.solver.numerics.conic import solve_conic

BoundProducts = Literal["none", "box", "all"]


def solve_lifted(problem: Problem, products: BoundProducts, clock: Clock) -> tuple[float, Array] | None:
    """The SDP's value, and its weights."""
    measure, limits, budgets, size = problem.measure.elliptical, problem.limits, problem.budgets, problem.size
    assert measure is not None
    unit = float(np.sqrt(problem.covariance.diagonal.mean() / size)) or 1.0
    covariance = problem.covariance.columns(np.arange(size)) / unit**2
    mean = measure.mean / unit
    lifted = cp.Variable((size + 1, size + 1), PSD=True)
    square, active, sigma = lifted[:size, :size], lifted[:size, size], lifted[size, size]
    x = active + problem.origin

    variances = cp.sum(cp.multiply(covariance, square), axis=1)
    contributions = measure.multiple * variances - cp.multiply(mean, active)
    risk = measure.multiple * sigma - mean @ active
    rules = [cp.sum(variances) == sigma, *_net_products(problem, square)]
    for k in range(len(budgets)):
        carried = budgets.asset_weights[k] @ contributions
        if budgets.is_on_factors[k] and (factors := problem.factors) is not None:
            form = (factors.loadings.T * budgets.factor_weights[k]) @ factors.marginal_loadings
            carried += measure.multiple * cp.sum(cp.multiply(form / unit**2, square))
        rules += _between(carried, budgets.low[k], budgets.high[k], risk)
    for row in (limits.net, *limits.rows):
        rules += _between(row.coefficients @ x + row.offset, row.low, row.high)
    for i in range(size):
        rules += _between(x[i], limits.lower[i], limits.upper[i])
    for norm in limits.of_type(Norm):
        if np.array_equal(norm.centre, problem.origin):
            rules += _between(sigma, norm.low / unit, norm.high / unit)
    rules += [cp.norm1(x - limit.centre) <= limit.high for limit in limits.of_type(AbsoluteSum)]
    rules += _bound_products(problem, square, products)

    utility = problem.utility
    objective = utility.returns / unit @ active - utility.risk_aversion * risk
    for kink in problem.kinks:
        if kink.costs.any():
            objective -= kink.costs / unit @ cp.abs(x - kink.centre)
    program = cp.Problem(cp.Maximize(objective), rules)
    return (float(program.value) * unit + utility.base_return, x.value) if solve_conic(program, clock) else None


def _active_net(problem: Problem) -> float | None:
    net = problem.limits.fixed_net
    return None if net is None else net - float(problem.origin.sum())


def _net_products(problem: Problem, square: Any) -> list[Any]:
    """Active weights that sum to zero leave Y a null vector."""
    net = _active_net(problem)
    return [cp.sum(square, axis=1) == 0] if net is not None and abs(net) < 1e-9 else []


def _bound_products(problem: Problem, square: Any, products: BoundProducts) -> list[Any]:
    """These need the constant 1 as a multiple of sum(a), and bounds at both ends."""
    net, limits = _active_net(problem), problem.limits
    if products == "none" or net is None or abs(net) < 1e-9 or not np.isfinite(limits.lower).all():
        return []
    lower = limits.lower - problem.origin
    upper = np.minimum(limits.upper - problem.origin, net - lower.sum() + lower)
    lower = np.maximum(lower, net - upper.sum() + upper)
    above = np.eye(problem.size) - lower[:, None] / net
    below = upper[:, None] / net - np.eye(problem.size)
    crossed = above @ square @ below.T
    return [cp.diag(crossed) >= 0] if products == "box" else [crossed >= 0, above @ square @ above.T >= 0]


def _between(value: Any, low: float, high: float, whole: Any = 1.0) -> list[Any]:
    if low == high:
        return [value == low * whole]
    return ([value >= low * whole] if low > -np.inf else []) + ([value <= high * whole] if high < np.inf else [])
