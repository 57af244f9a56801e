"""The proportional portfolio maximises sum(b log x) - log R(x).

With no limits it has the shares b, and under limits it holds every asset. See Richard and Roncalli, "Constrained risk
budgeting portfolios" (2019), for the log barrier under limits.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from riskbudget.model.arrays import Array
from riskbudget.model.objectives.base import Curvature, Loss, Risk
from riskbudget.model.objectives.scale_free import ScaleFree, ScaleFreeLoss
from riskbudget.model.symmetric import Symmetric

if TYPE_CHECKING:
    from riskbudget.model.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Proportional(ScaleFree):
    targets: Array  # b

    def value(self, problem: Problem, x: Array, risk: Array | float, contributions: Array) -> Array:
        value: Array = np.log(x) @ self.targets - np.log(contributions.sum(axis=-1))
        return value

    def loss(self, problem: Problem) -> Loss:
        return _LogBarrier(problem, self.targets)

    def gap_scale(self, problem: Problem, value: float, active_volatility: float, volatility: float) -> float:
        return 1.0

    def fingerprint(self) -> dict[str, ArrayLike]:
        return {"proportional": self.targets}


class _LogBarrier(ScaleFreeLoss):
    """log R(x) - sum(b log x)."""

    def __init__(self, problem: Problem, targets: Array) -> None:
        super().__init__(problem)
        self.targets = targets

    def value(self, risk: Risk) -> float:
        return float(np.log(self._risk_value(risk)) - self.targets @ np.log(risk.active)) + super().value(risk)

    def gradient(self, risk: Risk) -> Array:
        return risk.marginals / self._risk_value(risk) - self.targets / risk.active + super().gradient(risk)

    def curvature(self, risk: Risk) -> Curvature:
        value = self._risk_value(risk)
        of_log = risk.marginals / value
        rest = Symmetric.of_diagonal(self.targets / risk.active**2).plus_outer(-of_log, of_log)
        return Curvature(1 / value, rest=self._with_pull(rest))
