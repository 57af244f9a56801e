"""Conditional drawdown at risk: the mean of the worst (1 - confidence) T of the T falls of cumsum(-l) from its peak.

Cut any q >= 0 into level slices. Each slice covers a run of periods, and the losses in a run sum to no more than the
drawdown at its end. The slices that end in period t weigh p_t = max(q_t - q_(t+1), 0), so q'l <= p'drawdowns.
Drawdowns are not negative, so that is at most the risk if p <= 1 / ((1 - confidence) T) and sum(p) <= 1.
"""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.measures.cdar import CDaR
from riskbudget.verify.covariance import Covariance
from riskbudget.verify.measures.cvar import mean_of_worst
from riskbudget.verify.measures.scenarios import SET_TOLERANCE, ScenarioRisk
from riskbudget.verify.reading import require


class CDaRRisk(ScenarioRisk):
    is_never_negative = True

    def __init__(self, source: CDaR, covariance: Covariance) -> None:
        super().__init__(source.losses)
        self.tail = (1 - source.confidence) * len(source.losses)

    def risk_of(self, loss: Array) -> float:
        wealth = np.cumsum(np.append(0.0, -loss))
        return mean_of_worst((np.maximum.accumulate(wealth) - wealth)[1:], self.tail)

    def largest(self, loss: Array) -> float:
        return float(np.abs(np.cumsum(loss)).max())

    def check_in_set(self, q: Array) -> None:
        ending = np.maximum(q - np.append(q[1:], 0.0), 0)
        require(ending.max() * self.tail <= 1 + SET_TOLERANCE, "a drawdown weighs more than the tail allows")
        require(ending.sum() <= 1 + SET_TOLERANCE, "the drawdowns' weights sum to more than 1")
