"""Risk measured on T past scenarios. `losses` has shape (T, d): each row is minus the assets' returns.

Semideviation is sqrt(sum_t max(l_t - mean(l), 0)^2 / (T - 1)), with l = losses x.

CVaR is the largest q'l over scenario weights with 0 <= q_t <= 1 / ((1 - confidence) T) and sum(q) = 1. Each q
that reaches it gives a subgradient losses' q, and where scenarios tie at the edge of the tail there are many.
The solver works on a smooth version, in which q_t = cap * sigmoid((l_t - edge) / width).
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from riskbudget.model.arrays import Array
from riskbudget.model.covariance import DenseCovariance
from riskbudget.model.measures import Elliptical, Measure
from riskbudget.model.symmetric import Symmetric


@dataclass(frozen=True)
class Semideviation(Measure):
    centred_losses: Array

    def gradient(self, x: Array) -> Array:
        shortfall = np.maximum(x @ self.centred_losses.T, 0)
        norm = np.sqrt(np.square(shortfall).sum(axis=-1, keepdims=True) * (len(self.centred_losses) - 1))
        gradient: Array = shortfall @ self.centred_losses / np.maximum(norm, 1e-300)
        return gradient

    def hessian_times(self, x: Array, rows: Array) -> Array:
        return self._near(x).hessian_times(x, rows)

    def curvature(self, x: Array, weight: float, v: Array) -> Symmetric:
        return self._near(x).curvature(x, weight, v)

    def _near(self, x: Array) -> Elliptical:
        """While the same scenarios fall short, semideviation is a volatility."""
        short = self.centred_losses[self.centred_losses @ x > 0]
        return Elliptical(DenseCovariance(short.T @ short / (len(self.centred_losses) - 1)), 1.0, np.zeros_like(x))


@dataclass(frozen=True)
class HistoricalCVaR(Measure):
    losses: Array
    confidence: float

    @property
    def cap(self) -> float:
        return 1 / ((1 - self.confidence) * len(self.losses))

    def scenario_weights(self, x: Array) -> Array:
        """The worst scenarios get the cap; those that tie at the edge share what is left equally."""
        loss = x @ self.losses.T
        place = max(len(self.losses) - int(1 / self.cap + 1e-9) - 1, 0)
        edge = np.partition(loss, place, axis=-1)[..., [place]]
        tie = 1e-12 * np.abs(loss).max(axis=-1, keepdims=True)
        beyond, tied = loss > edge + tie, np.abs(loss - edge) <= tie
        left = np.maximum(1 - self.cap * beyond.sum(axis=-1, keepdims=True), 0)
        weights: Array = self.cap * beyond + tied * left / np.maximum(tied.sum(axis=-1, keepdims=True), 1)
        return weights

    def gradient(self, x: Array) -> Array:
        return self.scenario_weights(x) @ self.losses

    def hessian_times(self, x: Array, rows: Array) -> Array:
        return np.zeros_like(rows)

    def curvature(self, x: Array, weight: float, v: Array) -> Symmetric:
        return Symmetric.of_dense(np.zeros((len(x), len(x))))


@dataclass(frozen=True)
class SmoothedCVaR(Measure):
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
        low, high = np.partition(loss, [max(place - 1, 0), place + 1])[[max(place - 1, 0), place + 1]]
        excess = (loss - low) / self.width

        def surplus(shift: float) -> float:
            return float(special.expit(excess - shift).sum() - 1 / self.exact.cap)

        shift = optimize.brentq(surplus, -40, 1.001 * (high - low) / self.width + 40, xtol=1e-13, disp=False)
        return excess - shift, float(low + shift * self.width)

    def _near_edge(self, x: Array) -> tuple[Array, Array, Array]:
        """The losses of scenarios near the edge, less the edge's own, and two derivatives of their weights."""
        excess = self._excess(x)[0]
        near = np.abs(excess) <= np.abs(excess).min() + 30
        inside, outside = special.expit(excess[near]), special.expit(-excess[near])
        slope = self.exact.cap * inside * outside / self.width + 1e-300
        losses = self.exact.losses[near]
        return losses - slope @ losses / slope.sum(), slope, slope * (outside - inside) / self.width
