"""Linear limits: the net exposure, `min_return`, and limits on the weight of a group or the exposure to a factor."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskbudget.model.arrays import TINY, Array
from riskbudget.model.limits.base import ScalarLimit

NET_EXPOSURE = "net_exposure"
MIN_RETURN = "min_return"


@dataclass(frozen=True, kw_only=True)
class Row(ScalarLimit):
    """On coefficients'x + offset."""

    coefficients: Array
    offset: float = 0.0

    @classmethod
    def net_exposure(cls, size: int, low: float = 1.0, high: float = 1.0) -> Row:
        return cls(name=NET_EXPOSURE, subject="the sum of the weights", coefficients=np.ones(size), low=low, high=high)

    @cached_property
    def unit(self) -> float:
        return max(float(np.abs(self.coefficients).max()), TINY)

    def value(self, x: Array) -> Array:
        return x @ self.coefficients + self.offset
