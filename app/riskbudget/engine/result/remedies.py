"""Each way out of a conflict as the field to set, and a sentence."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from riskbudget.compile.limits import percentage_threshold
from riskbudget.model.limits.absolute_sums import MAX_GROSS, MAX_TURNOVER
from riskbudget.model.limits.bounds import ACTIVE_BOUNDS
from riskbudget.model.limits.norms import MAX_TRACKING_ERROR, MAX_VOLATILITY
from riskbudget.model.limits.rows import MIN_RETURN
from riskbudget.model.problem import Problem
from riskbudget.schemas import result
from riskbudget.solver.remedies import Remedy

_EXTREMES = {
    MAX_VOLATILITY: "The least volatility",
    MAX_TRACKING_ERROR: "The least tracking error",
    MAX_TURNOVER: "The least turnover",
    MAX_GROSS: "The least gross exposure",
    MIN_RETURN: "The highest expected return",
    "max_weight": "The lowest cap on each weight",
    "min_weight": "The highest floor on each weight",
    "max_active_weight": "The lowest cap on each active weight",
    "min_active_weight": "The highest floor on each active weight",
}


def described(problem: Problem, remedies: Iterable[Remedy]) -> list[result.Remedy]:
    """Without any whose value a request could not state."""
    return [_described(problem, remedy) for remedy in remedies if not _looks_like_a_percentage(problem, remedy)]


def _looks_like_a_percentage(problem: Problem, remedy: Remedy) -> bool:
    limits = problem.limits
    groups = [row.name for row in limits.rows if row.name != MIN_RETURN and np.isin(row.coefficients, (0, 1)).all()]
    is_in_weights = remedy.limit in ("max_weight", *ACTIVE_BOUNDS, MAX_GROSS, MAX_TURNOVER, *groups)
    threshold = percentage_threshold(remedy.limit, "long_only" in limits.names, limits.net)
    return is_in_weights and abs(remedy.value) >= threshold


def _described(problem: Problem, remedy: Remedy) -> result.Remedy:
    keeps_budgets = len(problem.budgets) and problem.settings.on_infeasible == "report"
    given = "with these budgets" if keeps_budgets else "with the other limits"
    if not remedy.is_proven:
        given = f"found {given}"
    linear_names = [row.name for row in problem.limits.rows if row.name != MIN_RETURN]
    if remedy.limit in linear_names:
        field = f"constraints.linear.{linear_names.index(remedy.limit)}.{remedy.end}"
        extreme = "The lowest maximum" if remedy.end == "max" else "The highest minimum"
        sentence = f"{extreme} for {remedy.limit!r} {given} is {remedy.value:g}."
    else:
        field = f"constraints.{remedy.limit}"
        sentence = f"{_EXTREMES[remedy.limit]} {given} is {100 * remedy.value:g}%."
    return result.Remedy(field=field, value=remedy.value, message=sentence)
