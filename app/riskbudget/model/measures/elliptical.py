"""Volatility, and VaR and CVaR under a normal or Student t law. All are

    R(x) = multiple * sqrt(x'Sx) - mean'x.

The multiples are those of McNeil, Frey and Embrechts, "Quantitative Risk Management" (2015), chapter 2.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from riskbudget.model.arrays import TINY, Array, Indices
from riskbudget.model.covariance import Covariance, volatility
from riskbudget.model.measures.base import Measure
from riskbudget.model.symmetric import Symmetric


@dataclass(frozen=True)
class Elliptical(Measure):
    covariance: Covariance
    multiple: float
    mean: Array

    is_convex = True

    @classmethod
    def volatility(cls, covariance: Covariance) -> Elliptical:
        return cls(covariance, 1.0, np.zeros(len(covariance.diagonal)))

    @property
    def is_never_negative(self) -> bool:
        return not self.mean.any()

    @property
    def elliptical(self) -> Elliptical:
        return self

    @property
    def parameters(self) -> list[float]:
        return [0, self.multiple, 0]

    def value(self, x: Array) -> float:
        return self.multiple * volatility(self.covariance, x) - float(self.mean @ x)

    def gradient(self, x: Array) -> Array:
        cov_x = self.covariance.times(x)
        variance = np.maximum((x * cov_x).sum(axis=-1, keepdims=True), TINY)
        gradient: Array = cov_x * (self.multiple / np.sqrt(variance)) - self.mean
        return gradient

    def hessian_times(self, x: Array, rows: Array) -> Array:
        cov_x = self.covariance.times(x)
        variance = x @ cov_x
        product: Array = self.covariance.times(rows) - np.multiply.outer(rows @ cov_x / variance, cov_x)
        return product * float(self.multiple / np.sqrt(variance))

    def curvature(self, x: Array, weight: float, v: Array) -> Symmetric:
        # The risk is the sum of the contributions, so all is the Hessian of q / sigma with q = x' diag(v) S x.
        v = v + weight
        cov_x = self.covariance.times(x)
        variance = x @ cov_x
        share = (v * x) @ cov_x / variance
        slope = v * cov_x + self.covariance.times(v * x)
        factor = self.multiple / np.sqrt(variance)
        weighted = self.covariance.weighted(factor * (2 * v - share))
        return weighted.plus_outer(factor / variance * (3 * share * cov_x - 2 * slope), cov_x)

    def riskless_marginals(self, size: int) -> Array:
        return -self.mean

    def on(self, assets: Indices, size: int) -> Elliptical:
        return Elliptical(self.covariance.on(assets), self.multiple, self.mean[assets])


def tail_multiple(conditional: bool, confidence: float, dof: float | None) -> float:
    """VaR, or CVaR if `conditional`, of a return with mean 0 and variance 1: normal, or Student t with `dof`."""
    if dof is None:
        quantile = special.ndtri(confidence)
        density = np.exp(-(quantile**2) / 2) / np.sqrt(2 * np.pi)
        return float(density / (1 - confidence) if conditional else quantile)
    quantile = special.stdtrit(dof, confidence)
    density = np.exp(-(dof + 1) / 2 * np.log1p(quantile**2 / dof) - special.betaln(dof / 2, 0.5)) / np.sqrt(dof)
    shortfall = density / (1 - confidence) * (dof + quantile**2) / (dof - 1)
    return float((shortfall if conditional else quantile) * np.sqrt((dof - 2) / dof))
