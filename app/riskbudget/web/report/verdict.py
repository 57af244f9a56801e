"""A job's outcome in plain words."""

from __future__ import annotations

from riskbudget.model.limits.base import MET
from riskbudget.schemas.jobs import Job
from riskbudget.schemas.problem import ProblemRequest
from riskbudget.views.style import percent
from riskbudget.views.summary import NO_GAP

WIDE_GAP = 1.0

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


def state_of(job: Job) -> str:
    return job.result.outcome if job.result else job.status
