"""A user's own measure, with its higher derivatives taken by central differences of its gradient."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import TINY, Array
from riskbudget.model.measures.base import Measure
from riskbudget.model.symmetric import Symmetric

_SECOND_DERIVATIVE_STEP = 1e-5  # of the largest weight: near the cube root of rounding, the best for one difference
_THIRD_DERIVATIVE_STEP = 1e-3  # longer, since it is a difference of differences


class RiskMeasure(ABC):
    """Subclass this for a risk measure of your own, and pass an instance as a problem's `risk_measure`.

    It must be smooth and positively homogeneous. `weights` is a vector in the order of the problem's `assets`.
    """

    @abstractmethod
    def value(self, weights: Array) -> float:
        """The portfolio's risk."""

    @abstractmethod
    def gradient(self, weights: Array) -> Array:
        """The derivative of the risk in each weight."""


@dataclass(frozen=True)
class OwnMeasure(Measure):
    own: RiskMeasure

    def gradient(self, x: Array) -> Array:
        rows = [self.own.gradient(row.copy()) for row in np.atleast_2d(x)]
        return np.array(rows, dtype=float).reshape(x.shape)

    def value(self, x: Array) -> float:
        return float(self.own.value(x.copy()))

    def hessian_times(self, x: Array, rows: Array) -> Array:
        row_sizes = np.maximum(np.abs(rows).max(axis=-1, keepdims=True), TINY)
        steps = _SECOND_DERIVATIVE_STEP * np.abs(x).max() / row_sizes
        product: Array = (self.gradient(x + steps * rows) - self.gradient(x - steps * rows)) / (2 * steps)
        return product

    def curvature(self, x: Array, weight: float, v: Array) -> Symmetric:
        identity = np.eye(len(x))
        step = _THIRD_DERIVATIVE_STEP / max(np.abs(v).max(), TINY)
        ahead = self.hessian_times(x + step * v * x, identity)
        behind = self.hessian_times(x - step * v * x, identity)
        matrix = (ahead + behind) / 2 * (weight + np.add.outer(v, v)) + (ahead - behind) / (2 * step)
        return Symmetric.of_dense((matrix + matrix.T) / 2)
