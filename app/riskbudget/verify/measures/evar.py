"""Entropic value at risk: the least, over z > 0, of f(z) = z * log(mean(exp(l / z)) / (1 - confidence)).

By Jensen's inequality q'l <= f(z) for every z, if sum(q) = 1 and sum(q * log(T q)) <= -log(1 - confidence). f is
convex, so bisection on the sign of its slope finds the least. If that is at a z > 0, the measure is smooth, and the one
q that reaches it is proportional to exp(l / z). See Ahmadi-Javid, "Entropic value-at-risk" (2012).
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.measures.evar import EVaR
from riskbudget.verify.covariance import Covariance
from riskbudget.verify.measures.base import Marginals
from riskbudget.verify.measures.scenarios import SET_TOLERANCE, ScenarioRisk
from riskbudget.verify.reading import numbers, require
from riskbudget.verify.rounding import MET

# Values of z, in the largest loss.
_LEAST_Z, _MOST_Z = 1e-17, 10.0  # a confidence above a half has its least f below the second
_SMOOTH_Z = 1e-6  # below this, the worst losses count as tied
_BISECTIONS = 56
_UNDERFLOW = -700.0


class EVaRRisk(ScenarioRisk):
    def __init__(self, source: EVaR, covariance: Covariance) -> None:
        super().__init__(source.losses)
        self.tail = (1 - source.confidence) * len(source.losses)

    def risk_of(self, loss: Array) -> float:
        if not loss.any():
            return 0.0
        z = self._best_z(loss)
        return float(loss.max()) + z * math.log(np.exp(_exponents(loss, z)).sum() / self.tail)

    def check_in_set(self, q: Array) -> None:
        require(abs(q.sum() - 1) <= SET_TOLERANCE, "the scenario weights do not sum to 1")
        held = q[q > 0]
        excess = float(held @ np.log(self.tail * held))
        require(excess <= SET_TOLERANCE, "the scenario weights have too little entropy")

    def marginals(self, a: Array, scenario_weights: Any) -> Marginals:
        """Where it is smooth, a q that falls short by 1e-9 could still move the shares by 3e-5."""
        loss = self.losses @ a
        if loss.any() and (z := self._best_z(loss)) > _SMOOTH_Z * self.largest(loss):
            powers = np.exp(_exponents(loss, z))
            difference = np.abs(numbers(scenario_weights, len(loss)) - powers / powers.sum()).sum()
            require(difference <= MET, "the scenario weights are not those of the gradient")
        return super().marginals(a, scenario_weights)

    def _best_z(self, loss: Array) -> float:
        unit = self.largest(loss)
        low, high = _LEAST_Z, _MOST_Z
        for _ in range(_BISECTIONS):
            middle = math.sqrt(low * high)
            exponents = _exponents(loss, middle * unit)
            powers = np.exp(exponents)
            slope = math.log(powers.sum() / self.tail) - powers @ exponents / powers.sum()
            low, high = (low, middle) if slope > 0 else (middle, high)
        return high * unit


def _exponents(loss: Array, z: float) -> Array:
    exponents: Array = np.maximum((loss - loss.max()) / z, _UNDERFLOW)
    return exponents
