"""The polish for a measure with kinks: follow the smoothed problem's optimum as the smoothing narrows.

Near its end that path is straight in the width, so each solve starts where the last two point. One that fails is tried
again nearer to the last. At each width the ties among scenarios are settled, and the best point that settles is kept.
See Allgower and Georg, "Introduction to Numerical Continuation Methods" (2003), chapter 6.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import assess
from riskbudget.model.problem import Problem
from riskbudget.solver.local.candidate import Candidate
from riskbudget.solver.local.crossover import active_set, exact_weights
from riskbudget.solver.local.interior_point import LocalSolution, minimize
from riskbudget.solver.local.nlp import Program
from riskbudget.solver.local.ties import settle_ties
from riskbudget.solver.numerics.clock import Clock

# Widths are in the loss's standard deviations.
_NARROWEST = 2e-6
_STRAIGHT = 0.05  # below this width the path is extrapolated
_BARRIER = 0.1  # in widths: a greater one would push the start off the kinks
_LAST_FORGIVING_WIDTH = 0.05  # down to here, a solve that fails to converge is still followed
_MOST_RETRIES = 3
_SAME_PATH = 1e-2  # in summed weight, at the widest smoothing: paths that meet there stay together
_NO_WORSE, _SETTLED = 1e-9, 3e-6  # of the objective's scale


@dataclass(frozen=True)
class Schedule:
    widest: float = 0.3
    narrowing: float = 0.3  # each width over the one before


@dataclass
class KnownPaths:
    """Paths are costly, so a start that joins an earlier one takes its end."""

    ends: list[tuple[Array, Candidate]] = field(default_factory=list)

    def end_from(self, waypoint: Array) -> Candidate | None:
        return next((end for passed, end in self.ends if np.abs(passed - waypoint).sum() < _SAME_PATH), None)


def polish_by_continuation(
    problem: Problem,
    start: Array,
    clock: Clock,
    barrier: float,
    soft_weight: float | None,
    known: KnownPaths,
    schedule: Schedule,
) -> Candidate:
    exact, soft = Program(problem), soft_weight is not None
    best = waypoint = None
    for smooth, local in _path(problem, start, clock, barrier, soft_weight, schedule):
        if waypoint is None and local.converged:
            if end := known.end_from(local.x):
                return end
            waypoint = local.x
        assert local.rounded is not None
        active = active_set(smooth, local, soft)
        x = exact_weights(smooth, local, active)
        figures = assess(problem, *settle_ties(exact, local.rounded, x, active.free, active.held))
        candidate = Candidate(figures, local)
        gain = np.inf if best is None else (figures.objective - best.figures.objective) / figures.scale
        is_usable = local.converged or best is None
        if not figures.limit_breaches and is_usable and (soft or (gain >= -_NO_WORSE and figures.meets_all)):
            best = candidate
            # With no budgets the multipliers are to prove a bound, and they need the narrowest width.
            if gain < _SETTLED and len(problem.budgets) and not soft:
                break
    if waypoint is not None:
        known.ends.append((waypoint, best or candidate))
    return best or candidate


def _path(
    problem: Problem, x: Array, clock: Clock, barrier: float, soft_weight: float | None, schedule: Schedule
) -> Iterator[tuple[Program, LocalSolution]]:
    measure = problem.measure.kinked
    assert measure is not None
    passed: list[tuple[float, Array]] = []  # each width that converged, and its weights
    width, retries = schedule.widest, 0
    while True:
        smooth = measure.smoothed(width * measure.loss_deviation(problem.active(x)))
        program = Program(replace(problem, measure=smooth))
        start = _extrapolated(passed, width) if len(passed) > 1 and width < _STRAIGHT else x
        local = minimize(program, start, clock, min(barrier, _BARRIER * width), soft_weight)
        yield program, replace(local, rounded=smooth.at(problem.active(local.x)))
        if width < _NARROWEST / schedule.narrowing or clock.expired():
            return
        if local.converged:
            passed.append((width, local.x))
        if local.converged or (not passed and width > _LAST_FORGIVING_WIDTH):
            x, width = local.x, width * schedule.narrowing
        elif passed and retries < _MOST_RETRIES:
            width, retries = float(np.sqrt(width * passed[-1][0])), retries + 1
        else:
            return


def _extrapolated(passed: list[tuple[float, Array]], width: float) -> Array:
    (wider, before), (wide, last) = passed[-2:]
    return last + (last - before) * (wide - width) / (wider - wide)
