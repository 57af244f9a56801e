"""Each budget and limit beside its value, whether it binds, and what it costs."""

from __future__ import annotations

from typing import Any

import numpy as np

from riskbudget.model.arrays import Array, Indices
from riskbudget.model.assessment import MET, Assessment
from riskbudget.model.problem import MIN_RETURN, Problem, fits_search
from riskbudget.schemas.result import BudgetResult, LimitResult
from riskbudget.solver.multipliers import Costs

_BINDS = 1e-7


def finite(value: float | None) -> float | None:
    return float(value) + 0.0 if value is not None and np.isfinite(value) else None


def budget_table(problem: Problem, figures: Assessment | None, costs: Array | None) -> list[BudgetResult]:
    budgets, rows = problem.budgets, []
    if costs is not None and figures is not None:
        costs = costs.copy()
        for partition in _partitions(problem, figures):  # one target cannot move alone
            costs[partition] -= budgets.low[partition] @ costs[partition]
    for k, (name, low, high) in enumerate(zip(budgets.names, budgets.low.tolist(), budgets.high.tolist(), strict=True)):
        fields: dict[str, Any] = {"target": low} if low == high else {"min": finite(low), "max": finite(high)}
        if figures is not None:
            share, miss = float(figures.budget_shares[k]), float(figures.budget_misses[k])
            binding = min(share - low, high - share) <= _BINDS
            fields |= {"achieved": share, "miss": miss if abs(miss) > MET else 0.0, "binding": binding}
            fields["cost"] = None if costs is None else finite(costs[k] * binding)
        rows.append(BudgetResult(name=name, **fields))
    return rows


def _partitions(problem: Problem, figures: Assessment) -> tuple[Indices, ...]:
    """The partitions; or else targets that sum to 1 and cover each held asset once, leaving the others nothing."""
    budgets, targets = problem.budgets, np.flatnonzero(problem.budgets.is_target)
    if budgets.partitions or not len(targets) or not fits_search(problem):
        return budgets.partitions
    held = budgets.dense[targets][:, figures.weights != 0].T
    chosen = np.linalg.lstsq(held, np.ones(len(held)))[0] > 0.5
    return (targets[chosen],) if (held @ chosen == 1).all() else ()


def limit_table(problem: Problem, figures: Assessment, costs: Costs | None) -> list[LimitResult]:
    limits, x, rows = problem.limits, figures.weights, []

    def add(
        name: str,
        kind: Any,
        value: float,
        ends: tuple[float, float],
        unit: float,
        cost: float | None,
        asset: str | None = None,
    ) -> None:
        binding = bool(min(value - ends[0], ends[1] - value) <= _BINDS * unit)
        low, high = map(finite, ends)
        cost = finite(cost) if binding else 0.0
        rows.append(
            LimitResult(name=name, kind=kind, asset=asset, min=low, max=high, value=value, binding=binding, cost=cost)
        )

    for k, name in enumerate(limits.row_names):
        ends, unit = (limits.row_low[k], limits.row_high[k]), np.abs(limits.rows[k]).max()
        add(name, name if name == MIN_RETURN else "linear", limits.rows[k] @ x, ends, unit, costs and costs.rows[k])
    for name, value in (
        ("max_volatility", figures.volatility),
        ("max_gross", np.abs(x).sum()),
        ("max_turnover", figures.turnover),
    ):
        if (cap := getattr(limits, name)) < np.inf:
            add(name, name, value, (-np.inf, cap), cap, costs and costs.caps[name])
    for i in np.flatnonzero(x == limits.lower):
        name = "min_weight" if x[i] == limits.min_weight[i] else "long_only"
        add(name, "min_weight", x[i], (x[i], np.inf), 1.0, costs and min(costs.bounds[i], 0), problem.assets[i])
    for i in np.flatnonzero(x == limits.upper):
        add(
            "max_weight", "max_weight", x[i], (-np.inf, x[i]), 1.0, costs and max(costs.bounds[i], 0), problem.assets[i]
        )
    return rows
