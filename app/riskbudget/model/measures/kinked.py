"""Measures with kinks: R(x) is the largest q' losses x over a convex set of weights q >= 0 on T scenarios.

Each q that reaches the maximum gives a subgradient losses' q. At a kink there are many, and so contributions depend on
the choice of q. Those q form a face of the set. The solver works on a smoothed measure, narrows the smoothing step by
step, and reads from it which face the optimum lies on. See Nesterov, "Smooth minimization of non-smooth functions"
(2005).

A new measure gives its maximising q, a test for its set, and its smoothed form at one portfolio, a `Rounded`.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from riskbudget.model.arrays import TINY, Array, Indices
from riskbudget.model.measures.base import Measure
from riskbudget.model.symmetric import Symmetric

TIE = 1e-12  # of the largest loss: two losses this close differ only by rounding
SET_TOLERANCE = 1e-11  # how far outside their set scenario weights may lie: a tenth of what the verifier allows
NEAR_KINK = 30.0  # widths within which a scenario still bends the smoothed measure
_LEAST_DEVIATION = 0.03  # of the largest loss
_SHORTFALL_TOLERANCE = 1e-10  # of the largest loss; a tenth of what the verifier allows


@dataclass(frozen=True)
class Face:
    """The scenario weights `weights + moved(t)` all reach the maximum at a portfolio for which `ties @ x` is 0."""

    weights: Array
    ties: Array  # (m, d)
    room: Array  # about how far each t may go before the weights leave their set
    moved: Callable[[Array], Array]  # linear, with moved(t) @ losses = t @ ties

    @classmethod
    def of_tied_losses(cls, losses: Array, weights: Array, tied: Indices, room: Array) -> Face:
        """The `tied` scenarios lose the same, and pass weight among themselves so that all of it sums to 1."""
        parts = room / max(room.sum(), TINY)

        def moved(t: Array) -> Array:
            return scattered(t - parts * t.sum(), tied, len(losses))

        summing_to_one = weights + scattered(parts * (1 - weights.sum()), tied, len(losses))
        return cls(summing_to_one, losses[tied] - parts @ losses[tied], room, moved)


class Rounded(ABC):
    """A smoothed measure at one portfolio."""

    value: float
    weights: Array  # the q behind its gradient, which lies in the exact measure's set

    @property
    @abstractmethod
    def root(self) -> Array:
        """The Hessian is root' root. The narrower the smoothing, the fewer its rows."""

    @abstractmethod
    def third(self, direction: Array) -> Array:
        """The Hessian's derivative along `direction`."""

    @abstractmethod
    def face(self, threshold: float) -> Face | None:
        """A guess at the face. A weight within this fraction of an end of its range is put on that end."""

    def hessian_times(self, rows: Array) -> Array:
        return rows @ self.root.T @ self.root

    def curvature(self, x: Array, weight: float, v: Array) -> Symmetric:
        hessian = self.root.T @ self.root
        hessian *= weight + np.add.outer(v, v)
        return Symmetric.of_dense(hessian + self.third(v * x) if v.any() else hessian)


@dataclass(frozen=True)
class Kinked(Measure):
    losses: Array  # (T, d)

    is_convex = True

    @property
    def kinked(self) -> Kinked:
        return self

    @abstractmethod
    def scenario_weights(self, x: Array) -> Array:
        """A q that reaches the maximum, for one portfolio or for one a row."""

    @abstractmethod
    def allows(self, q: Array) -> bool:
        """Whether `q`, which is not negative, is in the set."""

    @abstractmethod
    def rounded(self, x: Array, width: float) -> Rounded:
        """With each kink rounded over this range of the portfolio's loss."""

    def is_curved(self, x: Array) -> bool:
        """Whether it has a Hessian here that is not zero. Most such measures are flat between their kinks."""
        return False

    def smoothed(self, width: float) -> Smoothed:
        return Smoothed(self, width)

    def is_subgradient(self, x: Array, q: Array) -> bool:
        """Whether `q` is in the set, and reaches the maximum."""
        loss = self.losses @ x
        reaches = q @ loss >= self.value(x) - _SHORTFALL_TOLERANCE * np.abs(loss).max()
        return bool(reaches and q.min() >= 0 and self.allows(q))

    def on(self, assets: Indices, size: int) -> Kinked:
        return replace(self, losses=self.losses[:, assets])

    def loss_deviation(self, x: Array) -> float:
        """The natural unit of a width. It has a floor, for a hedge that loses the same in every scenario."""
        loss = self.losses @ x
        return max(float(np.std(loss)), _LEAST_DEVIATION * float(np.abs(loss).max()), TINY)

    def gradient(self, x: Array) -> Array:
        return self.scenario_weights(x) @ self.losses

    def hessian_times(self, x: Array, rows: Array) -> Array:
        return self.rounded(x, 0.0).hessian_times(rows) if self.is_curved(x) else np.zeros_like(rows)

    def curvature(self, x: Array, weight: float, v: Array) -> Symmetric:
        if self.is_curved(x):
            return self.rounded(x, 0.0).curvature(x, weight, v)
        return Symmetric.of_dense(np.zeros((len(x), len(x))))

    def riskless_marginals(self, size: int) -> Array:
        return np.zeros(size) if self.is_never_negative else self.losses.mean(axis=0)


class Smoothed(Measure):
    """A smooth stand-in for a kinked measure. It is only nearly homogeneous."""

    def __init__(self, exact: Kinked, width: float) -> None:
        self.exact = exact
        self.width = width
        self._last: tuple[Array, Rounded] | None = None  # a solver asks for several derivatives at each point

    def at(self, x: Array) -> Rounded:
        if self._last is None or not np.array_equal(self._last[0], x):
            self._last = x.copy(), self.exact.rounded(x, self.width)
        return self._last[1]

    def value(self, x: Array) -> float:
        return self.at(x).value

    def gradient(self, x: Array) -> Array:
        weights = self.at(x).weights if x.ndim == 1 else np.array([self.at(row).weights for row in x])
        return weights @ self.exact.losses

    def hessian_times(self, x: Array, rows: Array) -> Array:
        return self.at(x).hessian_times(rows)

    def curvature(self, x: Array, weight: float, v: Array) -> Symmetric:
        return self.at(x).curvature(x, weight, v)


def scattered(values: Array, places: Indices, size: int) -> Array:
    """Zero but at `places`."""
    full = np.zeros(size)
    full[places] = values
    return full


def snapped(fractions: Array, threshold: float) -> tuple[Array, Indices]:
    """With those near 0 or 1 rounded, and where the others are."""
    is_between = (fractions > threshold) & (fractions < 1 - threshold)
    return np.where(is_between, fractions, fractions.round()), np.flatnonzero(is_between)
