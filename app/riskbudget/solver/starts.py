"""Points to start from: on the plane sum(x) = 1, and inside the bounds."""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.problem import Problem
from riskbudget.solver.clock import Clock
from riskbudget.solver.polytope import Polytope

_LEVERAGE = (0.5, 6.0)  # the spread of random starts with shorts, in typical weights


def typical_weights(problem: Problem) -> Array:
    """Inverse volatility, tempered so that cash does not take everything."""
    volatilities = np.sqrt(problem.covariance.diagonal)
    weights: Array = 1 / (volatilities + 0.1 * volatilities.mean() + 1e-100)
    return weights / float(weights.sum())


def into_bounds(problem: Problem, points: Array) -> Array:
    """Shifts each row along the typical weights until, clipped to the bounds, it sums to 1."""
    lower, upper, along = problem.limits.lower, problem.limits.upper, typical_weights(problem)
    shift = 1 - points.sum(axis=-1, keepdims=True)
    inside: Array = points + shift * along
    if (inside >= lower).all() and (inside <= upper).all():
        return inside
    ends = np.abs(np.nan_to_num([lower, upper], posinf=0, neginf=0)).sum()
    step = 2 * (1 + ends + np.abs(points).sum(axis=-1).max()) / along.min()
    for _ in range(50 + int(np.log2(step))):
        shift = shift + step * np.sign(1 - np.clip(points + shift * along, lower, upper).sum(axis=-1, keepdims=True))
        step /= 2
    clipped: Array = np.clip(points + shift * along, lower, upper)
    return clipped


def centre(problem: Problem, clock: Clock) -> Array:
    """The typical weights, moved inside the linear limits."""
    limits, point = problem.limits, into_bounds(problem, typical_weights(problem))
    if len(limits.rows) or min(limits.max_gross, limits.max_turnover) < np.inf:
        projected = Polytope.of(problem).project(point, clock)
        point = point if projected is None else into_bounds(problem, projected)
    return point


def antithetic_starts(problem: Problem, count: int, rng: np.random.Generator) -> Array:
    """Pairs drawn from u and 1 - u, with u uniform on the unit cube."""
    pairs = (count + 1) // 2
    noise = 2 * rng.random((pairs, problem.size)) - 1
    noise *= np.where(problem.limits.lower < 0, rng.uniform(*_LEVERAGE, size=(pairs, 1)), 1.0)
    noise = np.stack([noise, -noise], axis=1).reshape(-1, problem.size)[:count]
    return into_bounds(problem, typical_weights(problem) * (1 + noise))
