"""The value of a limit as a cost, so that a search can find how low that value can go."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.costs.base import SmoothCost
from riskbudget.model.limits.base import SmoothLimit
from riskbudget.model.symmetric import Symmetric


@dataclass(frozen=True, kw_only=True)
class LimitAsCost(SmoothCost):
    """In the limit's own unit. It may be negative, so only its tangents give a bound."""

    limit: SmoothLimit

    @classmethod
    def of(cls, limit: SmoothLimit, size: int) -> LimitAsCost:
        return cls(name=limit.name, rates=np.ones(size), limit=limit)

    def value(self, x: Array, current: Array) -> Array:
        return self.limit.value(x) / self.limit.unit

    def gradient(self, x: Array, current: Array) -> Array:
        return self.limit.gradient(x) / self.limit.unit

    def curvature(self, x: Array, current: Array) -> Symmetric:
        return self.limit.curvature(x, 1 / self.limit.unit)
