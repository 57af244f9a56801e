"""Historical CVaR: the largest q'l over scenario weights with 0 <= q_t <= 1 / ((1 - confidence) T) and sum(q) = 1.

Here l is the portfolio's loss in each of T scenarios. The loss at which the tail begins, the edge, is the VaR. See
Rockafellar and Uryasev, "Optimization of conditional value-at-risk" (2000). The smoothed measure replaces their
max(l - edge, 0) by a softplus, so that q_t = cap * sigmoid((l_t - edge) / width).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from riskbudget.model.arrays import TINY, Array
from riskbudget.model.measures.kinked import NEAR_KINK, SET_TOLERANCE, TIE, Face, Kinked, Rounded, snapped
from riskbudget.model.measures.roots import increasing_root

_WHOLE_NUMBER = 1e-9  # a tail of 19.999999999999996 scenarios has 20
_SATURATED = 40.0  # widths from the edge at which a sigmoid is 0 or 1 to the last digit
_EXACT_SUM = 2e-15


@dataclass(frozen=True)
class HistoricalCVaR(Kinked):
    confidence: float

    @property
    def cap(self) -> float:
        return tail_cap(self.confidence, len(self.losses))

    @property
    def parameters(self) -> list[float]:
        return [0, 0, self.confidence]

    def scenario_weights(self, x: Array) -> Array:
        return tail_weights(x @ self.losses.T, self.cap)

    def allows(self, q: Array) -> bool:
        return bool(q.max() <= self.cap and abs(q.sum() - 1) <= SET_TOLERANCE)

    def rounded(self, x: Array, width: float) -> Rounded:
        return _RoundedCVaR(self.losses, x, self.cap, width)


def tail_cap(confidence: float, count: int) -> float:
    """The most that one of so many scenarios may weigh."""
    return 1 / ((1 - confidence) * count)


def tail_weights(loss: Array, cap: float) -> Array:
    """The worst scenarios get the cap; those that tie at the edge share what is left equally."""
    place = max(loss.shape[-1] - int(1 / cap + _WHOLE_NUMBER) - 1, 0)
    edge = np.partition(loss, place, axis=-1)[..., [place]]
    tie = TIE * np.abs(loss).max(axis=-1, keepdims=True)
    beyond = loss > edge + tie
    tied = np.abs(loss - edge) <= tie
    left = np.maximum(1 - cap * beyond.sum(axis=-1, keepdims=True), 0)
    weights: Array = cap * beyond + tied * left / np.maximum(tied.sum(axis=-1, keepdims=True), 1)
    return weights


class SoftTail:
    """The smoothed CVaR of `loss`, with two derivatives of the weights of the scenarios near the edge."""

    def __init__(self, loss: Array, cap: float, width: float) -> None:
        excess, edge = _beyond_edge(loss, 1 / cap, width)
        self.fractions: Array = special.expit(excess)
        self.weights = cap * self.fractions
        self.value = edge + cap * width * float(np.logaddexp(0, excess).sum())
        self.near = np.flatnonzero(np.abs(excess) <= np.abs(excess).min() + NEAR_KINK)
        inside, outside = self.fractions[self.near], special.expit(-excess[self.near])
        self.slope: Array = cap * inside * outside / width + TINY
        self.bend: Array = self.slope * (outside - inside) / width

    def less_edge(self, near_rows: Array) -> Array:
        """From the gradients of the losses near the edge, those of their distances from it."""
        distances: Array = near_rows - self.slope @ near_rows / self.slope.sum()
        return distances


def _beyond_edge(loss: Array, tail: float, width: float) -> tuple[Array, float]:
    """Each loss beyond the edge, in widths, and the edge at which the fractions in the tail sum to `tail`."""
    if not np.isfinite(loss).all():
        return loss, np.nan
    place = len(loss) - int(tail + _WHOLE_NUMBER) - 1
    neighbours = [max(place - 1, 0), place, place + 1]
    below, at, above = np.partition(loss, neighbours)[neighbours]
    excess = (loss - at) / width

    def shortage(shift: float) -> tuple[float, float]:
        fractions = special.expit(excess - shift)
        return tail - float(fractions.sum()), float(fractions @ (1 - fractions))

    low, high = (below - at) / width, (above - at) / width
    start = high / 2 if abs(tail - round(tail)) < _WHOLE_NUMBER else 0.0
    shift = increasing_root(shortage, 1.001 * low - _SATURATED, start, 1.001 * high + _SATURATED, _EXACT_SUM * tail)
    return excess - shift, float(at + shift * width)


class _RoundedCVaR(Rounded):
    def __init__(self, losses: Array, x: Array, cap: float, width: float) -> None:
        self._losses, self._cap = losses, cap
        self._tail = SoftTail(losses @ x, cap, width)
        self.value, self.weights = self._tail.value, self._tail.weights

    @cached_property
    def _distances(self) -> Array:
        return self._tail.less_edge(self._losses[self._tail.near])

    @cached_property
    def root(self) -> Array:
        return np.sqrt(self._tail.slope)[:, None] * self._distances

    def third(self, direction: Array) -> Array:
        distances = self._distances
        return (distances.T * (self._tail.bend * (distances @ direction))) @ distances

    def face(self, threshold: float) -> Face:
        fractions, tied = snapped(self._tail.fractions, threshold)
        room = self._cap * fractions[tied] * (1 - fractions[tied])
        return Face.of_tied_losses(self._losses, self._cap * fractions, tied, room)
