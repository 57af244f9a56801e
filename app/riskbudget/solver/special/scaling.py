"""The best portfolio origin + k * direction, for k > 0. Shares of risk do not depend on k, so only the limits decide.

A fixed net exposure or a volatility target gives k outright. Otherwise the limits are convex in k and the objective is
concave, so the allowed k form an interval, and one search along it finds the best.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.covariance import volatility
from riskbudget.model.limits.norms import Norm
from riskbudget.model.problem import Problem

_LEAST_SCALE, _MOST_SCALE = 1e-9, 1e7  # of a direction of gross size 1
_NEUTRAL = 1e-9  # such a direction with a smaller sum has none
_STEPS = 90  # of either search; enough for the last digit
_GOLDEN = (np.sqrt(5) - 1) / 2


def best_multiple(problem: Problem, direction: Array) -> Array | None:
    """It may break a limit, if every multiple does. None if none has the net exposure."""
    limits, origin = problem.limits, problem.origin
    total = float(direction.sum())
    if limits.fixed_net is not None and abs(total) > _NEUTRAL:
        scale = (limits.fixed_net - origin.sum()) / total
        return origin + scale * direction if scale > _LEAST_SCALE else None
    for norm in limits.of_type(Norm):
        if norm.low > 0:
            return origin + direction * (norm.low / volatility(problem.covariance, direction))

    others = limits if limits.fixed_net is None else limits.with_net(-np.inf, np.inf)

    def excess(scale: float) -> float:
        # A bound at the origin holds at every scale, and would hide how the others change.
        return max(float(others.excess(origin + scale * direction)), 0.0)

    inside = _minimise(excess, _LEAST_SCALE, _MOST_SCALE)
    if excess(inside) > 0:
        return origin + inside * direction
    low, high = (_last_inside(excess, inside, end) for end in (_LEAST_SCALE, _MOST_SCALE))

    if problem.objective.is_scale_free:  # then take the nearest to fully invested
        return origin + float(np.clip(1 / total, low, high)) * direction

    risk, contributions = problem.measure.value(direction), problem.measure.contributions(direction)

    def loss(scale: float) -> float:
        return -float(problem.objective.value(problem, origin + scale * direction, scale * risk, scale * contributions))

    return origin + min((low, high, _minimise(loss, low, high)), key=loss) * direction


def _minimise(function: Callable[[float], float], low: float, high: float) -> float:
    """Golden section in the logarithm. It returns the best point tried, since the last may be just off a plateau."""
    best, least = high, function(high)
    for _ in range(_STEPS):
        ratio = (high / low) ** _GOLDEN
        left, right = high / ratio, low * ratio
        at_left, at_right = function(left), function(right)
        low, high = (low, right) if at_left <= at_right else (left, high)
        if min(at_left, at_right) < least:
            least, best = min((at_left, left), (at_right, right))
    return best


def _last_inside(excess: Callable[[float], float], inside: float, end: float) -> float:
    if excess(end) <= 0:
        return end
    for _ in range(_STEPS):
        middle = float(np.sqrt(inside * end))
        if excess(middle) <= 0:
            inside = middle
        else:
            end = middle
    return inside
