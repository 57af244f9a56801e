"""The utility. For weights x, and active weights a = x - benchmark:

excess_returns'a + base_return - risk_aversion * R(a) - costs(x).
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from riskbudget.model.arrays import TINY, Array
from riskbudget.model.objectives.base import Curvature, Loss, Objective, Risk

if TYPE_CHECKING:
    from riskbudget.model.problem import Problem

RISK_AVERSION = "risk_aversion"

# Floors for the scale of a gap.
_OF_SPREAD = 1e-3  # of the returns and costs, with no risk aversion
_OF_OWN_VOLATILITY = 1e-4  # for a portfolio that holds its benchmark
# Floors for the scale of a local solve, so that it does not vanish where terms cancel.
_OF_GROSS_RISK = 1e-3
_OF_SINGLE_RETURNS = 1e-2
_LEAST_SCALE = 1e-100

_SPREAD_SHARE = 0.1  # of the spread of returns and costs, in the typical size


@dataclass(frozen=True)
class UtilityForm:
    """returns'a + base_return - risk_aversion * R(a), less the problem's kinks. The utility is never above it."""

    returns: Array
    base_return: float
    risk_aversion: float
    common_return: float  # one that all assets may be said to share, where a fixed net exposure makes it a constant

    @cached_property
    def relative_returns(self) -> Array:
        """The returns that can tell two portfolios apart."""
        return self.returns - self.common_return


@dataclass(frozen=True, kw_only=True)
class Utility(Objective):
    risk_aversion: float = 1.0

    def value(self, problem: Problem, x: Array, risk: Array | float, contributions: Array | None = None) -> Array:
        gain = problem.active(x) @ problem.excess_returns + problem.base_return
        utility: Array = gain - self.risk_aversion * risk - sum(cost.value(x, problem.current) for cost in self.costs)
        return utility

    def loss(self, problem: Problem) -> Loss:
        return _Disutility(problem)

    def gap_scale(self, problem: Problem, value: float, active_volatility: float, volatility: float) -> float:
        """It has a floor wherever the contract's formula could give zero."""
        scale = max(abs(value), self.risk_aversion * active_volatility, TINY)
        if self.risk_aversion == 0:
            spread = np.ptp(problem.expected_returns) + self.cost_rates(problem.size).max()
            scale = max(scale, _OF_SPREAD * float(spread))
        return max(scale, _OF_OWN_VOLATILITY * self.risk_aversion * volatility)

    def typical_size(self, problem: Problem, active: Array, volatility: float) -> float:
        elliptical = problem.measure.elliptical
        risk = elliptical.multiple * volatility if elliptical else abs(problem.measure.value(active))
        has_fixed_net = problem.limits.fixed_net is not None
        spread = np.std(problem.expected_returns) if has_fixed_net else np.abs(problem.excess_returns).mean()
        gain = _SPREAD_SHARE * (spread + self.cost_rates(problem.size).mean())
        if problem.origin.any():  # a small tilt earns far less than the spread, and may have no aversion to go by
            gain = min(gain, np.abs(problem.utility.relative_returns * active).sum())
        return float(self.risk_aversion * risk + gain) + _LEAST_SCALE

    def fingerprint(self) -> dict[str, ArrayLike]:
        return {RISK_AVERSION: self.risk_aversion, **{cost.name: cost.rates for cost in self.costs}}

    def form(self, problem: Problem) -> UtilityForm:
        returns, base_return = problem.excess_returns, problem.base_return
        for form in problem.cost_forms:
            returns = returns - form.slopes
            base_return -= form.constant + float(form.slopes @ problem.origin)
        common_return = 0.0 if problem.limits.fixed_net is None else float(np.median(returns))
        return UtilityForm(returns, base_return, self.risk_aversion, common_return)


class _Disutility(Loss):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.aversion = problem.utility.risk_aversion
        self.returns = problem.utility.relative_returns
        self.common_return = problem.utility.common_return
        self.mean_cost = problem.objective.cost_rates(problem.size).mean()

    def value(self, risk: Risk) -> float:
        return float(self.aversion * self._risk_value(risk) - self.returns @ risk.active)

    def gradient(self, risk: Risk) -> Array:
        return self.aversion * risk.marginals - self.returns

    def curvature(self, risk: Risk) -> Curvature:
        return Curvature(self.aversion)

    def scale(self, risk: Risk) -> float:
        active, returns = risk.active, self.returns
        size = max(abs(risk.total), _OF_GROSS_RISK * float(np.abs(active * risk.marginals).sum()))
        single = np.abs(returns * active).mean() + np.abs(returns).mean() + self.mean_cost
        scale = self.aversion * size + abs(float(returns @ active)) + _OF_SINGLE_RETURNS * float(single)
        return max(scale, _LEAST_SCALE)
