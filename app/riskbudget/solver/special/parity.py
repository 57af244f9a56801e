"""One target an asset, with each weight's sign given: a convex problem, solved by Newton's method.

The minimum of R(y) - sum(b * log|y|) over one orthant has y_i g_i(y) = b_i, so its risk is 1 and its shares are b: see
Theorem 2.1 of Haugh, Iyengar and Song (2017), and Spinu, "An algorithm for computing risk parity weights" (2013).
A step solves (H + diag(b / y^2)) dy = b / y - g. For a covariance that is done by conjugate gradients, and costs a few
products with it.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.covariance import DenseCovariance
from riskbudget.model.measures import Measure
from riskbudget.model.measures.elliptical import Elliptical
from riskbudget.model.measures.kinked import Smoothed
from riskbudget.model.problem import Problem
from riskbudget.solver.local.starts import typical_weights
from riskbudget.solver.numerics.clock import Clock
from riskbudget.solver.numerics.linalg import add_to_diagonal, cholesky, factorize
from riskbudget.solver.special.kinked_parity import barrier_solve

_MOST_STEPS = 100
_ACCURATE = 1e-12  # the root of sum(miss^2 / b)
_NEAR_ROUNDING = 1e-9  # below this, an error that no longer halves is rounding
_FORCING = 0.1  # the most that a step's residual may be, of its right-hand side
_MOST_SHRINK = 0.1  # a weight that a step would take through zero only shrinks, which spares the others a short step
_MOST_HALVINGS = 30
_MOST_FACTORED_ASSETS = 60  # with so few, a factorisation costs less than the overhead of an iteration
_MOST_CG_STEPS = 500
_PRICE_ACCURACY = 1e-8
_PRICE_SMOOTHING = 1e-7  # in the loss's standard deviations


def parity_direction(problem: Problem, targets: Array, signs: Array, clock: Clock) -> Array:
    """Active weights of gross size 1. They miss the targets if some portfolio of these signs has no positive risk."""
    measure = problem.measure
    y = signs * typical_weights(problem) * np.sqrt(targets)
    gradient, previous = measure.gradient(y), np.inf
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            if not (risk := float(y @ gradient)) > 0 or clock.expired():
                break
            y = y / risk  # the best point on its ray
            error = float(np.sqrt((np.square(y * gradient - targets) / targets).sum()))
            if error < _ACCURATE or previous / 2 < error < _NEAR_ROUNDING:
                break
            previous = error
            tolerance = min(max(error, _FORCING * _ACCURATE / error), _FORCING)
            if (step := _newton_solve(measure, y, gradient, targets, targets / y - gradient, tolerance)) is None:
                break
            for halvings in range(_MOST_HALVINGS):
                growth = np.maximum(1 + 0.5**halvings * step / y, _MOST_SHRINK)
                gradient = measure.gradient(y * growth)
                if (y * growth) @ gradient - targets @ np.log(growth) <= 1 + _ACCURATE:
                    break
            y = y * growth
    return y / float(np.abs(y).sum())


def parity_prices(problem: Problem, targets: Array, x: Array) -> Array | None:
    """At a fixed net exposure: the utility's derivative in each asset's target, by one solve with the Hessian."""
    measure, active = problem.measure, problem.active(x)
    if (kinked := measure.kinked) is not None:
        measure = kinked.smoothed(_PRICE_SMOOTHING * kinked.loss_deviation(active))
    gradient = measure.gradient(active)
    risk = float(active @ gradient)
    slope = problem.utility.returns - problem.utility.risk_aversion * gradient
    slope -= sum(kink.costs * np.sign(x - kink.centre) for kink in problem.kinks)
    slope -= sum(cost.gradient(x, problem.current) for cost in problem.smooth_costs)
    at_fixed_net = slope - slope @ active / active.sum()
    adjoint = _newton_solve(measure, active, gradient, targets * risk, at_fixed_net, _PRICE_ACCURACY)
    return None if adjoint is None else adjoint * risk / active


def _newton_solve(
    measure: Measure, y: Array, gradient: Array, targets: Array, right: Array, tolerance: float
) -> Array | None:
    barrier = targets / y**2
    if (elliptical := measure.elliptical) is not None:
        return _elliptical_solve(elliptical, y, gradient, barrier, right, tolerance)
    if isinstance(measure, Smoothed):
        return barrier_solve(measure.at(y).root, barrier, right)
    factor = factorize(measure.curvature(y, 1.0, np.zeros_like(y)).plus_diagonal(barrier))
    return None if factor is None else factor.solve(right)


def _elliptical_solve(
    measure: Elliptical, y: Array, gradient: Array, barrier: Array, right: Array, tolerance: float
) -> Array | None:
    covariance = measure.covariance
    of_volatility = (gradient + measure.mean) / measure.multiple  # Sy / sigma
    stiffness = measure.multiple / (y @ of_volatility)
    if len(y) <= _MOST_FACTORED_ASSETS and isinstance(covariance, DenseCovariance):
        hessian = stiffness * (covariance.matrix - of_volatility * of_volatility[:, None])
        add_to_diagonal(hessian, barrier)
        factor = cholesky(hessian)
        return None if factor is None else factor.solve(right)
    diagonal = barrier + stiffness * np.maximum(covariance.diagonal - of_volatility**2, 0)

    def times(v: Array) -> Array:
        product: Array = stiffness * (covariance.times(v) - (of_volatility @ v) * of_volatility) + barrier * v
        return product

    step = _conjugate_gradients(times, diagonal, right, tolerance)
    return step if np.isfinite(step).all() else None


def _conjugate_gradients(times: Callable[[Array], Array], diagonal: Array, right: Array, tolerance: float) -> Array:
    """With Jacobi's preconditioner. Loading SciPy's would take longer than a small solve does."""
    solution, residual = np.zeros_like(right), right.copy()
    direction = residual / diagonal
    size = residual @ direction
    enough = tolerance**2 * size
    for _ in range(min(5 * len(right), _MOST_CG_STEPS)):
        if not size > enough:
            break
        product = times(direction)
        length = size / (direction @ product)
        solution += length * direction
        residual -= length * product
        preconditioned = residual / diagonal
        size, previous = residual @ preconditioned, size
        direction = preconditioned + size / previous * direction
    return solution
