"""One budget an asset, long-only: Theorem 2.1's convex problem, by Newton's method.

The minimum of R(y) - sum(b * log(y)) has y_i g_i(y) = b_i, so its risk is 1 and its shares are b. A step solves (H +
diag(b / y^2)) dy = b / y - g. For a covariance that is done by conjugate gradients, and costs a few products with it.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import linalg

from riskbudget.model.arrays import Array
from riskbudget.model.historical import HistoricalCVaR, SmoothedCVaR
from riskbudget.model.measures import Elliptical, Measure
from riskbudget.model.problem import Problem
from riskbudget.solver.clock import Clock
from riskbudget.solver.linalg import factorize
from riskbudget.solver.starts import typical_weights

_MOST_STEPS = 100
_ACCURATE = 1e-12  # the root of sum(miss^2 / b)


def parity_weights(problem: Problem, targets: Array, clock: Clock) -> Array:
    """The last iterate, which misses the targets if some long-only portfolio has no positive risk."""
    measure = problem.measure
    y = typical_weights(problem) * np.sqrt(targets)
    gradient, previous = measure.gradient(y), np.inf
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            if not (risk := float(y @ gradient)) > 0 or clock.expired():
                break
            y = y / risk  # the best point on its ray
            error = float(np.sqrt((np.square(y * gradient - targets) / targets).sum()))
            if error < _ACCURATE or previous / 2 < error < 1e-9:
                break
            previous, tolerance = error, np.clip(error, 0.1 * _ACCURATE / error, 0.1)
            if (step := _solve(measure, y, gradient, targets, targets / y - gradient, tolerance)) is None:
                break
            # A weight that the step would take through zero only shrinks, which spares the others a short step.
            for length in 0.5 ** np.arange(30):
                trial = np.maximum(y + length * step, 0.1 * y)
                gradient = measure.gradient(trial)
                if trial @ gradient - targets @ np.log(trial / y) <= 1 + 1e-12:
                    break
            y = trial
    return y / float(y.sum())


def parity_costs(problem: Problem, targets: Array, x: Array) -> Array | None:
    """The objective's derivative in each asset's target, by one solve with the Hessian."""
    measure = problem.measure
    if isinstance(measure, HistoricalCVaR):
        measure = SmoothedCVaR(measure, 1e-7 * float(np.std(measure.losses @ x)))
    gradient = measure.gradient(x)
    slope = problem.expected_returns - problem.risk_aversion * gradient - problem.costs * np.sign(x - problem.current)
    y = x / float(x @ gradient)
    adjoint = _solve(measure, x, gradient, targets * (x @ gradient), (slope - slope @ x) * x.sum(), 1e-8)
    return None if adjoint is None else adjoint / y


def _solve(measure: Measure, y: Array, gradient: Array, targets: Array, right: Array, tolerance: float) -> Array | None:
    barrier = targets / y**2
    if not isinstance(measure, Elliptical):
        factor = factorize(measure.curvature(y, 1.0, np.zeros_like(y)).plus_diagonal(barrier))
        return None if factor is None else factor.solve(right)
    covariance, unit_slope = measure.covariance, (gradient + measure.mean) / measure.multiple  # Sy / sigma
    stiffness = measure.multiple / (y @ unit_slope)
    scale = 1 / np.sqrt(barrier + stiffness * np.maximum(covariance.diagonal - unit_slope**2, 0))

    def times(v: Array) -> Array:
        v = scale * v
        product: Array = scale * (stiffness * (covariance.times(v) - (unit_slope @ v) * unit_slope) + barrier * v)
        return product

    operator = linalg.LinearOperator((len(y), len(y)), times, dtype=float)
    step: Array = scale * linalg.cg(operator, scale * right, rtol=tolerance, maxiter=min(5 * len(y), 500))[0]
    return step if np.isfinite(step).all() else None
