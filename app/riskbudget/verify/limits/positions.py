"""A least size for each position, and a most count of them. Neither has any tolerance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.limits.positions import LeastPosition, PositionCount
from riskbudget.verify.covariance import Covariance
from riskbudget.verify.limits.base import Limit, RangeLimit


@dataclass(frozen=True, kw_only=True)
class SizeLimit(Limit):
    sizes: Array

    @classmethod
    def read(cls, block: LeastPosition, covariance: Covariance) -> SizeLimit:
        return cls(name=block.name, sizes=block.sizes)

    def is_met(self, x: Array) -> bool:
        return bool(((x == 0) | (np.abs(x) >= self.sizes)).all())


@dataclass(frozen=True, kw_only=True)
class CountLimit(RangeLimit):
    @classmethod
    def read(cls, block: PositionCount, covariance: Covariance) -> CountLimit:
        return cls(name=block.name, low=block.low, high=block.high)

    def value(self, x: Array) -> Array:
        count: Array = (x != 0).sum(axis=-1) * 1.0
        return count

    def term_size(self, x: Array) -> Array:
        return self.value(x)

    def distance(self, x: Array) -> Array:
        """A position may be as small as one likes."""
        return np.zeros(len(x))
