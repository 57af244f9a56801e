"""Semideviation on T scenarios: R(a) = |max(La, 0)| / sqrt(T - 1), where L holds the losses less their means.

For any u >= 0 of length 1, u'Ly <= |max(Ly, 0)|. The u along max(La, 0) gives the gradient at a.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.measures.semideviation import Semideviation
from riskbudget.verify.covariance import Covariance
from riskbudget.verify.measures.base import Marginals, Measure


class SemideviationRisk(Measure):
    is_convex = True

    def __init__(self, source: Semideviation, covariance: Covariance) -> None:
        self.losses = source.centred_losses / np.sqrt(len(source.centred_losses) - 1)

    def risk(self, a: Array) -> float:
        return float(np.linalg.norm(np.maximum(self.losses @ a, 0)))

    def marginals(self, a: Array, scenario_weights: Any) -> Marginals:
        direction = self._direction(a)
        return Marginals(direction @ self.losses, direction @ np.abs(self.losses))

    def tangent(self, a: Array, scenario_weights: Any, scale: float) -> Array:
        return scale * self.marginals(a, scenario_weights).values

    def _direction(self, a: Array) -> Array:
        shortfalls: Array = np.maximum(self.losses @ a, 0)
        if shortfalls.any():
            shortfalls /= shortfalls.max()  # or their squares could underflow
            shortfalls /= np.linalg.norm(shortfalls)
        return shortfalls
