"""The solver's entry."""

from __future__ import annotations

from collections.abc import Callable

from riskbudget.model.outcome import Progress
from riskbudget.model.problem import Problem
from riskbudget.solver.leverage import solve_at_target, volatility_target
from riskbudget.solver.outcomes import Solution, solve_as_stated
from riskbudget.solver.state.journal import Journal


def solve(problem: Problem, on_progress: Callable[[Progress], None] | None = None) -> Solution:
    journal = Journal(problem.settings.time_limit, on_progress)
    if (target := volatility_target(problem)) is not None:
        return solve_at_target(problem, target, journal)
    return solve_as_stated(problem, journal)
