"""The relaxation as a lifted SDP in cvxpy. With R = k * sigma - m'x, Y = xx' / sigma and s = sigma:

    maximise    mu'x - lambda * (k s - m'x) - costs
    subject to  [[Y, x], [x', s]] positive semidefinite,  tr(SY) = s,  sum(x) = 1,  the limits on x,
                low_j (k s - m'x) <= k tr(D_j S Y) - m'D_j x <= high_j (k s - m'x)     for each budget j.

It is the reference that the fast methods are tested against. For a small problem with bounds it is also a second route,
with every product of two bounds, whose solution is a start. Its value is a solver's word, never reported as a bound.
"""

from __future__ import annotations

from typing import Any, Literal

import cvxpy as cp
import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.measures import Elliptical
from riskbudget.model.problem import Problem
from riskbudget.solver.clock import Clock
from riskbudget.solver.convex import solve_conic
from riskbudget.verify.forms import implied_box

MOST_LIFTED_ASSETS = 30  # Clarabel's time grows with the sixth power of the size
Products = Literal["none", "box", "all"]


def lifted_program(problem: Problem, products: Products = "none") -> tuple[Any, Any, float]:
    """The program, its weights, and the unit in which it counts the objective."""
    measure, limits, budgets, size = problem.measure, problem.limits, problem.budgets, problem.size
    assert isinstance(measure, Elliptical)
    unit = float(np.sqrt(problem.covariance.diagonal.mean() / size)) or 1.0
    covariance, mean = problem.covariance.columns(np.arange(size)) / unit**2, measure.mean / unit
    lifted = cp.Variable((size + 1, size + 1), PSD=True)
    square, x, sigma = lifted[:size, :size], lifted[:size, size], lifted[size, size]
    variances = cp.sum(cp.multiply(covariance, square), axis=1)
    contributions = measure.multiple * variances - cp.multiply(mean, x)
    risk, traded = measure.multiple * sigma - mean @ x, cp.abs(x - problem.current)
    constraints = [cp.sum(variances) == sigma, cp.sum(x) == 1]
    for row, low, high in zip(budgets.dense, budgets.low, budgets.high, strict=True):
        constraints += _between(row @ contributions, low, high, risk)
    rows = zip(limits.rows, limits.row_low, limits.row_high, strict=True)
    for value, low, high in (
        *((row @ x, low, high) for row, low, high in rows),
        *((x[i], limits.lower[i], limits.upper[i]) for i in range(size)),
        (sigma, -np.inf, limits.max_volatility / unit),
        (cp.norm1(x), -np.inf, limits.max_gross),
        (cp.sum(traded), -np.inf, limits.max_turnover),
    ):
        constraints += _between(value, low, high, 1.0)
    lower, upper = implied_box(problem)
    if products != "none" and np.isfinite([lower, upper]).all():
        above, below = np.eye(size) - lower[:, None], upper[:, None] - np.eye(size)
        crossed = above @ square @ below.T
        constraints += [cp.diag(crossed) >= 0] if products == "box" else [crossed >= 0, above @ square @ above.T >= 0]
    objective = problem.expected_returns / unit @ x - problem.risk_aversion * risk
    if problem.costs.any():
        objective -= problem.costs / unit @ traded
    return cp.Problem(cp.Maximize(objective), constraints), x, unit


def solve_lifted(problem: Problem, products: Products, clock: Clock) -> tuple[float, Array] | None:
    program, x, unit = lifted_program(problem, products)
    return (float(program.value) * unit, x.value) if solve_conic(program, clock) else None


def _between(value: Any, low: float, high: float, whole: Any) -> list[Any]:
    if low == high:
        return [value == low * whole]
    return ([value >= low * whole] if low > -np.inf else []) + ([value <= high * whole] if high < np.inf else [])
