"""A least size for each position, and a most count of them. Neither has any tolerance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.limits.positions import LeastPosition, PositionCount
from riskbudget.verify.limits.base import Limit, RangeLimit


@dataclass(frozen=True, kw_only=True)
class SizeLimit(Limit):
    checks = LeastPosition

    sizes: Array

    def is_met(self, x: Array) -> bool:
        return bool(((x == 0) | (np.abs(x) >= self.sizes)).all())


@dataclass(frozen=True, kw_only=True)
class CountLimit(RangeLimit):
    checks = PositionCount

    def value(self, x: Array) -> Array:
        count: Array = (x != 0).sum(axis=-1) * 1.0
        return count

    def term_size(self, x: Array) -> Array:
        return self.value(x)

    def distance(self, x: Array) -> Array:
        """A position may be as small as one likes."""
        return np.zeros(len(x))
