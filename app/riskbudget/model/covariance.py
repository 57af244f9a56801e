"""A covariance S, dense or as a factor model S = B'B + diag(specific) with B of shape (k, d)."""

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


Covariance = DenseCovariance | FactorCovariance


def volatility(covariance: Covariance, x: Array) -> float:
    return float(np.sqrt(max(float(x @ covariance.times(x)), 0.0)))


def riskless_assets(covariance: Covariance) -> Mask:
    riskless: Mask = covariance.diagonal <= RISKLESS_VARIANCE * covariance.diagonal.max()
    return riskless
