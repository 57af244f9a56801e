"""Each budget and limit beside its value, whether it binds, and what it costs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from riskbudget.engine.result.shadow_prices import BINDS
from riskbudget.model.arrays import Array, Mask
from riskbudget.model.assessment import Assessment
from riskbudget.model.catalogue.limits import MIN_POSITION
from riskbudget.model.limits.base import MET, ScalarLimit
from riskbudget.model.limits.rows import Row
from riskbudget.model.problem import Problem
from riskbudget.schemas.result import BudgetResult, LimitResult
from riskbudget.solver.local.shadow_prices import ShadowPrices

_BUDGET_ROWS = TypeAdapter(list[BudgetResult])


def finite(value: float | None) -> float | None:
    return float(value) + 0.0 if value is not None and np.isfinite(value) else None


def budget_table(problem: Problem, figures: Assessment | None, costs: Array | None) -> list[BudgetResult]:
    """By columns, since risk parity has thousands of rows."""
    budgets, is_target = problem.budgets, problem.budgets.is_target
    columns: dict[str, Sequence[Any]] = {
        "name": budgets.names,
        "target": _finite_where(is_target, budgets.low),
        "min": _finite_where(~is_target, budgets.low),
        "max": _finite_where(~is_target, budgets.high),
    }
    if figures is not None:
        shares, misses = figures.budget_shares, figures.budget_misses
        binding = np.minimum(shares - budgets.low, budgets.high - shares) <= BINDS
        columns["achieved"] = shares.tolist()
        columns["miss"] = np.where(np.abs(misses) > MET, misses, 0.0).tolist()
        columns["binding"] = binding.tolist()
        if costs is not None:
            columns["cost"] = _finite_where(True, np.where(binding, costs, 0.0))
    rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
    return _BUDGET_ROWS.validate_python(rows)


def _finite_where(is_wanted: Mask | bool, values: Array) -> list[float | None]:
    cells = (values + 0.0).astype(object)
    cells[~(np.isfinite(values) & is_wanted)] = None
    return list(cells)


def limit_table(problem: Problem, x: Array, prices: ShadowPrices | None) -> list[LimitResult]:
    limits = problem.limits
    others = [limit for limit in limits.of_type(ScalarLimit) if not isinstance(limit, Row)]
    table = [_scalar(limit, x, prices.limits.get(limit.name) if prices else None) for limit in limits.rows + others]
    if limits.net_is_stated:
        table.append(_scalar(limits.net, x, prices.net if prices else None))

    of_bounds = prices.bounds if prices else np.full(len(x), np.nan)
    for i in np.flatnonzero(x == limits.lower):
        at_floor = {"name": limits.bound_on(i, at_top=False).name, "min": x[i], "cost": finite(min(of_bounds[i], 0))}
        table.append(LimitResult(kind="min_weight", asset=problem.assets[i], value=x[i], binding=True, **at_floor))
    for i in np.flatnonzero((x != 0) & (np.abs(x) == limits.least_positions)):
        kind, end = ("min_weight", "min") if x[i] > 0 else ("max_weight", "max")
        at_least = {"name": MIN_POSITION.field, "kind": kind, end: x[i], "cost": finite(of_bounds[i])}
        table.append(LimitResult(asset=problem.assets[i], value=x[i], binding=True, **at_least))
    for i in np.flatnonzero(x == limits.upper):
        at_cap = {"name": limits.bound_on(i, at_top=True).name, "max": x[i], "cost": finite(max(of_bounds[i], 0))}
        table.append(LimitResult(kind="max_weight", asset=problem.assets[i], value=x[i], binding=True, **at_cap))
    return table


def _scalar(limit: ScalarLimit, x: Array, cost: float | None) -> LimitResult:
    value = float(limit.value(x))
    binding = min(value - limit.low, limit.high - value) <= BINDS * limit.unit
    return LimitResult(
        name=limit.name,
        kind=limit.entry.kind,
        min=finite(limit.low),
        max=finite(limit.high),
        value=value,
        binding=binding,
        cost=finite(cost) if binding else 0.0,
    )
