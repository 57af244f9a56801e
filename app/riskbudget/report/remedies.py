"""Each way out of a conflict as the field to set, and a sentence."""

from __future__ import annotations

from riskbudget.model.limits.absolute_sums import MAX_GROSS, MAX_TURNOVER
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


def described(problem: Problem, remedy: Remedy) -> result.Remedy:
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
