"""Historical CVaR: the largest q'l over scenario weights with 0 <= q_t <= 1 / ((1 - confidence) T) and sum(q) = 1.

Here l is the portfolio's loss in each of T scenarios. The loss at which the tail begins, the edge, is the VaR. See
Rockafellar and Uryasev, "Optimization of conditional value-at-risk" (2000). The smoothed measure replaces their
max(l - edge, 0) by a softplus, so that q_t = cap * sigmoid((l_t - edge) / width).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from riskbudget.model.arrays import TINY, Array
from riskbudget.model.measures.polyhedral import Polyhedral, Smoothed
from riskbudget.model.symmetric import Symmetric

_TIE = 1e-12  # of the largest loss: two losses this close differ only by rounding
_WHOLE_NUMBER = 1e-9  # a tail of 19.999999999999996 scenarios has 20
_SUM_TOLERANCE = 1e-11  # a tenth of what the verifier allows
_SHORTFALL_TOLERANCE = 1e-10  # of the largest loss; likewise
_SATURATED = 40.0  # widths from the edge at which a sigmoid is 0 or 1 to the last digit
_NEAR_EDGE = 30.0  # widths within which a scenario still bends the measure


@dataclass(frozen=True)
class HistoricalCVaR(Polyhedral):
    confidence: float

    @property
    def cap(self) -> float:
        """The most that one scenario may weigh."""
        return 1 / ((1 - self.confidence) * len(self.losses))

    @property
    def parameters(self) -> list[float]:
        return [0, 0, self.confidence]

    def scenario_weights(self, x: Array) -> Array:
        """The worst scenarios get the cap; those that tie at the edge share what is left equally."""
        loss = x @ self.losses.T
        place = max(len(self.losses) - int(1 / self.cap + _WHOLE_NUMBER) - 1, 0)
        edge = np.partition(loss, place, axis=-1)[..., [place]]
        tie = _TIE * np.abs(loss).max(axis=-1, keepdims=True)
        beyond = loss > edge + tie
        tied = np.abs(loss - edge) <= tie
        left = np.maximum(1 - self.cap * beyond.sum(axis=-1, keepdims=True), 0)
        weights: Array = self.cap * beyond + tied * left / np.maximum(tied.sum(axis=-1, keepdims=True), 1)
        return weights

    def is_subgradient(self, x: Array, q: Array) -> bool:
        loss = self.losses @ x
        is_tail = q.min() >= 0 and q.max() <= self.cap and abs(q.sum() - 1) <= _SUM_TOLERANCE
        return bool(is_tail and q @ loss >= self.value(x) - _SHORTFALL_TOLERANCE * np.abs(loss).max())

    def smoothed(self, width: float) -> SmoothedCVaR:
        return SmoothedCVaR(self, width)


@dataclass(frozen=True)
class SmoothedCVaR(Smoothed):
    exact: HistoricalCVaR
    width: float

    def scenario_weights(self, x: Array) -> Array:
        weights: Array = self.exact.cap * special.expit(self._excess(x)[0])
        return weights

    def value(self, x: Array) -> float:
        excess, edge = self._excess(x)
        return edge + self.exact.cap * self.width * float(np.logaddexp(0, excess).sum())

    def gradient(self, x: Array) -> Array:
        return np.apply_along_axis(self.scenario_weights, -1, x) @ self.exact.losses

    def hessian_times(self, x: Array, rows: Array) -> Array:
        near, slope, _ = self._near_edge(x)
        return (rows @ near.T * slope) @ near

    def curvature(self, x: Array, weight: float, v: Array) -> Symmetric:
        near, slope, bend = self._near_edge(x)
        hessian = (near.T * slope) @ near
        third = (near.T * (bend * (near @ (v * x)))) @ near
        return Symmetric.of_dense(hessian * (weight + np.add.outer(v, v)) + third)

    def _excess(self, x: Array) -> tuple[Array, float]:
        """Each loss beyond the edge, in widths, and the edge at which the scenario weights sum to 1."""
        loss = self.exact.losses @ x
        if not np.isfinite(loss).all():
            return loss, np.nan
        place = max(len(loss) - int(1 / self.exact.cap) - 1, 0)
        neighbours = [max(place - 1, 0), place + 1]
        low, high = np.partition(loss, neighbours)[neighbours]
        excess = (loss - low) / self.width

        def surplus(shift: float) -> float:
            return float(special.expit(excess - shift).sum() - 1 / self.exact.cap)

        past_high = 1.001 * (high - low) / self.width + _SATURATED
        shift = optimize.brentq(surplus, -_SATURATED, past_high, xtol=1e-13, disp=False)
        return excess - shift, float(low + shift * self.width)

    def _near_edge(self, x: Array) -> tuple[Array, Array, Array]:
        """The losses of scenarios near the edge, less the edge's own, and two derivatives of their weights."""
        excess = self._excess(x)[0]
        near = np.abs(excess) <= np.abs(excess).min() + _NEAR_EDGE
        inside, outside = special.expit(excess[near]), special.expit(-excess[near])
        slope = self.exact.cap * inside * outside / self.width + TINY
        losses = self.exact.losses[near]
        return losses - slope @ losses / slope.sum(), slope, slope * (outside - inside) / self.width
