"""The covariance S, dense or as a factor model S = E'E + diag(specific), and the volatility sqrt(x'Sx)."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from riskbudget.model import covariance as model
from riskbudget.model.arrays import Array, Indices
from riskbudget.verify.matrices import Matrix
from riskbudget.verify.rounding import EPSILON, RISKLESS

_ROWS_AT_ONCE = 32  # so that their absolute values stay in the cache


class Covariance(ABC):
    source: model.Covariance
    variances: Array

    @abstractmethod
    def times(self, x: Array) -> Array:
        """Sx, for one portfolio or for one a row."""

    @abstractmethod
    def term_sizes(self, x: Array) -> Array:
        """What the terms of each entry of Sx add up to in size."""

    @abstractmethod
    def rows(self, assets: Indices) -> Array: ...

    @abstractmethod
    def weighted(self, v: Array) -> Matrix:
        """The matrix of sum_i v_i x_i (Sx)_i."""

    @cached_property
    def volatilities(self) -> Array:
        return np.sqrt(self.variances)

    def volatility(self, x: Array) -> Array:
        volatility: Array = np.sqrt(np.maximum(np.vecdot(x, self.times(x)), 0.0))
        return volatility

    def undiversified(self, x: Array) -> float:
        """What the volatility would be if all positions moved together."""
        return float(np.abs(x) @ self.volatilities)

    def most_volatility(self, x: Array) -> float:
        """No less than the volatility, even where the variance is mostly rounding."""
        return float(np.sqrt(self.volatility(x) ** 2 + len(x) * EPSILON * self.undiversified(x) ** 2))

    def tangent(self, x: Array) -> Array:
        """An h with volatility(y) >= h'y for every y, by Cauchy-Schwarz. It touches at x, or is zero."""
        scaled: Array = np.ldexp(x, -np.frexp(np.abs(x).max())[1])  # exactly, or the variance could underflow
        if self.volatility(scaled) > RISKLESS * self.undiversified(scaled):
            return self.times(scaled) / self.most_volatility(scaled)
        return np.zeros_like(x)


class Dense(Covariance):
    def __init__(self, source: model.DenseCovariance) -> None:
        self.source = source
        self.matrix = source.matrix
        self.variances = np.diag(source.matrix)

    def times(self, x: Array) -> Array:
        return x @ self.matrix

    def term_sizes(self, x: Array) -> Array:
        sizes = np.zeros(x.shape)
        for start in range(0, len(self.matrix), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            sizes += np.abs(x[..., rows]) @ np.abs(self.matrix[rows])
        return sizes

    def rows(self, assets: Indices) -> Array:
        return self.matrix[assets]

    def weighted(self, v: Array) -> Matrix:
        dense = np.add.outer(v / 2, v / 2)
        dense *= self.matrix
        no_rows = np.empty((0, len(v)))
        return Matrix(np.zeros(len(v)), no_rows, no_rows, dense)


class FactorModel(Covariance):
    def __init__(self, source: model.FactorCovariance) -> None:
        self.source = source
        self.exposures = source.exposures
        self.specific = source.specific
        self.variances = np.square(source.exposures).sum(axis=0) + source.specific

    def times(self, x: Array) -> Array:
        return (x @ self.exposures.T) @ self.exposures + x * self.specific

    def term_sizes(self, x: Array) -> Array:
        exposures = np.abs(self.exposures)
        sizes: Array = (exposures @ np.abs(x)) @ exposures + np.abs(x) * self.specific
        return sizes

    def rows(self, assets: Indices) -> Array:
        block = self.exposures[:, assets].T @ self.exposures
        block[np.arange(len(assets)), assets] += self.specific[assets]
        return block

    def weighted(self, v: Array) -> Matrix:
        return Matrix(v * self.specific, v * self.exposures, self.exposures)


def read_covariance(source: model.Covariance) -> Covariance:
    return Dense(source) if isinstance(source, model.DenseCovariance) else FactorModel(source)
