"""Each budget and limit beside its value, whether it binds, and what it costs."""

from __future__ import annotations

from typing import Any

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import Assessment
from riskbudget.model.limits.absolute_sums import MAX_GROSS, MAX_TURNOVER
from riskbudget.model.limits.base import MET, ScalarLimit
from riskbudget.model.limits.norms import Norm
from riskbudget.model.limits.positions import MIN_POSITION
from riskbudget.model.limits.rows import MIN_RETURN
from riskbudget.model.problem import Problem
from riskbudget.report.costs import BINDS
from riskbudget.schemas.result import BudgetResult, LimitKind, LimitResult
from riskbudget.solver.local.shadow_prices import ShadowPrices

_OWN_KINDS: dict[str, LimitKind] = {MIN_RETURN: "min_return", MAX_GROSS: "max_gross", MAX_TURNOVER: "max_turnover"}


def finite(value: float | None) -> float | None:
    return float(value) + 0.0 if value is not None and np.isfinite(value) else None


def budget_table(problem: Problem, figures: Assessment | None, costs: Array | None) -> list[BudgetResult]:
    budgets, rows = problem.budgets, []
    for k, (name, low, high) in enumerate(zip(budgets.names, budgets.low.tolist(), budgets.high.tolist(), strict=True)):
        fields: dict[str, Any] = {"target": low} if low == high else {"min": finite(low), "max": finite(high)}
        if figures is not None:
            share, miss = float(figures.budget_shares[k]), float(figures.budget_misses[k])
            binding = min(share - low, high - share) <= BINDS
            fields |= {"achieved": share, "miss": miss if abs(miss) > MET else 0.0, "binding": binding}
            fields["cost"] = None if costs is None else finite(costs[k] if binding else 0.0)
        rows.append(BudgetResult(name=name, **fields))
    return rows


def limit_table(problem: Problem, x: Array, prices: ShadowPrices | None) -> list[LimitResult]:
    limits = problem.limits
    row_names = {row.name for row in limits.rows}
    others = [limit for limit in limits.of_type(ScalarLimit) if limit.name not in row_names]
    table = [_scalar(limit, x, prices.limits.get(limit.name) if prices else None) for limit in limits.rows + others]
    if limits.net_is_stated:
        table.append(_scalar(limits.net, x, prices.net if prices else None))

    of_bounds = prices.bounds if prices else np.full(len(x), np.nan)
    for i in np.flatnonzero(x == limits.lower):
        at_floor = {"name": limits.bound_name(i, at_top=False), "min": x[i], "cost": finite(min(of_bounds[i], 0))}
        table.append(LimitResult(kind="min_weight", asset=problem.assets[i], value=x[i], binding=True, **at_floor))
    for i in np.flatnonzero((x != 0) & (np.abs(x) == limits.least_positions)):
        kind, end = ("min_weight", "min") if x[i] > 0 else ("max_weight", "max")
        at_least = {"name": MIN_POSITION, "kind": kind, end: x[i], "cost": finite(of_bounds[i])}
        table.append(LimitResult(asset=problem.assets[i], value=x[i], binding=True, **at_least))
    for i in np.flatnonzero(x == limits.upper):
        at_cap = {"name": limits.bound_name(i, at_top=True), "max": x[i], "cost": finite(max(of_bounds[i], 0))}
        table.append(LimitResult(kind="max_weight", asset=problem.assets[i], value=x[i], binding=True, **at_cap))
    return table


def _scalar(limit: ScalarLimit, x: Array, cost: float | None) -> LimitResult:
    value = float(limit.value(x))
    binding = min(value - limit.low, limit.high - value) <= BINDS * limit.unit
    return LimitResult(
        name=limit.name,
        kind="max_volatility" if isinstance(limit, Norm) else _OWN_KINDS.get(limit.name, "linear"),
        min=finite(limit.low),
        max=finite(limit.high),
        value=value,
        binding=binding,
        cost=finite(cost) if binding else 0.0,
    )
