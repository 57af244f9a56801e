"""The solver's entry."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from riskbudget.model.outcome import Progress
from riskbudget.model.problem import Problem
from riskbudget.solver.leverage import solve_at_target, volatility_target
from riskbudget.solver.outcomes import Solution, solve_as_stated
from riskbudget.solver.remedies import remedies
from riskbudget.solver.state.deadlines import proof_deadline, search_deadline
from riskbudget.solver.state.journal import Journal


def solve(
    problem: Problem, on_progress: Callable[[Progress], None] | None = None, started: float | None = None
) -> Solution:
    """The time limit counts from `started`, a reading of `time.monotonic`."""
    journal = Journal(search_deadline(problem), on_progress, started)
    journal.proof_margin = journal.clock.limit - proof_deadline(problem)
    target = volatility_target(problem)
    solution = solve_as_stated(problem, journal) if target is None else solve_at_target(problem, target, journal)
    if solution.outcome == "infeasible" and solution.conflict is not None:
        return replace(solution, remedies=remedies(problem, solution.conflict, journal))
    return solution
