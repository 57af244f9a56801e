"""Historical CVaR: the mean of the worst (1 - confidence) T of T losses.

Its scenario weights have q <= 1 / ((1 - confidence) T) and sum(q) = 1. See Rockafellar and Uryasev, "Conditional
value-at-risk for general loss distributions" (2002).
"""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.measures.cvar import HistoricalCVaR
from riskbudget.verify.covariance import Covariance
from riskbudget.verify.measures.scenarios import SET_TOLERANCE, ScenarioRisk
from riskbudget.verify.reading import require


class CVaRRisk(ScenarioRisk):
    def __init__(self, source: HistoricalCVaR, covariance: Covariance) -> None:
        super().__init__(source.losses)
        self.tail = (1 - source.confidence) * len(source.losses)

    def risk_of(self, loss: Array) -> float:
        return mean_of_worst(loss, self.tail)

    def check_in_set(self, q: Array) -> None:
        require(q.max() * self.tail <= 1 + SET_TOLERANCE, "a scenario weighs more than the tail allows")
        require(abs(q.sum() - 1) <= SET_TOLERANCE, "the scenario weights do not sum to 1")


def mean_of_worst(values: Array, count: float) -> float:
    """If `count` is not a whole number, the last value is counted in part."""
    worst_first = np.sort(values)[::-1]
    in_tail = np.clip(count - np.arange(len(worst_first)), 0, 1)
    return float(worst_first @ in_tail / count)
