"""The polish for a measure with kinks: follow the smoothed problem's optimum as the smoothing narrows.

At each width the ties among scenarios are settled, and the best point that settles is kept.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import assess
from riskbudget.model.problem import Problem
from riskbudget.solver.local.candidate import Candidate
from riskbudget.solver.local.crossover import active_set, exact_weights
from riskbudget.solver.local.interior_point import minimize
from riskbudget.solver.local.nlp import Program
from riskbudget.solver.local.ties import settle_ties
from riskbudget.solver.numerics.clock import Clock

_WIDTHS = (0.3, 0.1, 0.03, 0.01, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 2e-6)  # in the loss's standard deviations
_WAYPOINT_WIDTH = 0.1  # paths that meet at this width stay together
_SAME_PATH = 1e-2  # in summed weight
_LAST_FORGIVING_WIDTH = 0.03  # down to here, a solve that fails to converge is still followed
_NO_WORSE = 1e-9  # of the objective's scale


@dataclass
class KnownPaths:
    """Paths are costly, so a start that joins an earlier one takes its end."""

    ends: list[tuple[Array, Candidate]] = field(default_factory=list)

    def end_from(self, waypoint: Array) -> Candidate | None:
        return next((end for passed, end in self.ends if np.abs(passed - waypoint).sum() < _SAME_PATH), None)


def polish_by_continuation(
    problem: Problem, x: Array, clock: Clock, barrier: float, soft_weight: float | None, known: KnownPaths
) -> Candidate:
    measure = problem.measure.kinked
    assert measure is not None
    soft = soft_weight is not None
    exact = Program(problem)
    best = waypoint = None
    for width in _WIDTHS:
        smooth = measure.smoothed(width * measure.loss_deviation(problem.active(x)))
        program = Program(replace(problem, measure=smooth))
        local = minimize(program, x, clock, min(barrier, width / 10), soft_weight)
        active = active_set(program, local, soft)
        x = exact_weights(program, local, active)
        if width == _WAYPOINT_WIDTH:
            if end := known.end_from(x):
                return end
            waypoint = x
        rounded = smooth.at(problem.active(local.x))
        figures = assess(problem, *settle_ties(exact, rounded, x, active.free, active.held))
        local = replace(local, rounded=rounded)
        candidate = Candidate(figures, local)
        improves = best is None or figures.objective >= best.figures.objective - _NO_WORSE * figures.scale
        if not figures.limit_breaches and (soft or (improves and figures.meets_all)):
            best = candidate
        if clock.expired() or (not local.converged and (best or width < _LAST_FORGIVING_WIDTH)):
            break
    if waypoint is not None and best is not None:
        known.ends.append((waypoint, best))
    return best or candidate
