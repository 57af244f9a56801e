"""Costs in proportion to what is traded."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.costs.base import Cost, CostForm
from riskbudget.model.limits.absolute_sums import MAX_TURNOVER


@dataclass(frozen=True, kw_only=True)
class TransactionCost(Cost):
    """rates'|x - current|."""

    def value(self, x: Array, current: Array) -> Array:
        cost: Array = np.abs(x - current) @ self.rates
        return cost

    def form(self, current: Array) -> CostForm:
        return CostForm(np.zeros_like(current), kinks={MAX_TURNOVER: self.rates})
