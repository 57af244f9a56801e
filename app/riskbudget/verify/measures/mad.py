"""Mean absolute deviation: mean(|l|), for T losses l that are less their mean.

They sum to 0, so q'l = (q - 1 / T)'l, and that is at most mean(|l|) whenever 0 <= q <= 2 / T.
"""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.measures.mad import MeanAbsoluteDeviation
from riskbudget.verify.covariance import Covariance
from riskbudget.verify.measures.scenarios import SET_TOLERANCE, ScenarioRisk
from riskbudget.verify.reading import require


class MADRisk(ScenarioRisk):
    is_never_negative = True

    def __init__(self, source: MeanAbsoluteDeviation, covariance: Covariance) -> None:
        super().__init__(source.losses - source.losses.mean(axis=0))

    def risk_of(self, loss: Array) -> float:
        return float(np.abs(loss).mean())

    def check_in_set(self, q: Array) -> None:
        require(q.max() * len(q) / 2 <= 1 + SET_TOLERANCE, "a scenario weighs more than 2 / T")
