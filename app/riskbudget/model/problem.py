"""The problem, for weights x over d assets:

    maximise    expected_returns'x - risk_aversion * R(x) - costs'|x - current|
    subject to  sum(x) = 1, the limits, and low_k <= (share of R carried by subset k) <= high_k.

An absent limit is infinite. A target is a range whose ends meet.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from riskbudget.model.arrays import Array, Indices, Mask
from riskbudget.model.covariance import Covariance
from riskbudget.model.measures import Measure
from riskbudget.model.settings import Settings

MIN_RETURN = "min_return"
BUILT_IN_LIMITS = ("long_only", "min_weight", "max_weight", MIN_RETURN, "max_volatility", "max_gross", "max_turnover")
MOST_ROW_ENTRIES = 4_100_000  # budgets and linear limits, times assets: the search holds their dense Jacobian


@dataclass(frozen=True)
class Budgets:
    names: tuple[str, ...]
    members: sparse.csr_array  # (s, d), 0 or 1; sparse, since risk parity has as many budgets as assets
    low: Array
    high: Array
    partitions: tuple[Indices, ...] = ()  # sets of targets whose subsets cover each asset once

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def dense(self) -> Array:
        members: Array = self.members.toarray()
        return members

    @property
    def is_target(self) -> Mask:
        is_target: Mask = self.low == self.high
        return is_target

    @cached_property
    def partition(self) -> tuple[Indices, Array] | None:
        """Each asset's subset and each subset's share, if the budgets are positive targets on disjoint subsets.

        Assets in no subset form one more, which carries the rest.
        """
        cover = self.members.sum(axis=0)
        if not len(self) or not self.is_target.all() or self.low.min() <= 0 or cover.max() > 1:
            return None
        labels = np.full(len(cover), len(self))
        rows, columns = self.members.nonzero()
        labels[columns] = rows
        rest = 1 - self.low.sum()
        if cover.min() == 1:
            return (labels, self.low) if abs(rest) < 1e-12 else None
        return (labels, np.append(self.low, rest)) if rest > 1e-9 else None

    @property
    def asset_targets(self) -> Array | None:
        """Each asset's own share, if the budgets fix them all and all are positive."""
        if self.partition is None or len(self.partition[1]) < self.members.shape[1]:
            return None
        labels, shares = self.partition
        return shares[labels]

    def only(self, names: Collection[str]) -> Budgets:
        wanted = set(names)
        kept = [k for k, name in enumerate(self.names) if name in wanted]
        return Budgets(tuple(self.names[k] for k in kept), self.members[kept], self.low[kept], self.high[kept])


@dataclass(frozen=True)
class Limits:
    long_only: bool
    min_weight: Array
    max_weight: Array
    row_names: tuple[str, ...]  # the named linear limits, then `min_return` if it is set
    rows: Array
    row_low: Array
    row_high: Array
    max_volatility: float = np.inf
    max_gross: float = np.inf
    max_turnover: float = np.inf

    @cached_property
    def lower(self) -> Array:
        return np.maximum(self.min_weight, 0.0) if self.long_only else self.min_weight

    @property
    def upper(self) -> Array:
        return self.max_weight

    @property
    def forbids_shorts(self) -> bool:
        """Through `long_only`, or through `min_weight` alone."""
        return bool((self.lower >= 0).all())

    @cached_property
    def row_units(self) -> Array:
        """Each row's largest coefficient, by which solvers divide it."""
        units: Array = np.maximum(np.abs(self.rows).max(axis=1), 1e-300)
        return units

    @property
    def names(self) -> list[str]:
        """The limits that are set."""
        ends = ("min_weight", "max_weight", "max_volatility", "max_gross", "max_turnover")
        finite = [name for name in ends if np.isfinite(getattr(self, name)).any()]
        return ["long_only"] * self.long_only + finite + list(self.row_names)

    def only(self, names: Collection[str]) -> Limits:
        kept = [k for k, name in enumerate(self.row_names) if name in names]
        unlimited = np.full(len(self.max_weight), np.inf)
        return Limits(
            self.long_only and "long_only" in names,
            self.min_weight if "min_weight" in names else -unlimited,
            self.max_weight if "max_weight" in names else unlimited,
            tuple(self.row_names[k] for k in kept),
            self.rows[kept],
            self.row_low[kept],
            self.row_high[kept],
            *(getattr(self, name) if name in names else np.inf for name in BUILT_IN_LIMITS[-3:]),
        )


@dataclass(frozen=True)
class Problem:
    assets: tuple[str, ...]
    covariance: Covariance
    measure: Measure
    expected_returns: Array
    risk_aversion: float
    budgets: Budgets
    limits: Limits
    current: Array  # zero if none were given
    costs: Array
    settings: Settings
    fingerprint: str = ""  # of what the client sent, to tie a certificate to its problem
    warnings: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        return len(self.assets)

    def only(self, budgets: Collection[str], limits: Collection[str]) -> Problem:
        """The same problem with all other budgets and limits dropped."""
        return replace(self, budgets=self.budgets.only(budgets), limits=self.limits.only(limits))


def fits_search(problem: Problem) -> bool:
    return (len(problem.budgets) + len(problem.limits.rows)) * problem.size <= MOST_ROW_ENTRIES
