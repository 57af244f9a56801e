"""Measures that are the largest q'La over a convex set of scenario weights q >= 0, where L holds T scenarios' losses.

Each q in the set gives a tangent L'q, and one that reaches the largest gives a subgradient. A measure of this kind
says what the risk of a series of losses is, from its definition, and which q are in its set.
"""

from __future__ import annotations

from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.verify.measures.base import Marginals, Measure
from riskbudget.verify.reading import non_negative, require

SET_TOLERANCE = 1e-10  # scenario weights come from a linear solve, and meet the limits of their set only so well
_MOST_SHORTFALL = 1e-9  # of the largest loss: scenarios this close to a kink are on it
_EXACT_TIE = 1e-13  # and this close, they differ only by rounding


class ScenarioRisk(Measure):
    is_convex = True
    is_never_negative: ClassVar[bool] = False  # then q = 0 is in the set, and so is every smaller multiple of a q

    def __init__(self, losses: Array) -> None:
        self.losses = losses

    @abstractmethod
    def risk_of(self, loss: Array) -> float: ...

    @abstractmethod
    def check_in_set(self, q: Array) -> None:
        """`q` is not negative."""

    def largest(self, loss: Array) -> float:
        """Of the numbers that the risk is an average of, which sets its rounding."""
        return float(np.abs(loss).max())

    def risk(self, a: Array) -> float:
        return self.risk_of(self.losses @ a)

    def marginals(self, a: Array, scenario_weights: Any) -> Marginals:
        q = self._checked(scenario_weights)
        loss = self.losses @ a
        largest = self.largest(loss)
        shortfall = self.risk_of(loss) - float(q @ loss)
        require(shortfall <= _MOST_SHORTFALL * largest, "the scenario weights miss the worst losses")
        return Marginals(q @ self.losses, q @ np.abs(self.losses), max(shortfall - _EXACT_TIE * largest, 0.0))

    def tangent(self, a: Array, scenario_weights: Any, scale: float) -> Array:
        require(scale == 1 or self.is_never_negative, "the risk can be negative, so its tangent cannot be flattened")
        return scale * self._checked(scenario_weights) @ self.losses if scale else np.zeros_like(a)

    def _checked(self, scenario_weights: Any) -> Array:
        q = non_negative(scenario_weights, len(self.losses))
        self.check_in_set(q)
        return q
