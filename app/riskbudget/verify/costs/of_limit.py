"""The value of a convex limit as a cost. No request has one: it proves how far a remedy must move that limit."""

from __future__ import annotations

from dataclasses import dataclass

from riskbudget.model.arrays import Array
from riskbudget.model.costs.of_limit import LimitAsCost
from riskbudget.verify.costs.base import Cost, Minorant, SmoothCost
from riskbudget.verify.covariance import Covariance
from riskbudget.verify.limits import read_limit
from riskbudget.verify.limits.convex import ConvexLimit
from riskbudget.verify.reading import Rejected


@dataclass(frozen=True, kw_only=True)
class LimitCost(SmoothCost):
    checks = LimitAsCost

    limit: ConvexLimit
    unit: float

    @classmethod
    def read(cls, term: LimitAsCost, covariance: Covariance) -> Cost:
        if not isinstance(limit := read_limit(term.limit, covariance), ConvexLimit):
            raise Rejected(f"the limit {term.name!r} is not known to be convex")
        return cls(name=term.name, rates=term.rates, limit=limit, unit=term.limit.unit)

    def value(self, x: Array, current: Array) -> float:
        return float(self.limit.value(x)) / self.unit

    def gradient(self, x: Array, current: Array) -> Array:
        return self.limit.gradient(x) / self.unit

    def minorant(self, current: Array) -> Minorant:
        raise Rejected("the value of a limit may be negative, so a proof cannot leave it out")
