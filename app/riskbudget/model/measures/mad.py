"""Mean absolute deviation on T past scenarios: mean(|l|), where l is the portfolio's loss less its mean.

Since l sums to 0 this is 2 * mean(max(l, 0)), the largest q'l over 0 <= q_t <= 2 / T. See Konno and Yamazaki,
"Mean-absolute deviation portfolio optimization model" (1991). The smoothed measure has a softplus for the max.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from riskbudget.model.arrays import Array
from riskbudget.model.measures.kinked import NEAR_KINK, TIE, Face, Kinked, Rounded, scattered, snapped


@dataclass(frozen=True)
class MeanAbsoluteDeviation(Kinked):
    """Each asset's `losses` are less their mean."""

    @property
    def cap(self) -> float:
        return 2 / len(self.losses)

    @property
    def is_never_negative(self) -> bool:
        return True

    @property
    def parameters(self) -> list[float]:
        return [2, 0, 0]

    def scenario_weights(self, x: Array) -> Array:
        """A scenario that ties with the mean gets half of the cap, and so counts neither as a loss nor as a gain."""
        loss = x @ self.losses.T
        is_tied = np.abs(loss) <= TIE * np.abs(loss).max(axis=-1, keepdims=True)
        return self.cap * np.where(is_tied, 0.5, loss > 0)

    def allows(self, q: Array) -> bool:
        return bool(q.max() <= self.cap)

    def rounded(self, x: Array, width: float) -> Rounded:
        return _RoundedMAD(self.losses, x, self.cap, width)


class _RoundedMAD(Rounded):
    def __init__(self, losses: Array, x: Array, cap: float, width: float) -> None:
        self._losses, self._cap = losses, cap
        excess = losses @ x / width
        self._fractions = special.expit(excess)
        self.weights = cap * self._fractions
        self.value = cap * width * float(np.logaddexp(0, excess).sum())
        self._near = np.flatnonzero(np.abs(excess) <= NEAR_KINK)
        inside, outside = self._fractions[self._near], special.expit(-excess[self._near])
        self._slope: Array = cap * inside * outside / width
        self._bend: Array = self._slope * (outside - inside) / width

    @cached_property
    def root(self) -> Array:
        return np.sqrt(self._slope)[:, None] * self._losses[self._near]

    def third(self, direction: Array) -> Array:
        near = self._losses[self._near]
        return (near.T * (self._bend * (near @ direction))) @ near

    def face(self, threshold: float) -> Face:
        fractions, tied = snapped(self._fractions, threshold)
        room = self._cap * fractions[tied] * (1 - fractions[tied])
        return Face(self._cap * fractions, self._losses[tied], room, lambda t: scattered(t, tied, len(fractions)))
