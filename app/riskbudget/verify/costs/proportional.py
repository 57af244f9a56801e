"""Costs in proportion to what is traded."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.costs.proportional import TransactionCost
from riskbudget.model.limits.absolute_sums import MAX_TURNOVER
from riskbudget.verify.costs.base import Cost, Minorant


@dataclass(frozen=True, kw_only=True)
class EachWayCost(Cost):
    checks = TransactionCost

    def value(self, x: Array, current: Array) -> float:
        return float(self.rates @ np.abs(x - current))

    def minorant(self, current: Array) -> Minorant:
        return Minorant(np.zeros_like(current), kinks={MAX_TURNOVER: self.rates})
