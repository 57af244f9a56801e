"""Entropic value at risk on T past scenarios: the least, over z > 0, of z * log(mean(exp(l / z)) / (1 - confidence)).

It is the largest q'l over scenario weights whose relative entropy, sum(q * log(T q)), is at most a radius of
-log(1 - confidence). The maximum has q proportional to exp(l / z), at the temperature z that spends the whole radius.
See Ahmadi-Javid, "Entropic value-at-risk: a new coherent risk measure" (2012).

So it is smooth, except where (1 - confidence) T scenarios or more tie for the worst loss. There z is 0, and the
measure is that loss. With many assets optima do lie there. The smoothed measure keeps z positive by a barrier,
-width * log(z), which leaves width / z of the radius unspent.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from riskbudget.model.arrays import TINY, Array
from riskbudget.model.measures.kinked import NEAR_KINK, SET_TOLERANCE, TIE, Face, Kinked, Rounded, scattered
from riskbudget.model.measures.roots import increasing_root

# Temperatures, in the largest loss.
_COLDEST, _HOTTEST = 1e-15, 1e15
_ON_KINK = 1e-7  # below this the gradient is lost in rounding; a tenth of what the verifier takes for a kink
_USUAL = 0.2
_NEARLY_TIED = 0.01  # below this a kink may be near
_EXACT_ENTROPY = 4e-15
_SAME_WEIGHTS = 1e-9  # in their summed differences
_UNDERFLOW = -600.0


@dataclass(frozen=True)
class EVaR(Kinked):
    confidence: float

    @property
    def radius(self) -> float:
        return -math.log1p(-self.confidence)

    @property
    def parameters(self) -> list[float]:
        return [3, 0, self.confidence]

    def scenario_weights(self, x: Array) -> Array:
        """On a kink the scenarios that tie for the worst loss weigh the same."""
        loss = x @ self.losses.T
        weights = [_tilted(row, self.radius, 0.0)[0] for row in np.atleast_2d(loss)]
        return np.array(weights).reshape(loss.shape)

    def allows(self, q: Array) -> bool:
        entropy = special.xlogy(q, len(q) * q).sum()
        return bool(entropy <= self.radius + SET_TOLERANCE and abs(q.sum() - 1) <= SET_TOLERANCE)

    def is_subgradient(self, x: Array, q: Array) -> bool:
        """Where the set is round, a q that nearly reaches the maximum may still be far from the one that does."""
        if self.is_curved(x) and not np.abs(q - self.scenario_weights(x)).sum() <= _SAME_WEIGHTS:
            return False
        return super().is_subgradient(x, q)

    def is_curved(self, x: Array) -> bool:
        loss = self.losses @ x
        return bool(_tilted(loss, self.radius, 0.0)[1] > _ON_KINK * np.abs(loss).max() > 0)

    def rounded(self, x: Array, width: float) -> Rounded:
        return _RoundedEVaR(self, x, width)


def _tilted(loss: Array, radius: float, width: float) -> tuple[Array, float]:
    """The scenario weights, and the temperature at which their entropy plus width / z is the radius."""
    unit = max(float(np.abs(loss).max()), width, TINY)
    below_worst = (loss - loss.max()) / unit
    if width == 0:
        below_worst[below_worst > -TIE] = 0.0

    def weights_at(log_coldness: float) -> tuple[Array, Array, float]:
        exponents = np.maximum(below_worst * math.exp(log_coldness), _UNDERFLOW)
        powers = np.exp(exponents)
        total = float(powers.sum())
        return powers / total, exponents, total

    def overspent(log_coldness: float) -> tuple[float, float]:
        q, exponents, total = weights_at(log_coldness)
        mean, barrier = float(q @ exponents), width / unit * math.exp(log_coldness)
        entropy = mean + math.log(len(loss) / total)
        return entropy + barrier - radius, float(q @ np.square(exponents - mean)) + barrier

    ends = (-math.log(temperature) for temperature in (_HOTTEST, _USUAL, _COLDEST))
    low, start, high = ends
    log_coldness = increasing_root(overspent, low, start, high, _EXACT_ENTROPY * radius)
    q, exponents, _ = weights_at(log_coldness)
    return np.where(exponents > _UNDERFLOW, q, 0.0), unit * math.exp(-log_coldness)


class _RoundedEVaR(Rounded):
    """Its derivatives are those of the function of x and z, along moves in which z follows x."""

    def __init__(self, measure: EVaR, x: Array, width: float) -> None:
        self._measure, self._width = measure, width
        self._loss = measure.losses @ x
        self.weights, self._z = _tilted(self._loss, measure.radius, width)
        barrier = width * (1 - math.log(self._z / width)) if width > 0 else 0.0
        self.value = float(self.weights @ self._loss) + barrier

    @cached_property
    def _derivatives(self) -> tuple[Array, Array, Array]:
        """The weights that count, z times the gradients of their logarithms, and the gradient of z."""
        near = np.flatnonzero(self._loss >= self._loss.max() - NEAR_KINK * self._z)
        q, losses = self.weights[near], self._measure.losses[near]
        exponents = (self._loss[near] - self._loss.max()) / self._z
        exponents -= q @ exponents
        losses -= q @ losses
        of_z = (q * exponents) @ losses / (q @ exponents**2 + self._width / self._z + TINY)
        return q, losses - np.outer(exponents, of_z), of_z

    @cached_property
    def root(self) -> Array:
        q, of_logs, of_z = self._derivatives
        return np.vstack([np.sqrt(q / self._z)[:, None] * of_logs, math.sqrt(self._width) / self._z * of_z])

    def third(self, direction: Array) -> Array:
        q, of_logs, of_z = self._derivatives
        log_changes, z_change = of_logs @ direction, of_z @ direction
        mixed = np.outer((q * log_changes) @ of_logs + self._width / self._z * z_change * of_z, of_z)
        third: Array = (of_logs.T * (q * (log_changes - z_change))) @ of_logs - mixed - mixed.T
        return third / self._z / self._z

    def face(self, threshold: float) -> Face | None:
        """None unless the scenarios that count lose nearly the same, and are enough to make a kink."""
        tied = np.flatnonzero(self.weights > threshold * self.weights.max())
        is_enough = math.log(len(self.weights) / max(len(tied), 1)) <= self._measure.radius + SET_TOLERANCE
        if not (is_enough and self._z < _NEARLY_TIED * np.abs(self._loss).max()):
            return None
        kept = scattered(self.weights[tied], tied, len(self.weights))
        return Face.of_tied_losses(self._measure.losses, kept, tied, kept[tied])
