"""low <= coefficients'x + offset <= high."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskbudget.model.arrays import TINY, Array
from riskbudget.model.limits.rows import Row
from riskbudget.verify.limits.base import RangeLimit
from riskbudget.verify.ray import Ray, Scales
from riskbudget.verify.rounding import EASE


@dataclass(frozen=True, kw_only=True)
class RowLimit(RangeLimit):
    checks = Row

    coefficients: Array
    offset: float

    @cached_property
    def unit(self) -> float:
        return max(float(np.abs(self.coefficients).max()), TINY)

    def value(self, x: Array) -> Array:
        return x @ self.coefficients + self.offset

    def term_size(self, x: Array) -> Array:
        size: Array = np.abs(x) @ np.abs(self.coefficients) + abs(self.offset)
        return size

    def scales(self, ray: Ray, ease: float = EASE) -> Scales:
        under_cap = ray.at_most(self.coefficients, self.high, -self.offset, ease * self.unit)
        over_floor = ray.at_most(-self.coefficients, -self.low, self.offset, ease * self.unit)
        return under_cap & over_floor
