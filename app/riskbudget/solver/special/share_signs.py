"""Assets whose share of a risk on scenarios has one sign in every portfolio, such as a bill that never loses.

A convex risk lies above each of its tangents, so a position contributes at most the risk that it would have alone,
and at least minus the risk of the opposite position.
"""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import Mask
from riskbudget.model.problem import Problem

_NO_RISK = 1e-11  # of the largest volatility: a tenth of what the verifier allows


def never_positive(problem: Problem) -> Mask:
    return _riskless_on_every_side(problem, 1.0)


def never_negative(problem: Problem) -> Mask:
    return _riskless_on_every_side(problem, -1.0)


def _riskless_on_every_side(problem: Problem, turn: float) -> Mask:
    """Whether each position that the bounds allow, times `turn`, has no positive risk alone."""
    measure, limits, size = problem.measure, problem.limits, problem.size
    if not measure.is_convex or measure.elliptical is not None:
        return np.zeros(size, dtype=bool)
    least = _NO_RISK * float(np.sqrt(problem.covariance.diagonal.max()))
    is_riskless = np.ones(size, dtype=bool)
    for side, is_allowed in ((turn, limits.upper > problem.origin), (-turn, limits.lower < problem.origin)):
        # One tangent shows most assets to have risk.
        is_riskless &= ~is_allowed | (side * measure.gradient(np.full(size, side)) <= least)
        for i in np.flatnonzero(is_riskless & is_allowed):
            is_riskless[i] = measure.value(side * (np.arange(size) == i)) <= least
    return is_riskless
