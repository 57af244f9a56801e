"""Risk measures that are positively homogeneous, R(ax) = a R(x) for a > 0.

By Euler's theorem such a risk is the sum of its contributions c_i(x) = x_i g_i(x), with g the gradient of R.
With H the Hessian of R and T its third derivative, a weighted sum v'c(x) has

    gradient  v*g + H (v*x),        Hessian  diag(v) H + H diag(v) + T[v*x].
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy import special

from riskbudget.model.arrays import Array
from riskbudget.model.covariance import Covariance, volatility
from riskbudget.model.symmetric import Symmetric

_DIFFERENCE_STEP = 1e-5  # of the largest weight: near the cube root of rounding, the best for a central difference


class RiskMeasure(ABC):
    """Subclass this for a risk measure of your own, and pass an instance as a problem's `risk_measure`.

    It must be smooth and positively homogeneous. `weights` is a vector in the order of the problem's `assets`.
    """

    @abstractmethod
    def value(self, weights: Array) -> float:
        """The portfolio's risk."""

    @abstractmethod
    def gradient(self, weights: Array) -> Array:
        """The derivative of the risk in each weight."""


class Measure(ABC):
    """What the solver asks of a measure."""

    @abstractmethod
    def gradient(self, x: Array) -> Array:
        """g, for one portfolio or for one a row."""

    @abstractmethod
    def hessian_times(self, x: Array, rows: Array) -> Array:
        """rows H."""

    @abstractmethod
    def curvature(self, x: Array, weight: float, v: Array) -> Symmetric:
        """The Hessian of weight * R(x) + v'c(x)."""

    def value(self, x: Array) -> float:
        return float(x @ self.gradient(x))

    def contributions(self, x: Array) -> Array:
        return x * self.gradient(x)


@dataclass(frozen=True)
class Elliptical(Measure):
    """R = multiple * sqrt(x'Sx) - mean'x: volatility, and normal or Student t VaR and CVaR."""

    covariance: Covariance
    multiple: float
    mean: Array

    def gradient(self, x: Array) -> Array:
        cov_x = self.covariance.times(x)
        variance = np.maximum((x * cov_x).sum(axis=-1, keepdims=True), 1e-300)
        gradient: Array = cov_x * (self.multiple / np.sqrt(variance)) - self.mean
        return gradient

    def value(self, x: Array) -> float:
        return self.multiple * volatility(self.covariance, x) - float(self.mean @ x)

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


@dataclass(frozen=True)
class OwnMeasure(Measure):
    """A user's measure, with its higher derivatives taken by differences of its gradient."""

    own: RiskMeasure

    def gradient(self, x: Array) -> Array:
        rows = [self.own.gradient(row.copy()) for row in np.atleast_2d(x)]
        return np.array(rows, dtype=float).reshape(x.shape)

    def value(self, x: Array) -> float:
        return float(self.own.value(x.copy()))

    def hessian_times(self, x: Array, rows: Array) -> Array:
        steps = _DIFFERENCE_STEP * np.abs(x).max() / np.maximum(np.abs(rows).max(axis=-1, keepdims=True), 1e-300)
        product: Array = (self.gradient(x + steps * rows) - self.gradient(x - steps * rows)) / (2 * steps)
        return product

    def curvature(self, x: Array, weight: float, v: Array) -> Symmetric:
        identity, step = np.eye(len(x)), 100 * _DIFFERENCE_STEP / max(np.abs(v).max(), 1e-300)
        ahead, behind = (self.hessian_times(x + sign * step * v * x, identity) for sign in (1, -1))
        matrix = (ahead + behind) / 2 * (weight + np.add.outer(v, v)) + (ahead - behind) / (2 * step)
        return Symmetric.of_dense((matrix + matrix.T) / 2)
