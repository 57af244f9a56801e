"""lower <= x <= upper, with no tolerance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.limits.bounds import WeightBounds
from riskbudget.verify.limits.base import Limit
from riskbudget.verify.ray import Ray, Scales
from riskbudget.verify.rounding import EASE


@dataclass(frozen=True, kw_only=True)
class BoundsLimit(Limit):
    checks = WeightBounds

    lower: Array
    upper: Array

    def is_met(self, x: Array) -> bool:
        return bool(((self.lower <= x) & (x <= self.upper)).all())

    def distance(self, x: Array) -> Array:
        distance: Array = np.maximum(self.lower - x, x - self.upper).max(axis=-1)
        return distance

    def scales(self, ray: Ray) -> Scales:
        under_caps = Scales.where(ray.direction - ray.axes, self.upper - ray.origin + EASE)
        over_floors = Scales.where(-ray.direction - ray.axes, ray.origin - self.lower + EASE)
        return under_caps & over_floors
