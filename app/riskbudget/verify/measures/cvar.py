"""Historical CVaR: the mean of the worst (1 - confidence) T of T losses La.

It is the largest q'La over scenario weights with 0 <= q <= 1 / ((1 - confidence) T) and sum(q) = 1. So each such q
gives a tangent L'q, and one that reaches the largest gives a subgradient. See Rockafellar and Uryasev, "Conditional
value-at-risk for general loss distributions" (2002).
"""

from __future__ import annotations

from typing import Any

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.measures.cvar import HistoricalCVaR
from riskbudget.verify.covariance import Covariance
from riskbudget.verify.measures.base import Marginals, Measure
from riskbudget.verify.reading import non_negative, require

_TAIL_TOLERANCE = 1e-10  # scenario weights come from a linear solve, and meet their cap and sum only so well
_MOST_SHORTFALL = 1e-9  # of the largest loss: scenarios this close to the edge of the tail tie with it
_EXACT_TIE = 1e-13  # and this close, they differ only by rounding


class CVaRRisk(Measure):
    is_convex = True

    def __init__(self, source: HistoricalCVaR, covariance: Covariance) -> None:
        self.losses = source.losses
        self.tail = (1 - source.confidence) * len(source.losses)  # in scenarios, and perhaps not a whole number

    def risk(self, a: Array) -> float:
        worst_first = np.sort(self.losses @ a)[::-1]
        in_tail = np.clip(self.tail - np.arange(len(worst_first)), 0, 1)
        return float(worst_first @ in_tail / self.tail)

    def marginals(self, a: Array, scenario_weights: Any) -> Marginals:
        q = self._tail_weights(scenario_weights)
        loss = self.losses @ a
        largest = float(np.abs(loss).max())
        shortfall = self.risk(a) - float(q @ loss)
        require(shortfall <= _MOST_SHORTFALL * largest, "the scenario weights miss the worst losses")
        return Marginals(q @ self.losses, q @ np.abs(self.losses), max(shortfall - _EXACT_TIE * largest, 0.0))

    def tangent(self, a: Array, scenario_weights: Any, scale: float) -> Array:
        require(scale == 1, "historical CVaR can be negative, so its tangent cannot be flattened")
        return self._tail_weights(scenario_weights) @ self.losses

    def _tail_weights(self, scenario_weights: Any) -> Array:
        q = non_negative(scenario_weights, len(self.losses))
        require(q.max() * self.tail <= 1 + _TAIL_TOLERANCE, "a scenario weighs more than the tail allows")
        require(abs(q.sum() - 1) <= _TAIL_TOLERANCE, "the scenario weights do not sum to 1")
        return q
