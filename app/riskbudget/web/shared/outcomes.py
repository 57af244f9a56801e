"""Outcomes and measures in plain words."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from riskbudget.model.catalogue.measures import DEFAULT_CONFIDENCE
from riskbudget.model.limits.base import MET
from riskbudget.schemas.jobs import Job
from riskbudget.schemas.problem import MeasureSpec, ProblemRequest
from riskbudget.views.style import Units, asked_percent, percent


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
    "unbounded": "There is no best portfolio, because ever larger long and short positions keep doing better.",
    "degenerate": "The best portfolio carries no risk, so there is none to share among the budgets.",
    "not_found": "No portfolio that meets every budget and limit was found, though one may exist.",
    "queued": "This job is waiting for a free worker.",
    "running": "The search for the best portfolio is under way.",
    "failed": "The job stopped before it had an answer.",
    "cancelled": "This job was cancelled before it had an answer.",
}
WAYS_OUT = {
    "infeasible": "Loosen or remove one of the requirements that conflict.",
    "unbounded": "Forbid short positions, cap the gross exposure or each weight, or raise the risk aversion.",
    "degenerate": "Change the aim or the limits, as described above.",
    "not_found": "Turn exact targets into ranges, or widen a limit.",
    "failed": "The problem is kept as it was submitted, so you can change it or solve it again.",
    "cancelled": "The problem is kept as it was submitted, so you can change it or solve it again.",
}
PROPORTIONAL = "This portfolio keeps every limit and holds every asset; the budgets give way in proportion."
SHORT_OF_TARGET = "This portfolio meets every budget, but its net exposure may not rise enough to reach the target."
ESTIMATORS = {
    "ledoit_wolf": "Ledoit-Wolf",
    "ledoit_wolf_correlation": "Ledoit-Wolf correlation",
    "sample": "Sample covariance",
    "ewma": "Recent counts more (EWMA)",
    "pca": "Principal components (PCA)",
}
_TAIL_MEASURES = {"var": "VaR", "cvar": "CVaR", "evar": "EVaR", "cdar": "CDaR"}


def state_of(job: Job) -> str:
    return job.result.outcome if job.result else job.status


def sentence(job: Job, request: ProblemRequest | None) -> str:
    result, state = job.result, state_of(job)
    target = request.target_volatility if request else None
    if result and target and state in ("optimal", "feasible") and (result.volatility or 0.0) < target * (1 - MET):
        return SHORT_OF_TARGET
    # `optimal` under a loose gap_tolerance is no proof that nothing does better.
    if result and state in ("optimal", "feasible") and NO_GAP < (result.gap or 0.0) < WIDE_GAP:
        gap = percent(result.gap)
        return f"This portfolio meets every budget and limit, and is proven to be within {gap} of the best possible."
    if request and state == "approximate" and request.on_infeasible == "proportional":
        return PROPORTIONAL
    if result and state == "degenerate" and request and request.benchmark is not None:
        return "The best portfolio carries no active risk, so there is none to share among the budgets."
    return SENTENCES[state]


def asked(low: float | None, high: float | None, write: Callable[[float], str] = asked_percent) -> str:
    least, most = (None if end is None or math.isinf(end) else write(end) for end in (low, high))
    if least and most:
        return least if low == high else f"{least} to {most}"
    return f"at least {least}" if least else f"at most {most}"


def measure_name(request: ProblemRequest) -> str:
    spec, is_active = request.risk_measure, request.benchmark is not None
    kind: str = spec.type
    if kind == "volatility":
        return "tracking error" if is_active else kind
    name = "mean absolute deviation" if kind == "mad" else kind
    if kind in _TAIL_MEASURES:
        name = f"{asked_percent(spec.confidence or DEFAULT_CONFIDENCE)} {_TAIL_MEASURES[kind]}"
    if kind in ("var", "cvar"):
        family = {"student_t": "Student t", "historical": "historical"}.get(spec.distribution or "", "normal")
        name += f" ({family})"
    return f"active {name}" if is_active else name


def measure_horizon(spec: MeasureSpec, units: Units) -> str:
    kind: str = spec.type
    if kind == "cdar":
        return "from a peak"
    is_elliptical = kind in ("volatility", "var", "cvar") and spec.distribution != "historical"
    return units.period if is_elliptical else "a row of the history"
