"""The standard form. For weights x over d assets, and active weights a = x - benchmark:

    maximise    excess_returns'a + base_return - risk_aversion * R(a) - costs'|x - current|
    subject to  the limits on x, and low_k <= (share of R(a) carried by budget k) <= high_k.

Without a benchmark, a is x. The sum of the weights is one of the limits, and what it leaves of 1 is cash.
An objective that spreads the risk may take the place of that utility.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.budgets import Budgets
from riskbudget.model.covariance import Covariance, Factors
from riskbudget.model.limits import Limits
from riskbudget.model.limits.absolute_sums import MAX_GROSS, MAX_TURNOVER, AbsoluteSum
from riskbudget.model.measures import Measure
from riskbudget.model.objectives import Spread
from riskbudget.model.settings import Settings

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
    risk_aversion: float
    spread: Spread | None = None  # the objective, if it is not the utility
    budgets: Budgets
    limits: Limits
    current: Array  # zero if none were given
    costs: Array  # of trading
    settings: Settings = field(default_factory=Settings)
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

    @cached_property
    def common_return(self) -> float:
        """A return that all assets may be said to share. Under a fixed net exposure it is only a constant."""
        is_constant = self.limits.fixed_net is not None and self.spread is None
        return float(np.median(self.excess_returns)) if is_constant else 0.0

    @cached_property
    def relative_returns(self) -> Array:
        """The returns that can tell two portfolios apart."""
        return self.excess_returns - self.common_return

    @property
    def base_return(self) -> float:
        """The return of active weights of zero: that of cash, or nothing over a benchmark."""
        return self.cash_return if self.benchmark is None else 0.0

    def utility(self, x: Array, risk: Array | float) -> Array:
        """For one portfolio or for one a row."""
        gain = self.active(x) @ self.excess_returns + self.base_return
        return gain - self.risk_aversion * risk - np.abs(x - self.current) @ self.costs

    @cached_property
    def kinks(self) -> list[Kink]:
        """Each capped sum of absolute values, and the trading costs, which share their terms with turnover."""
        free = np.zeros(self.size)
        kinks = {
            limit.name: Kink(limit.name, limit.centre, free, limit.high) for limit in self.limits.of_type(AbsoluteSum)
        }
        net = self.limits.net
        if MAX_GROSS in kinks and self.limits.forbids_shorts and net.high <= kinks[MAX_GROSS].cap:
            del kinks[MAX_GROSS]  # the gross exposure is the net
        if self.costs.any():
            cap = kinks[MAX_TURNOVER].cap if MAX_TURNOVER in kinks else np.inf
            kinks[MAX_TURNOVER] = Kink(MAX_TURNOVER, self.current, self.costs, cap)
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
