"""A covariance S, dense or as a factor model S = B F B' + diag(specific).

With exposures f = B'x, factor j contributes f_j (F f)_j to the variance: its exposure times its marginal risk.
What the factors leave, x' diag(specific) x, is the specific variance.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskbudget.model.arrays import Array, Indices, Mask
from riskbudget.model.symmetric import Symmetric

RISKLESS_VARIANCE = 1e-20  # of the largest variance: what rounding leaves of a constant return


@dataclass(frozen=True)
class DenseCovariance:
    matrix: Array

    @cached_property
    def diagonal(self) -> Array:
        return np.diag(self.matrix).copy()

    def times(self, x: Array) -> Array:
        """Sx, for one portfolio or for one a row."""
        return x @ self.matrix

    def columns(self, indices: Indices) -> Array:
        """S[:, indices]."""
        return self.matrix[:, indices]

    def weighted(self, v: Array) -> Symmetric:
        """The matrix of the form sum_i v_i x_i (Sx)_i, whose entries are S_ij (v_i + v_j) / 2."""
        matrix = np.add.outer(v / 2, v / 2)
        matrix *= self.matrix
        return Symmetric.of_dense(matrix)

    def on(self, assets: Indices) -> DenseCovariance:
        return DenseCovariance(self.matrix[np.ix_(assets, assets)])

    def with_cash(self) -> DenseCovariance:
        """With a riskless asset added last."""
        return DenseCovariance(np.pad(self.matrix, (0, 1)))


@dataclass(frozen=True)
class FactorCovariance:
    exposures: Array  # (k, d), to uncorrelated factors of variance 1
    specific: Array

    @cached_property
    def diagonal(self) -> Array:
        common: Array = np.square(self.exposures).sum(axis=0)
        return common + self.specific

    def times(self, x: Array) -> Array:
        return (x @ self.exposures.T) @ self.exposures + x * self.specific

    def columns(self, indices: Indices) -> Array:
        block = self.exposures.T @ self.exposures[:, indices]
        block[indices, np.arange(len(indices))] += self.specific[indices]
        return block

    def weighted(self, v: Array) -> Symmetric:
        return Symmetric(None, v * self.specific, self.exposures * v, self.exposures)

    def on(self, assets: Indices) -> FactorCovariance:
        return FactorCovariance(self.exposures[:, assets], self.specific[assets])

    def with_cash(self) -> FactorCovariance:
        return FactorCovariance(np.pad(self.exposures, ((0, 0), (0, 1))), np.append(self.specific, 0.0))


Covariance = DenseCovariance | FactorCovariance


@dataclass(frozen=True)
class Factors:
    """The factors as the client named them. `FactorCovariance` holds the same model, rotated."""

    names: tuple[str, ...]
    loadings: Array  # B', of shape (k, d)
    covariance: Array  # F

    @cached_property
    def marginal_loadings(self) -> Array:
        """F B', which maps weights to each factor's marginal variance."""
        return self.covariance @ self.loadings

    def contributions(self, x: Array) -> Array:
        """To the variance, for one portfolio or for one a row."""
        exposures = x @ self.loadings.T
        return exposures * (exposures @ self.covariance)


def variances(covariance: Covariance, x: Array) -> Array:
    """For one portfolio or for one a row."""
    variance: Array = np.maximum(np.vecdot(x, covariance.times(x)), 0.0)
    return variance


def volatility(covariance: Covariance, x: Array) -> float:
    return float(np.sqrt(variances(covariance, x)))


def undiversified_volatility(covariance: Covariance, x: Array) -> float:
    """What the volatility would be if all positions moved together."""
    return float(np.abs(x) @ np.sqrt(covariance.diagonal))


def riskless_assets(covariance: Covariance) -> Mask:
    riskless: Mask = covariance.diagonal <= RISKLESS_VARIANCE * covariance.diagonal.max()
    return riskless
