"""Limits on a volatility: the portfolio's own, which is measured from zero, or its tracking error."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.covariance import Covariance, variances
from riskbudget.model.limits.base import LimitInputs, SmoothLimit
from riskbudget.model.measures.elliptical import Elliptical
from riskbudget.model.symmetric import Symmetric

MAX_VOLATILITY = "max_volatility"
MAX_TRACKING_ERROR = "max_tracking_error"
TARGET_VOLATILITY = "target_volatility"


@dataclass(frozen=True, kw_only=True)
class Norm(SmoothLimit):
    """On sqrt((x - centre)' S (x - centre)). It always has a `high`; a target has a `low` too."""

    covariance: Covariance
    centre: Array

    @classmethod
    def of(cls, inputs: LimitInputs, **data: Any) -> Self:
        return super().of(inputs, covariance=inputs.covariance, centre=inputs.centre, **data)

    @cached_property
    def _volatility(self) -> Elliptical:
        return Elliptical.volatility(self.covariance)

    @property
    def unit(self) -> float:
        return self.high

    def value(self, x: Array) -> Array:
        return np.sqrt(variances(self.covariance, x - self.centre))

    def gradient(self, x: Array) -> Array:
        return self._volatility.gradient(x - self.centre)

    def curvature(self, x: Array, weight: float) -> Symmetric:
        return self._volatility.curvature(x - self.centre, weight, np.zeros_like(x))
