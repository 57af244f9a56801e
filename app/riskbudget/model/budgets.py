"""Budgets: ranges for shares of the risk. A target is a range whose ends meet.

A budget is on a subset of the assets, on some factors, or on the specific risk. The specific share is what the factors
leave, so every budget's share is

    asset_weights' (the assets' shares) + factor_weights' (the factors' shares),

which under volatility is a quadratic form in the weights, over the variance.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from riskbudget.model.arrays import Array, Indices, Mask

_SUM_ROUNDING = 1e-12  # targets that sum to 1 within this leave nothing over
_LEAST_REST = 1e-9  # a smaller share for the assets in no subset is no share


@dataclass(frozen=True)
class Partition:
    """Positive targets on disjoint subsets that cover the assets."""

    labels: Indices  # each asset's subset
    shares: Array  # each subset's target


@dataclass(frozen=True)
class Budgets:
    names: tuple[str, ...]
    members: sparse.csr_array  # (s, d), 0 or 1; sparse, since risk parity has as many budgets as assets
    factor_members: sparse.csr_array  # (s, k + 1), 0 or 1: the k factors, and then the specific risk
    low: Array
    high: Array
    partitions: tuple[Indices, ...] = ()  # sets of targets that cover each asset, or each factor and the rest, once

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def is_on_factors(self) -> Mask:
        """Which budgets are on factors or on the specific risk."""
        is_on_factors: Mask = np.diff(self.factor_members.indptr) > 0
        return is_on_factors

    @cached_property
    def any_on_factors(self) -> bool:
        return bool(self.is_on_factors.any())

    @cached_property
    def asset_weights(self) -> Array:
        """(s, d)."""
        weights: Array = self.members.toarray()
        weights += self.factor_members[:, [-1]].toarray()
        return weights

    @cached_property
    def factor_weights(self) -> Array:
        """(s, k)."""
        members: Array = self.factor_members.toarray()
        return members[:, :-1] - members[:, -1:]

    @property
    def is_target(self) -> Mask:
        is_target: Mask = self.low == self.high
        return is_target

    def cover(self, chosen: Mask) -> Indices:
        """For each asset, how many of the chosen budgets hold it."""
        is_chosen = np.repeat(chosen, np.diff(self.members.indptr))
        return np.bincount(self.members.indices[is_chosen], minlength=self.members.shape[1])

    @cached_property
    def partition(self) -> Partition | None:
        """If the budgets are positive targets on disjoint subsets. Assets in no subset form one more."""
        if not len(self) or self.any_on_factors or not self.is_target.all() or self.low.min() <= 0:
            return None
        cover = self.cover(self.is_target)
        if cover.max() > 1:
            return None
        labels = np.full(len(cover), len(self))
        labels[self.members.indices] = np.repeat(np.arange(len(self)), np.diff(self.members.indptr))
        rest = 1 - self.low.sum()
        if cover.min() == 1:
            return Partition(labels, self.low) if abs(rest) < _SUM_ROUNDING else None
        return Partition(labels, np.append(self.low, rest)) if rest > _LEAST_REST else None

    @cached_property
    def asset_targets(self) -> Array | None:
        """Each asset's own share, if the budgets fix them all and all are positive."""
        partition = self.partition
        if partition is None or len(partition.shares) < self.members.shape[1]:
            return None
        return partition.shares[partition.labels]

    def only(self, names: Collection[str]) -> Budgets:
        wanted = set(names)
        if wanted.issuperset(self.names):
            return replace(self, partitions=())
        kept = [k for k, name in enumerate(self.names) if name in wanted]
        kept_names = tuple(self.names[k] for k in kept)
        return Budgets(kept_names, self.members[kept], self.factor_members[kept], self.low[kept], self.high[kept])
