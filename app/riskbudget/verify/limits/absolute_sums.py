"""sum|x - centre| <= high: gross exposure, and turnover."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.limits.absolute_sums import AbsoluteSum
from riskbudget.verify.limits.base import RangeLimit
from riskbudget.verify.limits.rows import RowLimit
from riskbudget.verify.ray import Ray, Scales
from riskbudget.verify.rounding import EASE, exact_sum, up


@dataclass(frozen=True, kw_only=True)
class SumLimit(RangeLimit):
    checks = AbsoluteSum

    centre: Array

    def value(self, x: Array) -> Array:
        total: Array = np.abs(x - self.centre).sum(axis=-1)
        return total

    def term_size(self, x: Array) -> Array:
        return self.value(x)

    def scales(self, ray: Ray) -> Scales:
        pieces = ray.absolute_sums([(np.ones_like(self.centre), self.centre)])
        return Scales.where(pieces.slopes, self.high - pieces.intercepts + EASE)

    def most_traded(self, net: RowLimit) -> tuple[float, float]:
        """The most that can be bought, and sold, from the centre.

        Their sum is at most the cap, and their difference is the change in the net exposure.
        """
        bought = exact_sum(self.high, net.high, -self.centre) / 2
        sold = exact_sum(self.high, -net.low, self.centre) / 2
        if net.low != net.high:
            bought, sold = min(bought, self.high), min(sold, self.high)
        return float(up(bought + EASE)), float(up(sold + EASE))
