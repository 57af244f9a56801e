"""Each asset's weight and share of the risk, before and after, and each factor's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskbudget.model.problem import Problem
from riskbudget.views.solved import Measured, Solved
from riskbudget.views.style import HELD

MOST_GROUPS_NAMED = 3


@dataclass(frozen=True)
class AssetRow:
    name: str
    groups: list[str]
    weight: float
    active_weight: float
    share: float | None
    weight_today: float
    share_today: float | None

    @property
    def trade(self) -> float:
        return self.weight - self.weight_today

    @property
    def some_groups(self) -> str:
        rest = len(self.groups) - MOST_GROUPS_NAMED
        return ", ".join(self.groups[:MOST_GROUPS_NAMED]) + (f" and {rest} more" if rest > 0 else "")


@dataclass(frozen=True)
class FactorRow:
    name: str
    exposure: float | None  # None for the specific risk
    share: float | None
    exposure_today: float | None
    share_today: float | None


@dataclass(frozen=True)
class Holdings:
    solved: Solved

    @cached_property
    def assets(self) -> list[AssetRow]:
        solved, problem = self.solved, self.solved.problem
        unknown = [None] * problem.size
        columns = zip(
            problem.assets,
            groups_of_assets(problem),
            solved.weights.tolist(),
            problem.active(solved.weights).tolist(),
            unknown if solved.shares is None else solved.shares.tolist(),
            problem.current.tolist(),
            solved.risky_today.asset_shares.tolist() if solved.risky_today else unknown,
            strict=True,
        )
        return [AssetRow(*cells) for cells in columns]

    @cached_property
    def listed(self) -> list[AssetRow]:
        """What is held, the largest first, and then what is sold out or underweight."""
        listed = (row for row in self.assets if _size(row) > HELD)
        return sorted(listed, key=lambda row: (-round(abs(row.weight), 9), -_size(row), -(row.share or 0.0)))

    @cached_property
    def not_held(self) -> list[str]:
        return [row.name for row in self.assets if _size(row) <= HELD]

    @cached_property
    def purchases(self) -> list[AssetRow]:
        """The largest first."""
        return sorted((row for row in self.assets if row.trade > HELD), key=lambda row: -row.trade)

    @cached_property
    def sales(self) -> list[AssetRow]:
        """The largest first."""
        return sorted((row for row in self.assets if row.trade < -HELD), key=lambda row: row.trade)


def factor_rows(measured: Measured) -> list[FactorRow]:
    result = measured.result
    if result.factor_exposures is None:
        return []
    unknown = [None] * (len(result.factor_exposures) + 1)
    exposures_today: Sequence[float | None] = unknown
    if isinstance(measured, Solved) and measured.today and (factors := measured.problem.factors):
        exposures_today = [*(factors.loadings @ measured.problem.active(measured.today.weights)).tolist(), None]
    columns = zip(
        [*result.factor_exposures, "Specific risk"],
        [*result.factor_exposures.values(), None],
        [*result.factor_shares.values(), result.specific_share] if result.factor_shares else unknown,
        exposures_today,
        measured.risky_today.factor_shares.tolist() if measured.risky_today else unknown,
        strict=True,
    )
    return [FactorRow(*cells) for cells in columns]


def groups_of_assets(problem: Problem) -> list[list[str]]:
    """The budgets that each asset is in, apart from one that only repeats its name."""
    groups: list[list[str]] = [[] for _ in problem.assets]
    for k, i in np.transpose(problem.budgets.members.nonzero()).tolist():
        if (name := problem.budgets.names[k]) != problem.assets[i]:
            groups[i].append(name)
    return groups


def _size(row: AssetRow) -> float:
    return max(abs(row.weight), abs(row.weight_today), abs(row.active_weight))
