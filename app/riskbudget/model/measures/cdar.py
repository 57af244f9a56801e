"""Conditional drawdown at risk: the CVaR of the drawdowns d_t = max(d_(t-1) + l_t, 0), where d_0 = 0.

Here l is the portfolio's loss in each of T periods, so d is the fall of the summed returns from their peak. See
Chekhlov, Uryasev and Zabarankin, "Drawdown measure in portfolio optimization" (2005).

A drawdown is the sum of the losses since its peak. So if the tail weighs the drawdowns by p, the measure is q'l, where
q_t is the weight of the drawdowns that run through period t. With b_t = 1 where d_t > 0, and 0 at a peak,

    q_t = b_t * (p_t + q_(t+1)).

Such q are not negative, and their falls max(q_t - q_(t+1), 0) are within the tail's cap and sum to at most 1.
There are kinks at the tail's edge, and where two peaks tie. The smoothed measure has a softplus for each max, and then
b_t is a sigmoid.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special
from scipy.linalg import lapack

from riskbudget.model.arrays import TINY, Array, Indices
from riskbudget.model.measures.cvar import SoftTail, tail_cap, tail_weights
from riskbudget.model.measures.kinked import NEAR_KINK, SET_TOLERANCE, Face, Kinked, Rounded, scattered, snapped

_NEGLIGIBLE = 1e-18  # a weight, of a sum of 1


@dataclass(frozen=True)
class CDaR(Kinked):
    confidence: float

    @property
    def cap(self) -> float:
        return tail_cap(self.confidence, len(self.losses))

    @property
    def is_never_negative(self) -> bool:
        return True

    @property
    def parameters(self) -> list[float]:
        return [4, 0, self.confidence]

    def scenario_weights(self, x: Array) -> Array:
        """Of two peaks that tie, a drawdown runs from the later."""
        summed = np.cumsum(x @ self.losses.T, axis=-1)
        drawdowns = summed - np.minimum(np.minimum.accumulate(summed, axis=-1), 0)
        from_here_on = np.cumsum(tail_weights(drawdowns, self.cap)[..., ::-1], axis=-1)
        from_next_peak_on = np.maximum.accumulate(from_here_on * (drawdowns[..., ::-1] == 0), axis=-1)
        weights: Array = (from_here_on - from_next_peak_on)[..., ::-1]
        return weights

    def allows(self, q: Array) -> bool:
        falls = np.maximum(-np.diff(q, append=0.0), 0)
        return bool(falls.max() <= self.cap * (1 + SET_TOLERANCE) and falls.sum() <= 1 + SET_TOLERANCE)

    def rounded(self, x: Array, width: float) -> Rounded:
        return _RoundedCDaR(self.losses, x, self.cap, width)


class _Carry:
    """The recursion u_t = v_t + b_(t-1) * u_(t-1), which sums v since the last peak, and its transpose."""

    def __init__(self, b: Array) -> None:
        self._bands = np.asfortranarray([np.ones_like(b), -b])

    def forward(self, v: Array) -> Array:
        u: Array = lapack.dtbtrs(self._bands, v, uplo="L", diag="U")[0]
        return u

    def backward(self, v: Array) -> Array:
        u: Array = lapack.dtbtrs(self._bands, v, uplo="L", trans="T", diag="U")[0]
        return u


class _RoundedCDaR(Rounded):
    """With the gap g_t = d_(t-1) + l_t, a drawdown is softplus(g_t), and q = backward(b * p)."""

    def __init__(self, losses: Array, x: Array, cap: float, width: float) -> None:
        self._losses, self._cap, self._width = losses, cap, width
        summed = np.cumsum(np.r_[0.0, losses @ x])
        peaks = np.logaddexp.accumulate(-summed / width)
        self._gaps = summed[1:] / width + peaks[:-1]  # in widths
        self._b: Array = special.expit(self._gaps)
        self._b[self._b < _NEGLIGIBLE] = 0.0
        self._carry = _Carry(self._b)
        self._tail = SoftTail(width * np.logaddexp(0, self._gaps), cap, width)
        self.value = self._tail.value
        self.weights = self._carry.backward(self._b * self._tail.weights)

    @cached_property
    def _parts(self) -> tuple[Array, Array, Indices, Array]:
        """The gaps' gradients, the weight that reaches each period, the periods near a peak, and b's slope there."""
        reaching = _reaching(self._tail.weights, self.weights)
        near = np.flatnonzero((np.abs(self._gaps) <= NEAR_KINK) & (reaching > _NEGLIGIBLE))
        slope = self._b[near] * special.expit(-self._gaps[near]) / self._width
        return self._carry.forward(self._losses), reaching[near], near, slope

    @cached_property
    def _distances(self) -> Array:
        """The gradients of the distances from the tail's edge, of the drawdowns near it."""
        near = self._tail.near
        return self._tail.less_edge(self._b[near, None] * self._parts[0][near])

    @cached_property
    def root(self) -> Array:
        of_gaps, reaching, near, slope = self._parts
        at_peaks = np.sqrt(reaching * slope)[:, None] * of_gaps[near]
        return np.vstack([at_peaks, np.sqrt(self._tail.slope)[:, None] * self._distances])

    def third(self, direction: Array) -> Array:
        """The product rule on root' root. A name that starts with d is a derivative along `direction`."""
        of_gaps, reaching, near, slope = self._parts
        tail, b, distances, count = self._tail, self._b, self._distances, len(self._b)
        at_peaks = of_gaps[near]
        d_gaps, d_distances = at_peaks @ direction, distances @ direction
        d_b = scattered(slope * d_gaps, near, count)
        d_p = scattered(tail.slope * d_distances, tail.near, count)
        d_q = self._carry.backward(b * d_p + d_b * scattered(reaching, near, count))
        d_stiffness = slope * (_reaching(d_p, d_q)[near] + reaching * (1 - 2 * b[near]) * d_gaps / self._width)
        d_of_drawdowns = _Carry(np.roll(b, -1)).forward(d_b[:, None] * of_gaps)
        d_of_gaps = d_of_drawdowns[near - 1] * (near > 0)[:, None]

        peak_rows = d_stiffness[:, None] / 2 * at_peaks + (reaching * slope)[:, None] * d_of_gaps
        edge_rows = (tail.bend * d_distances)[:, None] / 2 * distances + tail.slope[:, None] * d_of_drawdowns[tail.near]
        half: Array = at_peaks.T @ peak_rows + distances.T @ edge_rows
        return half + half.T

    def face(self, threshold: float) -> Face:
        b, at_peak = snapped(self._b, threshold)
        fractions, at_edge = snapped(self._tail.fractions, threshold)
        carry = _Carry(b)
        of_gaps = carry.forward(self._losses)
        edge_room = self._cap * fractions[at_edge] * (1 - fractions[at_edge])
        edge = Face.of_tied_losses(b[:, None] * of_gaps, self._cap * fractions, at_edge, edge_room)
        q = carry.backward(b * edge.weights)
        peak_room = (_reaching(edge.weights, q) * b * (1 - b))[at_peak]
        at_peak, peak_room = at_peak[peak_room > TINY], peak_room[peak_room > TINY]

        def moved(t: Array) -> Array:
            of_peaks, of_edge = np.split(t, [len(at_peak)])
            return carry.backward(scattered(of_peaks, at_peak, len(b)) + b * edge.moved(of_edge))

        return Face(q, np.vstack([of_gaps[at_peak], edge.ties]), np.r_[peak_room, edge_room], moved)


def _reaching(p: Array, q: Array) -> Array:
    """p_t + q_(t+1): the weight of the drawdowns that reach back as far as the end of period t."""
    reaching: Array = p + np.append(q[1:], 0.0)
    return reaching
