"""The objectives that the verifier knows. For weights x over d assets, and active weights a = x - origin:

utility            returns'a + base_return - risk_aversion * R(a) - costs(x)
diversification    exp(-sum(s log s)) / d, for the assets' shares of risk s, none of which may be negative
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from riskbudget.model.arrays import TINY, Array
from riskbudget.model.limits.absolute_sums import MAX_GROSS, MAX_TURNOVER
from riskbudget.model.objectives import diversification, utility
from riskbudget.model.problem import Problem
from riskbudget.verify.costs import read_cost
from riskbudget.verify.costs.base import Cost, SmoothCost
from riskbudget.verify.covariance import Covariance
from riskbudget.verify.limits.base import Limit
from riskbudget.verify.limits.bounds import BoundsLimit
from riskbudget.verify.reading import Rejected, require
from riskbudget.verify.rounding import MET, ROUNDING, exact_sum

if TYPE_CHECKING:
    from riskbudget.verify.statement import Statement

_SCALE_FLOOR = 1e-3  # of the spread of returns and costs, for a gap with no risk aversion
_TRACKING_SCALE_FLOOR = 1e-4  # of the volatility, for the gap of a portfolio that holds its benchmark


@dataclass(frozen=True)
class Kink:
    """rates'|x - centre|."""

    centre: Array
    rates: Array


@dataclass(frozen=True, kw_only=True)
class UtilityForm:
    """What the proofs bound: returns'a + base_return - risk_aversion * R(a), less the kinks."""

    returns: Array
    base_return: float
    risk_aversion: float
    kinks: dict[str, Kink]  # by the name of the limit that would cap the same absolute values

    @property
    def steepest_cost(self) -> float:
        return float(np.sum([kink.rates for kink in self.kinks.values()], axis=0).max())


@dataclass(frozen=True, kw_only=True)
class Risk:
    """A portfolio's, as far as an objective may depend on it."""

    total: float
    volatility: float
    active_volatility: float
    asset_shares: Array | None


@dataclass(frozen=True, kw_only=True)
class Objective(ABC):
    name: ClassVar[str]
    bounded_by: ClassVar[tuple[str, ...]]  # kinds of certificate. Any other can only rule every portfolio out

    risk_aversion: float = 0.0
    costs: tuple[Cost, ...] = ()

    @abstractmethod
    def value_and_scale(self, statement: Statement, x: Array, risk: Risk) -> tuple[float, float]:
        """The scale is the denominator of the gap."""

    def form(self, statement: Statement) -> UtilityForm:
        """The utility is never above it. Only a utility has a bound that rests on it."""
        minorants = [cost.minorant(statement.current) for cost in self.costs]
        returns, base_return = statement.returns, statement.base_return
        if tilts := [minorant for minorant in minorants if minorant.slopes.any() or minorant.constant]:
            columns = np.array([returns, *(-tilt.slopes for tilt in tilts)]).T
            returns = np.array([math.fsum(column) for column in columns.tolist()])
            constants = -np.hstack([np.append(tilt.slopes * statement.origin, tilt.constant) for tilt in tilts])
            base_return = exact_sum(base_return, constants, ROUNDING * np.abs(constants).sum())
        zero = np.zeros(statement.size)
        kinks = {
            name: Kink(centre, sum((minorant.kinks.get(name, zero) for minorant in minorants), zero))
            for name, centre in ((MAX_GROSS, zero), (MAX_TURNOVER, statement.current))
        }
        return UtilityForm(returns=returns, base_return=base_return, risk_aversion=self.risk_aversion, kinks=kinks)

    def with_tangents(self, point: Array, current: Array) -> Objective:
        costs = (cost.tangent(point, current) if isinstance(cost, SmoothCost) else cost for cost in self.costs)
        return replace(self, costs=tuple(costs))


@dataclass(frozen=True, kw_only=True)
class Utility(Objective):
    name = "utility"
    bounded_by = ("branching", "split", "tangent", "unique", "signs")

    def value_and_scale(self, statement: Statement, x: Array, risk: Risk) -> tuple[float, float]:
        """The scale is max(|value|, risk_aversion * active volatility), with a floor wherever that could be zero."""
        aversion = self.risk_aversion
        gain = float((x - statement.origin) @ statement.returns) + statement.base_return
        value = gain - aversion * risk.total - sum(cost.value(x, statement.current) for cost in self.costs)
        if aversion == 0:
            rates = sum((cost.rates for cost in self.costs), np.zeros(statement.size))
            floor = _SCALE_FLOOR * float(np.ptp(statement.expected_returns) + rates.max())
        else:
            floor = _TRACKING_SCALE_FLOOR * aversion * risk.volatility
        return value, max(abs(value), aversion * risk.active_volatility, floor, TINY)


@dataclass(frozen=True, kw_only=True)
class Diversification(Objective):
    name = "diversification"
    bounded_by = ("entropy",)

    count: int  # d, the assets that are not excluded

    def value_and_scale(self, statement: Statement, x: Array, risk: Risk) -> tuple[float, float]:
        shares = risk.asset_shares
        assert shares is not None
        require(shares.min() >= -MET, "an asset's share of the risk is negative, so the shares have no entropy")
        positive = shares[shares > 0]
        value = float(np.exp(-exact_sum(positive * np.log(positive)))) / self.count
        return value, value


def read_objective(problem: Problem, limits: Iterable[Limit], covariance: Covariance) -> Objective:
    given = problem.objective
    if type(given) is utility.Utility:
        costs = tuple(read_cost(term, covariance) for term in given.costs)
        return Utility(risk_aversion=given.risk_aversion, costs=costs)
    if type(given) is diversification.Diversification:
        is_excluded = np.any([limit.upper <= 0 for limit in limits if isinstance(limit, BoundsLimit)], axis=0)
        return Diversification(count=len(problem.assets) - int(np.sum(is_excluded)))
    raise Rejected("the verifier does not know the problem's objective")
