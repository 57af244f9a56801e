"""Measures with kinks: R(x) is the largest q' losses x over a polytope of scenario weights q.

Each q that reaches the maximum gives a subgradient losses' q. At a kink there are many, and so contributions depend on
the choice of q. The solver works on a smoothed measure, and narrows the smoothing step by step.
"""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from riskbudget.model.arrays import Array, Indices
from riskbudget.model.measures.base import Measure
from riskbudget.model.symmetric import Symmetric


class Smoothed(Measure):
    """A smooth stand-in for a polyhedral measure. It is only nearly homogeneous."""

    @abstractmethod
    def scenario_weights(self, x: Array) -> Array:
        """The q behind the gradient."""


@dataclass(frozen=True)
class Polyhedral(Measure):
    losses: Array  # (T, d)

    is_convex = True

    @property
    def polyhedral(self) -> Polyhedral:
        return self

    @abstractmethod
    def scenario_weights(self, x: Array) -> Array:
        """A q that reaches the maximum, for one portfolio or for one a row."""

    @abstractmethod
    def is_subgradient(self, x: Array, q: Array) -> bool:
        """Whether `q` is in the polytope, and reaches the maximum."""

    @abstractmethod
    def smoothed(self, width: float) -> Smoothed:
        """With each kink rounded over this range of the portfolio's loss."""

    def on(self, assets: Indices, size: int) -> Polyhedral:
        return replace(self, losses=self.losses[:, assets])

    def loss_deviation(self, x: Array) -> float:
        """The natural unit of a width."""
        return float(np.std(self.losses @ x))

    def gradient(self, x: Array) -> Array:
        return self.scenario_weights(x) @ self.losses

    def hessian_times(self, x: Array, rows: Array) -> Array:
        return np.zeros_like(rows)

    def curvature(self, x: Array, weight: float, v: Array) -> Symmetric:
        return Symmetric.of_dense(np.zeros((len(x), len(x))))

    def riskless_marginals(self, size: int) -> Array:
        mean: Array = self.losses.mean(axis=0)
        return mean
