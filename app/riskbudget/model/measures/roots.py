"""Newton's method for an increasing function of one variable, with bisection when a step leaves the bracket.

Loading SciPy's root finders would take longer than a small solve does.
"""

from __future__ import annotations

from collections.abc import Callable

_MOST_STEPS = 100


def increasing_root(
    value_and_slope: Callable[[float], tuple[float, float]], low: float, start: float, high: float, tolerance: float
) -> float:
    """A point where the value is within `tolerance` of zero, or as near as rounding allows."""
    point = start
    for _ in range(_MOST_STEPS):
        value, slope = value_and_slope(point)
        if not abs(value) > tolerance:
            break
        low, high = (low, point) if value > 0 else (point, high)
        newton = point - value / slope if slope > 0 else float("nan")
        if newton == point:
            break
        point = newton if low < newton < high else (low + high) / 2
        if not low < point < high:
            break
    return point
