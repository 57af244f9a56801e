"""Limits in plain words: those that a portfolio keeps, and those that conflict."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.limits.base import Limit, ScalarLimit
from riskbudget.model.limits.bounds import ACTIVE_BOUNDS, WeightBounds
from riskbudget.model.limits.norms import Norm
from riskbudget.model.limits.positions import LeastPosition, PositionCount
from riskbudget.schemas.problem import LinearLimit
from riskbudget.schemas.result import LimitResult
from riskbudget.web.shared import outcomes as wording
from riskbudget.views.style import HELD, asked_percent, count, number, percent
from riskbudget.views.solved import Solved

MOST_BUDGETS_IN_A_CONFLICT = 12  # more are given as one line
_EXTREMES: dict[str, Callable[[Array], np.floating]] = {
    "max_weight": np.max,
    "min_weight": np.min,
    "max_active_weight": np.max,
    "min_active_weight": np.min,
}
TITLES = {
    "long_only": "No short positions",
    "min_weight": "Smallest weight",
    "max_weight": "Largest weight",
    "min_active_weight": "Smallest active weight",
    "max_active_weight": "Largest active weight",
    "min_position": "Smallest position",
    "max_positions": "Number of positions",
    "min_return": "Expected return",
    "max_volatility": "Volatility",
    "target_volatility": "Target volatility",
    "max_tracking_error": "Tracking error",
    "net_exposure": "Net exposure",
    "max_gross": "Gross exposure",
    "max_turnover": "Turnover",
}


@dataclass(frozen=True)
class LimitRow:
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
        shown = [limit for limit in self.solved.result.limits if limit.asset is None or abs(limit.value) > HELD]
        shown.sort(key=lambda limit: (0, 0.0) if limit.asset is None else (1, -abs(limit.cost or 0.0)))
        rows = [self._row(limit) if limit.asset is None else self._bound_row(limit, limit.asset) for limit in shown]
        return [*self._bounds_with_room(), *rows]

    @cached_property
    def conflict(self) -> list[tuple[str, str]]:
        """Each member of the conflict, and what it asks."""
        if (conflict := self.solved.result.conflict) is None:
            return []
        limits = [(self.title(name), self._asks(self._stated[name])) for name in conflict.limits]
        return self._conflicting_budgets(set(conflict.budgets)) + limits

    def title(self, name: str) -> str:
        return name if name in self.own else TITLES.get(name, name)

    def writer(self, name: str) -> Callable[[float], str]:
        """Weights are percentages; returns, volatilities, exposures and counts are in their own units."""
        limit = self._stated.get(name)
        if name in self.own:
            return asked_percent if self.own[name].assets else number
        if name == "min_return" or isinstance(limit, Norm):
            return self.solved.units.asked
        return number if isinstance(limit, PositionCount) else asked_percent

    @cached_property
    def own(self) -> dict[str, LinearLimit]:
        """The linear limits, which the user names."""
        return {limit.name or f"limit {k + 1}": limit for k, limit in enumerate(self.solved.request.constraints.linear)}

    @cached_property
    def _stated(self) -> dict[str, Limit]:
        return {limit.name: limit for limit in self.solved.problem.limits.stated}

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {asset: i for i, asset in enumerate(self.solved.problem.assets)}

    def _row(self, limit: LimitResult) -> LimitRow:
        write, stated, today = self.writer(limit.name), self._stated.get(limit.name), self.solved.today

        def measured(value: float) -> str:
            return percent(value, 2) if write(value).endswith("%") else number(round(value, 9))

        value_today = None
        if today and isinstance(stated, ScalarLimit) and limit.kind != "max_turnover":
            value_today = measured(float(stated.value(today.weights)))
        is_active = limit.name in self.own and self.own[limit.name].active
        return LimitRow(
            title=self.title(limit.name) + (" (active)" if is_active else ""),
            asked=wording.asked(limit.min, limit.max, write),
            value=measured(limit.value),
            today=value_today,
            binds=limit.binding,
            cost=limit.cost if limit.binding else None,
        )

    def _bound_row(self, limit: LimitResult, asset: str) -> LimitRow:
        problem, i = self.solved.problem, self._positions[asset]
        is_active = limit.name in ACTIVE_BOUNDS
        origin = float(problem.origin[i]) if is_active else 0.0
        low, high = (None if end is None else round(end - origin, 12) for end in (limit.min, limit.max))
        return LimitRow(
            title=f"{'Active weight' if is_active else 'Weight'} of {asset}",
            asked=wording.asked(low, high),
            value=percent(limit.value - origin, 2),
            today=percent(float(problem.current[i]) - origin, 2) if self.solved.today else None,
            binds=True,
            cost=limit.cost,
            is_of_one_asset=True,
        )

    def _bounds_with_room(self) -> Iterator[LimitRow]:
        """A result lists weight bounds only where they bind, but a manager looks for each limit that was set."""
        solved, binding = self.solved, {limit.name for limit in self.solved.result.limits}
        for name, extreme in _EXTREMES.items():
            end = getattr(solved.request.constraints, name)
            if not isinstance(end, float) or name in binding:
                continue
            origin = solved.problem.origin if name in ACTIVE_BOUNDS else 0.0
            value = float(extreme(solved.weights - origin))
            yield LimitRow(
                title=TITLES[name],
                asked=wording.asked(None, end) if extreme is np.max else wording.asked(end, None),
                value=percent(value, 2),
                today=percent(float(extreme(solved.today.weights - origin)), 2) if solved.today else None,
            )

    def _conflicting_budgets(self, names: set[str]) -> list[tuple[str, str]]:
        budgets = self.solved.problem.budgets
        if self.solved.request.budgets == "equal" and len(names) == len(budgets):
            return [("Risk parity", f"the same share of the risk for each of {count(len(names), 'asset')}")]
        if len(names) > MOST_BUDGETS_IN_A_CONFLICT and budgets.asset_targets is not None:
            return [(count(len(names), "budget"), "a target share of the risk for each asset")]
        sizes = budgets.members.sum(axis=1).astype(int).tolist()
        return [
            (name, f"{wording.asked(low, high)} of the risk" + (f", from {count(size, 'asset')}" if size else ""))
            for name, low, high, size in zip(budgets.names, budgets.low, budgets.high, sizes, strict=True)
            if name in names
        ]

    def _asks(self, limit: Limit) -> str:
        if isinstance(limit, ScalarLimit):
            asks = wording.asked(limit.low, limit.high, self.writer(limit.name))
            if (own := self.own.get(limit.name)) and own.assets:
                return asks + (" over the benchmark's weight" if own.active else " of the weight")
            return asks
        if limit.name == "long_only":
            return "every weight is 0% or more"
        if isinstance(limit, LeastPosition):
            return _bound_asks("at least", limit.sizes) + " that is held"
        if isinstance(limit, WeightBounds):
            origin = self.solved.problem.origin if limit.name in ACTIVE_BOUNDS else 0.0
            is_floor = np.isfinite(limit.lower).any()
            return (
                _bound_asks("at least", limit.lower - origin)
                if is_floor
                else _bound_asks("at most", limit.upper - origin)
            )
        return ""


def _bound_asks(direction: str, bounds: Array) -> str:
    if np.allclose(bounds, bounds[0]):
        return f"{direction} {asked_percent(round(bounds[0], 12))} in each asset"
    return f"as set for {count(int(np.isfinite(bounds).sum()), 'asset')}"
