"""Limits in plain words and in their own units: those that a portfolio keeps, and those that conflict."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.catalogue.entries import LimitEntry
from riskbudget.model.catalogue.limits import LIMITS, LONG_ONLY
from riskbudget.model.limits.base import Limit, ScalarLimit
from riskbudget.model.limits.bounds import WeightBounds
from riskbudget.model.limits.positions import LeastPosition
from riskbudget.schemas.result import LimitResult, Remedy
from riskbudget.text.units import FRACTION
from riskbudget.views.solved import Solved, in_order
from riskbudget.views.style import HELD, count

MOST_BUDGETS_IN_A_CONFLICT = 12  # more are given as one line
_PLACES = 12  # an active bound comes back from a bound on the weight with rounding beyond these


@dataclass(frozen=True)
class LimitRow:
    entry: LimitEntry
    title: str
    asked: str
    value: str
    today: str | None
    binds: bool = False
    cost: float | None = None
    is_of_one_asset: bool = False


@dataclass(frozen=True)
class Limits:
    solved: Solved

    @cached_property
    def rows(self) -> list[LimitRow]:
        """Weight bounds last, the costliest first, and without those of assets that are simply not held."""
        bounds = [(each, each.asset) for each in self.solved.result.limits if each.asset and abs(each.value) > HELD]
        bounds.sort(key=lambda bound: -abs(bound[0].cost or 0.0))
        return [*self._bounds_with_room(), *self.on_the_whole, *(self._bound_row(*bound) for bound in bounds)]

    @cached_property
    def on_the_whole(self) -> list[LimitRow]:
        """All but the bounds on single weights."""
        return [self._row(limit) for limit in self.solved.result.limits if limit.asset is None]

    @cached_property
    def in_conflict(self) -> list[Limit]:
        conflict = self.solved.result.conflict
        return [self._stated[name] for name in conflict.limits] if conflict else []

    @cached_property
    def conflict(self) -> list[tuple[str, str]]:
        """Each member of the conflict, and what it asks."""
        if (conflict := self.solved.result.conflict) is None:
            return []
        limits = [(title_of(limit), self._asks(limit)) for limit in self.in_conflict]
        return self._conflicting_budgets(set(conflict.budgets)) + limits

    @cached_property
    def remedies(self) -> list[tuple[Remedy, Limit]]:
        """Each with the limit that it moves."""
        conflict = self.solved.result.conflict
        return [
            (remedy, limit)
            for remedy in (conflict.remedies if conflict else [])
            for limit in self.in_conflict
            if limit.entry.path in (remedy.field, remedy.field.rpartition(".")[0])
        ]

    @cached_property
    def _stated(self) -> dict[str, Limit]:
        return {limit.name: limit for limit in self.solved.problem.limits.stated}

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {asset: i for i, asset in enumerate(self.solved.problem.assets)}

    def _row(self, row: LimitResult) -> LimitRow:
        limit, style, today = self._stated[row.name], self.solved.style, self.solved.today
        entry, value_today = limit.entry, None
        if today and isinstance(limit, ScalarLimit) and entry.needs != "current_weights":
            value_today = style.write(float(limit.value(today.weights)), entry.unit)
        is_active_sum = entry.is_users and self.solved.request.constraints.linear[entry.place].active
        return LimitRow(
            entry=entry,
            title=title_of(limit) + (" (active)" if is_active_sum else ""),
            asked=style.range(row.min, row.max, entry.unit),
            value=style.write(row.value, entry.unit),
            today=value_today,
            binds=row.binding,
            cost=row.cost if row.binding else None,
        )

    def _bound_row(self, row: LimitResult, asset: str) -> LimitRow:
        entry = next(entry for entry in LIMITS if entry.field == row.name)
        style, i = self.solved.style, self._positions[asset]
        origin = float(self._origin(entry)[i])
        low, high = (None if end is None else round(end - origin, _PLACES) for end in (row.min, row.max))
        return LimitRow(
            entry=entry,
            title=f"{'Active weight' if entry.is_active else 'Weight'} of {asset}",
            asked=style.range(low, high),
            value=style.write(row.value - origin, FRACTION),
            today=style.write(float(self.solved.problem.current[i]) - origin, FRACTION) if self.solved.today else None,
            binds=True,
            cost=row.cost,
            is_of_one_asset=True,
        )

    def _bounds_with_room(self) -> Iterator[LimitRow]:
        """A result lists weight bounds only where they bind, but a manager looks for each limit that was set."""
        solved, binding = self.solved, {limit.name for limit in self.solved.result.limits}
        for limit in reversed(solved.problem.limits.of_type(WeightBounds)):
            end, origin = limit.entry.value_in(solved.request), self._origin(limit.entry)
            if not isinstance(end, float) or limit.name in binding:
                continue
            extreme, ends = (np.max, (None, end)) if "max" in limit.entry.ends else (np.min, (end, None))
            write = partial(solved.style.write, unit=FRACTION)
            today = write(float(extreme(solved.today.weights - origin))) if solved.today else None
            value = write(float(extreme(solved.weights - origin)))
            yield LimitRow(limit.entry, title_of(limit), solved.style.range(*ends), value, today)

    def _origin(self, entry: LimitEntry) -> Array:
        problem = self.solved.problem
        return problem.origin if entry.is_active else np.zeros(problem.size)

    def _conflicting_budgets(self, names: set[str]) -> list[tuple[str, str]]:
        budgets, style = self.solved.problem.budgets, self.solved.style
        if self.solved.request.budgets == "equal" and len(names) == len(budgets):
            return [("Risk parity", f"the same share of the risk for each of {count(len(names), 'asset')}")]
        if len(names) > MOST_BUDGETS_IN_A_CONFLICT and budgets.asset_targets is not None:
            return [(count(len(names), "budget"), "a target share of the risk for each asset")]
        sizes = budgets.members.sum(axis=1).astype(int).tolist()
        return [
            (name, f"{style.range(low, high)} of the risk" + (f", from {count(size, 'asset')}" if size else ""))
            for name, low, high, size in zip(budgets.names, budgets.low, budgets.high, sizes, strict=True)
            if name in names
        ]

    def _asks(self, limit: Limit) -> str:
        entry, style = limit.entry, self.solved.style
        if isinstance(limit, ScalarLimit):
            asks = style.range(limit.low, limit.high, entry.unit)
            if entry.is_users and entry.unit is FRACTION:
                return asks + (" over the benchmark's weight" if entry.is_active else " of the weight")
            return asks
        if entry is LONG_ONLY:
            return "every weight is 0% or more"
        given, held = entry.value_in(self.solved.request), " that is held" if isinstance(limit, LeastPosition) else ""
        if not isinstance(given, float):
            by_asset = in_order(given, self.solved.problem.assets)
            if len(given) < len(by_asset) or np.ptp(by_asset) > 0:
                return f"as set for {count(len(given), 'asset')}{held}"
            given = by_asset[0]
        return (
            f"{'at most' if 'max' in entry.ends else 'at least'} {style.asked(given, entry.unit)} in each asset{held}"
        )


def title_of(limit: Limit) -> str:
    return limit.name if limit.entry.is_users else limit.entry.title
