"""From any start to a nearby local optimum that meets every budget and limit."""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import assess
from riskbudget.model.problem import Problem
from riskbudget.solver.local.candidate import Candidate
from riskbudget.solver.local.continuation import KnownPaths, Schedule, polish_by_continuation
from riskbudget.solver.local.crossover import active_set, exact_weights
from riskbudget.solver.local.interior_point import COLD_START, ROUGH_START, minimize
from riskbudget.solver.local.nlp import Program
from riskbudget.solver.numerics.clock import Clock

FEW_ASSETS = 50  # with more, a polish that keeps near its start can be stopped short by one bound after another

_NARROW_START = Schedule(widest=3e-3)  # a wide smoothing pulls shares together, which can put a budget out of reach


def polish(
    problem: Problem,
    start: Array,
    clock: Clock,
    barrier: float = ROUGH_START,
    soft_weight: float | None = None,
    known_paths: KnownPaths | None = None,
) -> Candidate:
    """The end point, whether or not it meets the budgets: its figures say."""
    with np.errstate(all="ignore"):
        if problem.measure.kinked is not None:
            known = known_paths or KnownPaths()
            end = polish_by_continuation(problem, start, clock, barrier, soft_weight, known, Schedule())
            if not end.figures.budget_breaches or soft_weight is not None or clock.expired():
                return end
            return polish_by_continuation(problem, start, clock, barrier, None, KnownPaths(), _NARROW_START)
        program = Program(problem)
        local = minimize(program, start, clock, barrier, soft_weight)
        if not local.converged and barrier < COLD_START and problem.size > FEW_ASSETS and not clock.expired():
            again = minimize(program, local.x, clock, COLD_START, soft_weight)
            local = again if again.converged else local
        x = exact_weights(program, local, active_set(program, local, soft_weight is not None))
        return Candidate(assess(problem, x), local)
