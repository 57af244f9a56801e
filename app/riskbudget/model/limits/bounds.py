"""Bounds on single weights: `long_only`, `min_weight`, `max_weight`, and their like for active weights."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.limits.base import Breach, Limit, LimitInputs


@dataclass(frozen=True, kw_only=True)
class WeightBounds(Limit):
    lower: Array
    upper: Array

    @classmethod
    def of(cls, inputs: LimitInputs) -> WeightBounds | None:
        """A bound on active weights is held as one on the weights."""
        entry, ends = inputs.entry, inputs.centre + inputs.value
        bounds = cls.floor(entry.field, ends) if "min" in entry.ends else cls.cap(entry.field, ends)
        return replace(bounds, entry=entry) if np.isfinite(ends).any() else None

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
            Breach(self.name, f"the weight of {assets[i]!r}", x[i], self.lower[i], self.upper[i], self.entry)
            for i in outside[np.argsort(-distances, kind="stable")]
        ]
