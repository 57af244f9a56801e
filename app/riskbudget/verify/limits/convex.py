"""value(x) <= high, for a smooth convex function. A subclass gives that function and its gradient."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.verify.limits.base import RangeLimit
from riskbudget.verify.limits.rows import RowLimit
from riskbudget.verify.rounding import tangent_constant


@dataclass(frozen=True, kw_only=True)
class ConvexLimit(RangeLimit):
    @abstractmethod
    def gradient(self, x: Array) -> Array: ...

    def term_size(self, x: Array) -> Array:
        size: Array = np.abs(self.value(x))
        return size

    def distance(self, x: Array) -> Array:
        """The value may change at any rate."""
        return np.zeros(len(x))

    def tangent(self, point: Array) -> RowLimit:
        """Every portfolio that meets the limit meets this one."""
        slopes = self.gradient(point)
        offset = tangent_constant(float(self.value(point)), slopes, point)
        return RowLimit(name="", low=-np.inf, high=self.high, coefficients=slopes, offset=offset)
