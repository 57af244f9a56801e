"""The solver's entry."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from riskbudget.model.outcome import Progress
from riskbudget.model.problem import Problem
from riskbudget.solver.leverage import solve_at_target, volatility_target
from riskbudget.solver.numerics.deadlines import search_deadline
from riskbudget.solver.outcomes import Solution, solve_as_stated
from riskbudget.solver.remedies import remedies
from riskbudget.solver.stages.conflict import smallest_conflict
from riskbudget.solver.state.journal import Journal


def solve(
    problem: Problem, on_progress: Callable[[Progress], None] | None = None, started: float | None = None
) -> Solution:
    """The time limit counts from `started`, a reading of `time.monotonic`."""
    journal = Journal(search_deadline(problem), on_progress, started)
    target = volatility_target(problem)
    solution = solve_as_stated(problem, journal) if target is None else solve_at_target(problem, target, journal)
    return _explained(problem, solution)


def _explained(problem: Problem, solution: Solution) -> Solution:
    """With a smallest conflict, and the ways out of it."""
    if solution.ruled_out_by is None:
        return solution
    # A proportional portfolio misses every target, and should not wait for a shorter list of them.
    is_proportional = solution.outcome == "approximate" and problem.settings.on_infeasible == "proportional"
    conflict = smallest_conflict(solution.ruled_out_by, may_search=not is_proportional)
    ways_out = remedies(problem, conflict, solution.journal) if solution.outcome == "infeasible" else ()
    return replace(solution, conflict=conflict, certificate=conflict.certificate, remedies=ways_out)
