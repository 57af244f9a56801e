"""Each budget and limit beside its value, whether it binds, and what it costs."""

from __future__ import annotations

from typing import Any

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import MET, Assessment
from riskbudget.model.problem import MIN_RETURN, Problem
from riskbudget.report.costs import BINDS
from riskbudget.schemas.result import BudgetResult, LimitResult
from riskbudget.solver.multipliers import Costs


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


def limit_table(problem: Problem, figures: Assessment, costs: Costs | None) -> list[LimitResult]:
    limits, x, rows = problem.limits, figures.weights, []
    for k, name in enumerate(limits.row_names):
        ends, unit = (limits.row_low[k], limits.row_high[k]), np.abs(limits.rows[k]).max()
        kind = name if name == MIN_RETURN else "linear"
        rows.append(_limit(name, kind, limits.rows[k] @ x, ends, costs.rows[k] if costs else None, unit))
    values = {"max_volatility": figures.volatility, "max_gross": np.abs(x).sum(), "max_turnover": figures.turnover}
    for name, value in values.items():
        if (cap := getattr(limits, name)) < np.inf:
            rows.append(
                _limit(name, name, value, (-np.inf, cap), costs.caps[name] if costs else None, cap + 1e-3 * (cap == 0))
            )
    pushes = costs.bounds if costs else np.full(len(x), np.nan)
    for i in np.flatnonzero(x == limits.lower):
        name = "min_weight" if x[i] == limits.min_weight[i] else "long_only"
        rows.append(_limit(name, "min_weight", x[i], (x[i], np.inf), np.minimum(pushes[i], 0), asset=problem.assets[i]))
    for i in np.flatnonzero(x == limits.upper):
        name = "max_weight"
        rows.append(_limit(name, name, x[i], (-np.inf, x[i]), np.maximum(pushes[i], 0), asset=problem.assets[i]))
    return rows


def _limit(
    name: str,
    kind: Any,
    value: float,
    ends: tuple[float, float],
    cost: float | None,
    unit: float = 1.0,
    asset: str | None = None,
) -> LimitResult:
    binding, (low, high) = bool(min(value - ends[0], ends[1] - value) <= BINDS * unit), map(finite, ends)
    cost = finite(cost) if binding else 0.0
    return LimitResult(name=name, kind=kind, asset=asset, min=low, max=high, value=value, binding=binding, cost=cost)
