"""Bounds on single weights: `long_only`, `min_weight`, `max_weight`, and their like for active weights."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.limits.base import Breach, Limit

ACTIVE_BOUNDS = ("min_active_weight", "max_active_weight")  # stated from the benchmark, and held as bounds on weights


@dataclass(frozen=True, kw_only=True)
class WeightBounds(Limit):
    lower: Array
    upper: Array

    @classmethod
    def floor(cls, name: str, lower: Array) -> WeightBounds:
        return cls(name=name, lower=lower, upper=np.full(len(lower), np.inf))

    @classmethod
    def cap(cls, name: str, upper: Array) -> WeightBounds:
        return cls(name=name, lower=np.full(len(upper), -np.inf), upper=upper)

    def excess(self, x: Array) -> Array:
        excess: Array = np.maximum(self.lower - x, x - self.upper).max(axis=-1)
        return excess

    def breaches(self, x: Array, assets: tuple[str, ...]) -> list[Breach]:
        """The worst first."""
        outside = np.flatnonzero(~((x >= self.lower) & (x <= self.upper)))
        distances = np.maximum(self.lower - x, x - self.upper)[outside]
        return [
            Breach.of_range(self.name, f"the weight of {assets[i]!r}", x[i], self.lower[i], self.upper[i])
            for i in outside[np.argsort(-distances, kind="stable")]
        ]
