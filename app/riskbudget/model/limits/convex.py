"""A cap on any smooth convex function of the weights. Its tangents are linear limits, so proofs need nothing more."""

from __future__ import annotations

from dataclasses import dataclass

from riskbudget.model.arrays import Array
from riskbudget.model.limits.base import SmoothLimit
from riskbudget.model.limits.rows import Row


@dataclass(frozen=True, kw_only=True)
class ConvexLimit(SmoothLimit):
    """It has no `low`."""

    def tangent(self, point: Array, name: str) -> Row:
        """Every portfolio that meets the limit meets this one."""
        slopes = self.gradient(point)
        offset = float(self.value(point) - slopes @ point)
        return Row(name=name, subject=self.subject, coefficients=slopes, offset=offset, high=self.high)
