"""low <= volatility(x - centre) <= high: caps on volatility and on tracking error, and a volatility target."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import TINY, Array
from riskbudget.model.limits.norms import Norm
from riskbudget.verify.covariance import Covariance
from riskbudget.verify.limits.base import Limit, RangeLimit, UnknownLimit
from riskbudget.verify.ray import Ray, Scales
from riskbudget.verify.rounding import EASE, MET, ROUNDING


@dataclass(frozen=True, kw_only=True)
class NormLimit(RangeLimit):
    checks = Norm

    covariance: Covariance
    centre: Array

    @classmethod
    def read(cls, block: Norm, covariance: Covariance) -> Limit:
        if block.covariance is not covariance.source:
            return UnknownLimit(name=block.name)
        return cls(name=block.name, low=block.low, high=block.high, covariance=covariance, centre=block.centre)

    @property
    def is_target(self) -> bool:
        return self.low > -np.inf

    @property
    def unit(self) -> float:
        return max(float(self.covariance.volatilities.max()), TINY)

    def value(self, x: Array) -> Array:
        return self.covariance.volatility(x - self.centre)

    def term_size(self, x: Array) -> Array:
        size: Array = np.abs(x - self.centre) @ self.covariance.volatilities
        return size

    def is_met(self, x: Array) -> bool:
        # With leverage, a volatility can be far above that of any asset.
        return super().is_met(x) or bool(self._excess(x) <= MET * min(self.high, 1.0))

    def scales(self, ray: Ray) -> Scales:
        """Any tangent of the volatility is under the cap too. Those where the ray crosses the cap lose nothing."""
        covariance, start, ease = self.covariance, ray.origin - self.centre, EASE * self.unit
        fastest = covariance.most_volatility(ray.direction) + ray.doubt(covariance.volatilities)
        scales = Scales.where(-fastest, covariance.most_volatility(start) - self.low + ease)
        for point in (ray.direction, *(start + k * ray.direction for k in self._crossings(start, ray.direction))):
            tangent = covariance.tangent(point)
            at_centre = tangent * self.centre
            scales &= ray.at_most(tangent, self.high, at_centre, ROUNDING * np.abs(at_centre), ease)
        return scales

    def _crossings(self, start: Array, direction: Array) -> list[float]:
        """Where start + k * direction has the cap's volatility; if nowhere, where it comes nearest."""
        if not start.any():
            return []
        moved = self.covariance.times(direction)
        variance = direction @ moved
        nearest = -(start @ moved) / variance
        room = np.square(self.high) - self.covariance.volatility(start + nearest * direction) ** 2
        half_width = np.sqrt(max(room, 0.0) / variance)
        return [float(nearest - half_width), float(nearest + half_width)]
