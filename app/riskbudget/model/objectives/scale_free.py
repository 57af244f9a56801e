"""What is common to the objectives that spread the risk. They are for long-only portfolios, and have no costs."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.objectives.base import Loss, Objective, Risk
from riskbudget.model.symmetric import Symmetric

if TYPE_CHECKING:
    from riskbudget.model.problem import Problem

_TOWARD_INVESTED = 1e-6  # where the net exposure is free, this weight on its distance from 1 settles the scale


@dataclass(frozen=True, kw_only=True)
class ScaleFree(Objective):
    is_scale_free = True

    def typical_size(self, problem: Problem, active: Array, volatility: float) -> float:
        return 1.0


class ScaleFreeLoss(Loss):
    """These give the part that picks one multiple of the best portfolio. Subclasses add their own."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._pull = _TOWARD_INVESTED if problem.limits.fixed_net is None else 0.0

    def value(self, risk: Risk) -> float:
        return self._pull * float(risk.active.sum() - 1) ** 2 / 2

    def gradient(self, risk: Risk) -> Array:
        return np.full(self.problem.size, self._pull * (risk.active.sum() - 1))

    def scale(self, risk: Risk) -> float:
        return 1.0

    def _with_pull(self, hessian: Symmetric) -> Symmetric:
        ones = np.ones(self.problem.size)
        return hessian.plus_outer(self._pull * ones, ones) if self._pull else hessian
