"""Runs a method on one problem, and decides the outcome: the one place where weights are accepted and a claim made."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from riskbudget.model.assessment import Assessment, assess
from riskbudget.model.certificates import Certificate, UniqueCertificate
from riskbudget.model.outcome import Outcome, StopReason
from riskbudget.model.problem import Problem
from riskbudget.solver.local.candidate import Candidate
from riskbudget.solver.remedies import Remedy
from riskbudget.solver.routing import run_method
from riskbudget.solver.special.unbounded import Ray
from riskbudget.solver.stages.conflict import Conflict
from riskbudget.solver.stages.feasibility import try_linear_proofs
from riskbudget.solver.stages.heuristics import closest
from riskbudget.solver.stages.spreading import proportional
from riskbudget.solver.state.journal import Journal
from riskbudget.solver.state.search import Search

SHARE_BEFORE_FALLBACK = 0.6  # of the time limit, for finding an exact portfolio when another answer is to follow


@dataclass(frozen=True, kw_only=True)
class Solution:
    problem: Problem  # as it was solved, which under a volatility target is not quite as it was asked
    journal: Journal
    outcome: Outcome
    stop_reason: StopReason
    candidate: Candidate | None = None  # its figures are fresh from its weights
    bound: float | None = None
    gap: float | None = None
    certificate: Certificate | None = None
    parity: UniqueCertificate | None = None  # the one direction that the budgets leave, if it breaks a limit
    ruled_out_by: Search | None = None  # the search that proved that no portfolio meets everything
    conflict: Conflict | None = None  # these two are filled in last, since they are slow
    remedies: tuple[Remedy, ...] = ()
    ray: Ray | None = None
    near_miss: Assessment | None = None  # a degenerate portfolio, or the one of the method `convex`
    disproved: tuple[float, ...] = ()  # bounds that passed the verifier, and that the portfolio passes


def solve_as_stated(
    problem: Problem, journal: Journal, known: Candidate | None = None, has_fallback: bool = False
) -> Solution:
    settings = problem.settings
    gives_up = settings.on_infeasible != "report" or has_fallback
    search = Search(problem, journal, SHARE_BEFORE_FALLBACK * settings.time_limit if gives_up else np.inf)
    standing = search.standing
    if known is not None:
        search.offer(known)
    is_least_squares = settings.method == "least_squares"
    rejected = None if is_least_squares else run_method(search)
    ended = Solution(problem=problem, journal=journal, outcome="not_found", stop_reason=_stop_reason(search))
    if standing.ray is not None:
        return replace(ended, outcome="unbounded", stop_reason="method_ended", ray=standing.ray)
    if standing.leader is not None and standing.leader is standing.degenerate:
        return replace(ended, outcome="degenerate", near_miss=standing.degenerate)
    if standing.best is not None:
        return _with_portfolio(search, ended)

    close = _approximation(search)
    if close is not None and close.figures.meets_all and not is_least_squares:
        search.offer(Candidate(close.figures))  # its multipliers are those of the misses, and no prices
        return _with_portfolio(search, ended)
    if is_least_squares and close is None:
        try_linear_proofs(search)
    if standing.is_infeasible and standing.proof is not None:
        if isinstance(standing.proof.certificate, UniqueCertificate):
            ended = replace(ended, parity=standing.proof.certificate)
        ended = replace(ended, outcome="infeasible", ruled_out_by=search)
    if close is not None:
        return replace(ended, outcome="approximate", candidate=close)
    return replace(ended, near_miss=None if rejected is None else rejected.figures)


def _approximation(search: Search) -> Candidate | None:
    problem, settings = search.problem, search.problem.settings
    if settings.method == "least_squares" or settings.on_infeasible == "closest":
        found = closest(search, break_ties=settings.method != "least_squares")
    else:
        found = proportional(search) if settings.on_infeasible == "proportional" else None
    fresh = found and _fresh(problem, found)
    return None if fresh is None or fresh.figures.limit_breaches else fresh


def _stop_reason(search: Search) -> StopReason:
    if search.standing.is_settled:
        return "gap_closed"
    if search.is_over or search.proof_clock.expired():
        return "time_limit"
    is_open_ended = search.problem.settings.method == "auto" and search.standing.leader is not None
    return "stalled" if is_open_ended else "method_ended"


def _fresh(problem: Problem, candidate: Candidate) -> Candidate:
    figures = candidate.figures
    weights = figures.weights + 0.0  # the sum turns -0.0 into 0.0
    return replace(candidate, figures=assess(problem, weights, figures.scenario_weights))


def _with_portfolio(search: Search, ended: Solution) -> Solution:
    standing = search.standing
    assert standing.best is not None
    best = _fresh(search.problem, standing.best)
    feasible = replace(ended, outcome="feasible", candidate=best, disproved=tuple(standing.disproved))
    # Once one bound has been disproved, no other from the same search is to be trusted.
    if standing.proof is None or standing.disproved:
        return replace(feasible, stop_reason="method_ended") if ended.stop_reason == "gap_closed" else feasible
    objective = best.figures.objective
    bound = max(standing.proof.bound, objective)
    gap = (bound - objective) / best.figures.scale
    outcome: Outcome = "optimal" if gap <= search.problem.settings.gap_tolerance else "feasible"
    return replace(feasible, outcome=outcome, bound=bound, gap=gap, certificate=standing.proof.certificate)
