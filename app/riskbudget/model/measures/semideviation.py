"""Semideviation on T past scenarios: sqrt(sum_t max(l_t, 0)^2 / (T - 1)), where l is the loss less its mean.

See Markowitz, "Portfolio Selection" (1959), chapter 9.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import TINY, Array
from riskbudget.model.covariance import DenseCovariance
from riskbudget.model.measures.base import Measure
from riskbudget.model.measures.elliptical import Elliptical
from riskbudget.model.symmetric import Symmetric


@dataclass(frozen=True)
class Semideviation(Measure):
    centred_losses: Array  # (T, d)

    is_convex = True

    @property
    def is_never_negative(self) -> bool:
        return True

    @property
    def parameters(self) -> list[float]:
        return [1, 0, 0]

    def gradient(self, x: Array) -> Array:
        shortfall = np.maximum(x @ self.centred_losses.T, 0)
        norm = np.sqrt(np.square(shortfall).sum(axis=-1, keepdims=True) * (len(self.centred_losses) - 1))
        gradient: Array = shortfall @ self.centred_losses / np.maximum(norm, TINY)
        return gradient

    def hessian_times(self, x: Array, rows: Array) -> Array:
        return self._near(x).hessian_times(x, rows)

    def curvature(self, x: Array, weight: float, v: Array) -> Symmetric:
        return self._near(x).curvature(x, weight, v)

    def _near(self, x: Array) -> Elliptical:
        """While the same scenarios fall short, semideviation is a volatility."""
        short = self.centred_losses[self.centred_losses @ x > 0]
        return Elliptical.volatility(DenseCovariance(short.T @ short / (len(self.centred_losses) - 1)))
