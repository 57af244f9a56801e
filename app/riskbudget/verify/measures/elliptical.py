"""Volatility, and VaR and CVaR under a normal or Student t law: R(a) = multiple * sqrt(a'Sa) - mean'a."""

from __future__ import annotations

from typing import Any

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.measures.elliptical import Elliptical
from riskbudget.verify.covariance import Covariance
from riskbudget.verify.measures.base import Marginals, Measure
from riskbudget.verify.reading import require


class EllipticalRisk(Measure):
    is_convex = True

    def __init__(self, source: Elliptical, covariance: Covariance) -> None:
        require(source.covariance is covariance.source, "the risk measure has a covariance of its own")
        self.covariance = covariance
        self.multiple = source.multiple
        self.mean = source.mean

    def risk(self, a: Array) -> float:
        return float(self.multiple * self.covariance.volatility(a) - self.mean @ a)

    def marginals(self, a: Array, scenario_weights: Any) -> Marginals:
        factor = self.multiple / self.covariance.volatility(a)
        values = factor * self.covariance.times(a) - self.mean
        return Marginals(values, factor * self.covariance.term_sizes(a) + np.abs(self.mean))

    def tangent(self, a: Array, scenario_weights: Any, scale: float) -> Array:
        """Only the volatility is never negative, so only its part may be flattened."""
        return scale * self.multiple * self.covariance.tangent(a) - self.mean
