"""A user's own measure. Only its own code says what it is, so weights can be checked under it, but no bound."""

from __future__ import annotations

from typing import Any

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.measures.own import OwnMeasure
from riskbudget.verify.covariance import Covariance
from riskbudget.verify.measures.base import Marginals, Measure


class OwnRisk(Measure):
    def __init__(self, source: OwnMeasure, covariance: Covariance) -> None:
        self.own = source.own

    def risk(self, a: Array) -> float:
        return float(self.own.value(a.copy()))

    def marginals(self, a: Array, scenario_weights: Any) -> Marginals:
        values = np.asarray(self.own.gradient(a.copy()), dtype=float)
        return Marginals(values, np.abs(values))
