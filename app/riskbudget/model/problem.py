"""The standard form. For weights x over d assets, and active weights a = x - benchmark:

    maximise    the objective, which is most often a utility: a return, less a price on the risk R(a), less costs
    subject to  the limits on x, and low_k <= (share of R(a) carried by budget k) <= high_k.

Without a benchmark, a is x. The sum of the weights is one of the limits, and what it leaves of 1 is cash.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.budgets import Budgets
from riskbudget.model.costs.base import Cost, CostForm, SmoothCost
from riskbudget.model.covariance import Covariance, Factors
from riskbudget.model.limits import Limits
from riskbudget.model.limits.absolute_sums import MAX_GROSS, MAX_TURNOVER, AbsoluteSum
from riskbudget.model.limits.convex import ConvexLimit
from riskbudget.model.measures import Measure
from riskbudget.model.objectives.base import Objective
from riskbudget.model.objectives.utility import Utility, UtilityForm
from riskbudget.model.settings import SolverSettings

MOST_ROW_ENTRIES = 4_100_000  # budgets and linear limits, times assets: the search holds their dense Jacobian


@dataclass(frozen=True)
class Kink:
    """The terms |x - centre|, which cost `costs` each and whose sum is at most `cap`."""

    limit: str  # the name of the limit that sets the cap, or would
    centre: Array
    costs: Array
    cap: float

    @property
    def is_capped(self) -> bool:
        return self.cap < np.inf


@dataclass(frozen=True, kw_only=True)
class Problem:
    assets: tuple[str, ...]
    covariance: Covariance
    estimator: str | None = None  # that turned a history into the covariance
    factors: Factors | None = None
    measure: Measure
    benchmark: Array | None = None
    expected_returns: Array
    cash_return: float = 0.0
    objective: Objective
    budgets: Budgets
    limits: Limits
    current: Array  # zero if none were given
    settings: SolverSettings = field(default_factory=SolverSettings)
    fingerprint: str = ""  # of what the client sent, to tie a certificate to its problem
    warnings: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        return len(self.assets)

    @cached_property
    def origin(self) -> Array:
        """The weights from which risk is measured."""
        return np.zeros(self.size) if self.benchmark is None else self.benchmark

    def active(self, x: Array) -> Array:
        return x if self.benchmark is None else x - self.benchmark

    @cached_property
    def excess_returns(self) -> Array:
        """Over the cash that buying an asset uses up."""
        return self.expected_returns - self.cash_return

    @property
    def base_return(self) -> float:
        """The return of active weights of zero: that of cash, or nothing over a benchmark."""
        return self.cash_return if self.benchmark is None else 0.0

    @cached_property
    def utility(self) -> UtilityForm:
        """For the stages that only a utility is routed to."""
        if (form := self.objective.form(self)) is None:
            raise TypeError(f"the objective {type(self.objective).__name__} is no utility")
        return form

    @cached_property
    def cost_forms(self) -> list[CostForm]:
        return [cost.form(self.current) for cost in self.objective.costs]

    @cached_property
    def smooth_costs(self) -> list[SmoothCost]:
        return [cost for cost in self.objective.costs if isinstance(cost, SmoothCost)]

    @cached_property
    def is_curved(self) -> bool:
        """Whether it has terms that a bound can take in only by their tangents."""
        return bool(self.smooth_costs or self.limits.of_type(ConvexLimit))

    @cached_property
    def kinks(self) -> list[Kink]:
        """Each capped sum of absolute values, and the costs that have the same terms as one."""
        free = np.zeros(self.size)
        kinks = {
            limit.name: Kink(limit.name, limit.centre, free, limit.high) for limit in self.limits.of_type(AbsoluteSum)
        }
        net = self.limits.net
        if MAX_GROSS in kinks and self.limits.forbids_shorts and net.high <= kinks[MAX_GROSS].cap:
            del kinks[MAX_GROSS]  # the gross exposure is the net
        centres = {MAX_GROSS: free, MAX_TURNOVER: self.current}
        for form in self.cost_forms:
            for name, rates in form.kinks.items():
                kink = kinks.get(name, Kink(name, centres[name], free, np.inf))
                kinks[name] = replace(kink, costs=kink.costs + rates)
        return list(kinks.values())

    @cached_property
    def active_signs(self) -> Array | None:
        """The sign of each active weight, if the bounds fix them all."""
        long, short = self.limits.lower >= self.origin, self.limits.upper <= self.origin
        return np.where(long, 1.0, -1.0) if (long | short).all() else None

    @property
    def may_hold_benchmark(self) -> bool:
        """With no budgets to share it out, a portfolio needs no active risk."""
        return self.benchmark is not None and not len(self.budgets)

    @property
    def fits_search(self) -> bool:
        return (len(self.budgets) + len(self.limits.rows)) * self.size <= MOST_ROW_ENTRIES

    def only(self, budgets: Collection[str], limits: Collection[str]) -> Problem:
        """The same problem with all other budgets and limits dropped."""
        return replace(self, budgets=self.budgets.only(budgets), limits=self.limits.only(limits))

    def without_budgets(self) -> Problem:
        return replace(self, budgets=self.budgets.only(()))

    def with_utility(self, returns: Array | float = 0.0, risk_aversion: float = 1.0, *costs: Cost) -> Problem:
        """The same budgets and limits under another objective. By default that is the least risk."""
        objective = Utility(risk_aversion=risk_aversion, costs=costs)
        return replace(self, expected_returns=np.zeros(self.size) + returns, cash_return=0.0, objective=objective)
