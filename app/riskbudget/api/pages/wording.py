"""Outcomes, budgets and limits in plain words."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from riskbudget.api.pages.figures import Units, asked_percent, count, number, percent
from riskbudget.model.arrays import Array
from riskbudget.model.limits.base import ScalarLimit
from riskbudget.model.limits.bounds import WeightBounds
from riskbudget.model.limits.norms import Norm
from riskbudget.model.limits.rows import MIN_RETURN, Row
from riskbudget.model.problem import Problem
from riskbudget.schemas.jobs import Job
from riskbudget.schemas.problem import MeasureSpec
from riskbudget.schemas.result import Result


@dataclass(frozen=True)
class Status:
    label: str
    tone: str  # a CSS class


NO_GAP, WIDE_GAP = 1e-4, 1.0

STATUSES = {
    "optimal": Status("Proven best", "good"),
    "feasible": Status("Meets every limit", "good"),
    "approximate": Status("Closest match", "caution"),
    "infeasible": Status("Impossible as asked", "bad"),
    "unbounded": Status("Needs a limit", "bad"),
    "degenerate": Status("No risk to share", "bad"),
    "not_found": Status("None found", "caution"),
    "queued": Status("Waiting", "busy"),
    "running": Status("Solving", "busy"),
    "failed": Status("Failed", "bad"),
    "cancelled": Status("Cancelled", "quiet"),
}
SENTENCES = {
    "optimal": "This portfolio meets every budget and limit, and it is proven that none does better.",
    "feasible": "This portfolio meets every budget and limit, but a better one has not been ruled out.",
    "approximate": "This portfolio keeps every weight limit and comes as close to the budgets as the search could.",
    "infeasible": "No portfolio can meet these budgets and limits together.",
    "unbounded": "There is no best portfolio, because ever larger long and short positions keep scoring better.",
    "degenerate": "The best portfolio carries no risk, so there is none to share among the budgets.",
    "not_found": "No portfolio that meets every budget and limit was found in time, though one may exist.",
    "queued": "This job is waiting for a free worker.",
    "running": "The search for the best portfolio is under way.",
    "failed": "The job stopped before it had an answer.",
    "cancelled": "This job was cancelled before it had an answer.",
}
WAYS_OUT = {
    "infeasible": "Loosen or remove one of the requirements that conflict.",
    "unbounded": "Forbid short positions, cap the gross exposure or each weight, or raise the risk aversion.",
    "degenerate": "Leave out the riskless asset or hedge, or cap its weight.",
    "not_found": "Allow more time, or turn exact targets into ranges.",
    "failed": "The problem is kept as it was submitted, so you can change it or solve it again.",
    "cancelled": "The problem is kept as it was submitted, so you can change it or solve it again.",
}
LIMIT_TITLES = {
    "long_only": "No short positions",
    "min_weight": "Smallest weight",
    "max_weight": "Largest weight",
    "min_return": "Expected return",
    "max_volatility": "Volatility",
    "max_gross": "Gross exposure",
    "max_turnover": "Turnover",
}
FIELD_WORDS = {
    "long_only": "no short positions",
    "'long_only'": "'no short positions'",
    "min_weight": "a smallest weight",
    "max_weight": "a largest weight",
    "max_gross": "a cap on gross exposure",
    "risk_aversion": "risk aversion",
    "expected_returns": "expected returns",
    "time_limit": "time limit",
}
_FIELD_OR_NAME = re.compile(r"""(?<!\w)'[^']*'|"[^"]*"|\w+""")


def state_of(job: Job) -> str:
    return job.result.outcome if job.result else job.status


def sentence(job: Job) -> str:
    result = job.result
    # `optimal` under a loose gap_tolerance is no proof that nothing does better.
    if result and result.outcome in ("optimal", "feasible") and NO_GAP < (result.gap or 0.0) < WIDE_GAP:
        gap = percent(result.gap)
        return f"This portfolio meets every budget and limit, and is proven to be within {gap} of the best possible."
    return SENTENCES[state_of(job)]


def as_sentence(text: str) -> str:
    """A message of the service, with the form's words for the API's fields. Users' names, in quotes, stay."""
    text = _FIELD_OR_NAME.sub(lambda match: FIELD_WORDS.get(match[0], match[0]), text)
    if text.partition(" ")[0].isalpha():
        text = text[0].upper() + text[1:]
    return text if text.endswith((".", "?", "!")) else text + "."


def asked(low: float | None, high: float | None, write: Callable[[float], str] = asked_percent) -> str:
    least, most = (None if end is None or math.isinf(end) else write(end) for end in (low, high))
    if least and most:
        return least if low == high else f"{least} to {most}"
    return f"at least {least}" if least else f"at most {most}"


def measure_name(spec: MeasureSpec) -> str:
    if spec.type in ("volatility", "semideviation"):
        return spec.type
    family = {"student_t": "Student t", "historical": "historical"}.get(spec.distribution or "", "normal")
    return f"{asked_percent(spec.confidence or 0.95)} {'VaR' if spec.type == 'var' else 'CVaR'} ({family})"


def limit_writer(problem: Problem, name: str, units: Units) -> Callable[[float], str]:
    """Weights are percentages; returns, volatilities and weighted sums are in their own units."""
    limit = next((limit for limit in problem.limits.stated if limit.name == name), None)
    if name == MIN_RETURN or isinstance(limit, Norm):
        return units.amount
    is_weighted_sum = isinstance(limit, Row) and not np.isin(limit.coefficients, (0, 1)).all()
    return number if is_weighted_sum else asked_percent


def conflict_lines(result: Result, problem: Problem, units: Units) -> list[tuple[str, str]]:
    """Each member of the conflict, and what it asks."""
    if result.conflict is None:
        return []
    budgets, named = problem.budgets, set(result.conflict.budgets)
    sizes = budgets.members.sum(axis=1)
    lines = [
        (name, f"{asked(budgets.low[k], budgets.high[k])} of the risk, from {count(int(sizes[k]), 'asset')}")
        for k, name in enumerate(budgets.names)
        if name in named
    ]
    return lines + [
        (LIMIT_TITLES.get(name, name), _limit_asks(problem, name, units)) for name in result.conflict.limits
    ]


def _limit_asks(problem: Problem, name: str, units: Units) -> str:
    limit = next(limit for limit in problem.limits.stated if limit.name == name)
    write = limit_writer(problem, name, units)
    if isinstance(limit, ScalarLimit):
        is_weight = isinstance(limit, Row) and write is asked_percent
        return asked(limit.low, limit.high, write) + (" of the weight" if is_weight else "")
    if name == "long_only":
        return "every weight is 0% or more"
    if isinstance(limit, WeightBounds):
        is_floor = np.isfinite(limit.lower).any()
        return _bound_asks("at least", limit.lower) if is_floor else _bound_asks("at most", limit.upper)
    return ""


def _bound_asks(direction: str, bounds: Array) -> str:
    if (bounds == bounds[0]).all():
        return f"{direction} {asked_percent(bounds[0])} in each asset"
    return f"as set for {count(int(np.isfinite(bounds).sum()), 'asset')}"
