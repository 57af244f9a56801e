"""The problem, as the verifier reads it. For weights x over d assets, and active weights a = x - origin:

    maximise    one of the `objectives`
    subject to  the limits on x, and low_k <= (share of R(a) carried by budget k) <= high_k.

A portfolio is admissible if it meets all of that. It has shares only if its risk is positive.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np
from scipy import sparse

from riskbudget.model.arrays import Array
from riskbudget.model.covariance import Factors
from riskbudget.model.problem import Problem
from riskbudget.verify.covariance import Covariance, read_covariance
from riskbudget.verify.limits import read_limit
from riskbudget.verify.limits.base import Limit
from riskbudget.verify.limits.bounds import BoundsLimit
from riskbudget.verify.limits.norms import NormLimit
from riskbudget.verify.limits.positions import CountLimit
from riskbudget.verify.limits.rows import RowLimit
from riskbudget.verify.measures import read_measure
from riskbudget.verify.measures.base import Measure
from riskbudget.verify.objectives import Objective, UtilityForm, read_objective
from riskbudget.verify.reading import require
from riskbudget.verify.registry import data_of

Kind = TypeVar("Kind", bound=Limit)


@dataclass(frozen=True)
class Budgets:
    names: tuple[str, ...]
    members: sparse.csr_array  # (s, d), 0 or 1
    factor_members: sparse.csr_array  # (s, k + 1), 0 or 1: the k factors, and then the specific risk
    low: Array
    high: Array

    def __len__(self) -> int:
        return len(self.names)

    def only(self, names: Collection[str]) -> Budgets:
        kept = [k for k, name in enumerate(self.names) if name in names]
        kept_names = tuple(self.names[k] for k in kept)
        return Budgets(kept_names, self.members[kept], self.factor_members[kept], self.low[kept], self.high[kept])


@dataclass(frozen=True, kw_only=True)
class Statement:
    covariance: Covariance
    factors: Factors | None
    measure: Measure
    has_benchmark: bool
    origin: Array  # the benchmark, or zero
    expected_returns: Array
    cash_return: float
    objective: Objective
    current: Array
    budgets: Budgets
    limits: tuple[Limit, ...]  # all but the net exposure
    net: RowLimit
    net_is_stated: bool  # if not, no conflict can leave it out

    @classmethod
    def of(cls, problem: Problem) -> Statement:
        covariance, budgets = read_covariance(problem.covariance), problem.budgets
        limits = tuple(read_limit(block, covariance) for block in problem.limits.blocks)
        return cls(
            covariance=covariance,
            factors=problem.factors,
            measure=read_measure(problem.measure, covariance),
            has_benchmark=problem.benchmark is not None,
            origin=np.zeros(len(problem.assets)) if problem.benchmark is None else problem.benchmark,
            expected_returns=problem.expected_returns,
            cash_return=problem.cash_return,
            objective=read_objective(problem, limits, covariance),
            current=problem.current,
            budgets=Budgets(budgets.names, budgets.members, budgets.factor_members, budgets.low, budgets.high),
            limits=limits,
            net=RowLimit(**data_of(problem.limits.net, RowLimit)),
            net_is_stated=problem.limits.net_is_stated,
        )

    @property
    def size(self) -> int:
        return len(self.origin)

    @cached_property
    def returns(self) -> Array:
        """Over those of the cash that buying an asset uses up."""
        return self.expected_returns - self.cash_return

    @property
    def base_return(self) -> float:
        """That of active weights of zero."""
        return 0.0 if self.has_benchmark else self.cash_return

    @cached_property
    def utility(self) -> UtilityForm:
        return self.objective.form(self)

    def limits_of(self, kind: type[Kind]) -> list[Kind]:
        return [limit for limit in self.limits if isinstance(limit, kind)]

    @cached_property
    def lower(self) -> Array:
        lower: Array = np.max([np.full(self.size, -np.inf), *(b.lower for b in self.limits_of(BoundsLimit))], axis=0)
        return lower

    @cached_property
    def upper(self) -> Array:
        upper: Array = np.min([np.full(self.size, np.inf), *(b.upper for b in self.limits_of(BoundsLimit))], axis=0)
        return upper

    @property
    def most_positions(self) -> float:
        return min((limit.high for limit in self.limits_of(CountLimit)), default=np.inf)

    @property
    def fixed_net(self) -> float | None:
        return self.net.low if self.net.low == self.net.high else None

    @property
    def target(self) -> NormLimit | None:
        """The volatility target."""
        return next((norm for norm in self.limits_of(NormLimit) if norm.is_target), None)

    @property
    def scales_to_target(self) -> bool:
        """With no expected returns, every portfolio at a volatility target has the same utility."""
        return not self.expected_returns.any()

    @property
    def may_hold_benchmark(self) -> bool:
        """With no budgets to share it out, a portfolio needs no active risk."""
        return self.has_benchmark and not len(self.budgets)

    def only(self, budgets: Collection[str], limits: Collection[str]) -> Statement:
        """With all other budgets and limits dropped."""
        stated = (*self.limits, self.net) if self.net_is_stated else self.limits
        require(set(budgets) <= set(self.budgets.names), "the conflict names a budget that the problem does not have")
        require(set(limits) <= {x.name for x in stated}, "the conflict names a limit that the problem does not have")
        drops_net = self.net_is_stated and self.net.name not in limits
        return replace(
            self,
            budgets=self.budgets.only(set(budgets)),
            limits=tuple(limit for limit in self.limits if limit.name in limits),
            net=replace(self.net, low=-np.inf, high=np.inf) if drops_net else self.net,
        )

    def at_net_exposure(self, net: float) -> Statement:
        """With this net exposure in place of the volatility target."""
        target = self.target
        limits = tuple(limit for limit in self.limits if limit is not target)
        return replace(self, limits=limits, net=replace(self.net, low=net, high=net))
