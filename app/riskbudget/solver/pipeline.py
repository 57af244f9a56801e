"""Runs a method, and decides the outcome: the one place where weights are accepted and a claim is made."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from riskbudget.model.assessment import Assessment, assess
from riskbudget.model.outcome import Outcome, Progress, StopReason
from riskbudget.model.problem import Problem
from riskbudget.solver.conflict import Conflict, smallest_conflict
from riskbudget.solver.exploring import nearest
from riskbudget.solver.feasibility import try_linear_proofs
from riskbudget.solver.methods import run_method
from riskbudget.solver.polish import Candidate
from riskbudget.solver.search import Search

_SHARE_BEFORE_CLOSEST = 0.6  # of the time limit, for finding an exact portfolio when the closest one is to follow


@dataclass(frozen=True)
class Solution:
    outcome: Outcome
    stop_reason: StopReason
    search: Search
    candidate: Candidate | None = None  # its figures are fresh from its weights
    bound: float | None = None
    gap: float | None = None
    certificate: dict[str, Any] | None = None
    conflict: Conflict | None = None


def solve(problem: Problem, on_progress: Callable[[Progress], None] | None = None) -> Solution:
    settings = problem.settings
    search = Search(problem, settings.time_limit, on_progress)
    least_squares = settings.method == "least_squares"
    if settings.closest:
        search.give_up_after = _SHARE_BEFORE_CLOSEST * settings.time_limit
    if not least_squares:
        run_method(search)
    stop = _stop_reason(search)
    search.give_up_after = np.inf
    if search.ray is not None:
        return Solution("unbounded", "method_ended", search)
    if search.leader is not None:
        return Solution("degenerate", stop, search) if search.leader is search.degenerate else _portfolio(search, stop)
    close = nearest(search, break_ties=not least_squares) if least_squares or settings.closest else None
    if close is not None and close.figures.meets_all and not least_squares:
        search.offer(Candidate(close.figures))  # its multipliers are those of the misses, and no costs
        return _portfolio(search, stop)
    if least_squares and close is None:
        try_linear_proofs(search)
    conflict = smallest_conflict(search) if search.bound == -np.inf else None
    if close is not None:
        return Solution(
            "approximate", stop, search, replace(close, figures=_fresh(problem, close.figures)), conflict=conflict
        )
    if conflict is not None:
        return Solution("infeasible", stop, search, certificate=conflict.certificate, conflict=conflict)
    return Solution("not_found", stop, search)


def _stop_reason(search: Search) -> StopReason:
    if search.settled:
        return "gap_closed"
    if search.over:
        return "time_limit"
    return "stalled" if search.stalled else "method_ended"


def _fresh(problem: Problem, figures: Assessment) -> Assessment:
    return assess(problem, figures.weights + 0.0, figures.scenario_weights)  # the sum turns -0.0 into 0.0


def _portfolio(search: Search, stop: StopReason) -> Solution:
    assert search.best is not None
    figures = _fresh(search.problem, search.best.figures)
    best, scale = replace(search.best, figures=figures), figures.scale
    # A portfolio that meets the limits only within their tolerance can pass a bound, though only by as little.
    if search.certificate is None or search.bound < figures.objective - 1e-6 * scale:
        return Solution("feasible", "method_ended" if stop == "gap_closed" else stop, search, best)
    bound = max(search.bound, figures.objective)
    gap = (bound - figures.objective) / scale
    outcome: Outcome = "optimal" if gap <= search.problem.settings.gap_tolerance else "feasible"
    return Solution(outcome, stop, search, best, bound, gap, search.certificate() | {"bound": bound})
