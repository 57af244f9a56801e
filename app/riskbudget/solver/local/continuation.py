"""The polish for a measure with kinks: follow the smoothed problem's central path as the smoothing narrows.

The barrier's weight falls with the width. Near its end the path is straight in the width, so each solve starts where
the last two point, and one that fails is tried again nearer to the last. At the end the barrier is taken away and the
ties among scenarios are settled. See Allgower and Georg, "Introduction to Numerical Continuation Methods" (2003).
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import assess
from riskbudget.model.measures.kinked import Smoothed
from riskbudget.model.problem import Problem
from riskbudget.solver.local.candidate import Candidate
from riskbudget.solver.local.crossover import active_set, exact_weights
from riskbudget.solver.local.interior_point import InteriorPoint
from riskbudget.solver.local.nlp import Program
from riskbudget.solver.local.starts import typical_weights
from riskbudget.solver.local.ties import settle_ties
from riskbudget.solver.numerics.clock import Clock

# Widths, in the loss's standard deviations.
_NARROWEST = 2e-6
_STRAIGHT = 0.05  # below this the path is extrapolated
_LAST_FORGIVING_WIDTH = 0.05  # down to here, a solve that fails to converge is still followed
_EARLY_END = 1e-3  # a first portfolio is made here, in case time or the path runs out

_BARRIER = 0.1  # in widths
_MOST_RETRIES = 4
_VANISHED = 1e-8  # of a typical portfolio's deviation: the path has led to cash, or to the benchmark
_MOST_ENDS = 4  # if the ties at the last stop do not settle, those at the stops before it are tried
_WAYPOINT = 2  # paths that meet at their second stop stay together
_SAME_PATH = 1e-2  # in summed weight
_NO_WORSE = 1e-9  # of the objective's scale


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


@dataclass(frozen=True)
class _Stop:
    """A point on the path."""

    width: float
    solver: InteriorPoint
    is_reached: bool


def polish_by_continuation(
    problem: Problem,
    start: Array,
    clock: Clock,
    barrier: float,
    soft_weight: float | None,
    known: KnownPaths,
    schedule: Schedule,
) -> Candidate:
    stops: list[_Stop] = []
    ends: list[Candidate] = []
    waypoint = None
    for stop in _path(problem, start, clock, barrier, soft_weight, schedule):
        stops.append(stop)
        if len(stops) == _WAYPOINT and stop.is_reached:
            waypoint = stop.solver.now.point.x
            if end := known.end_from(waypoint):
                return end
        if stop.is_reached and stop.width < _EARLY_END and not ends:
            ends.append(_end_from(problem, stop))

    def is_usable(end: Candidate) -> bool:
        return end.figures.meets_all if soft_weight is None else not end.figures.limit_breaches

    reached = [stop for stop in stops if stop.is_reached] or stops[-1:]
    for stop in reversed(reached[-_MOST_ENDS:]):
        ends.append(_end_from(problem, stop))
        if is_usable(ends[-1]) or clock.expired():
            break
    best = ends[-1]
    if is_usable(early := ends[0]):
        gain = (early.figures.objective - best.figures.objective) / early.figures.scale
        best = early if not is_usable(best) or (gain > _NO_WORSE and soft_weight is None) else best
    if waypoint is not None:
        known.ends.append((waypoint, best))
    return best


def _end_from(problem: Problem, stop: _Stop) -> Candidate:
    """Takes the barrier away, and then the smoothing."""
    program = stop.solver.program
    assert isinstance(program.measure, Smoothed)
    local = stop.solver.resumed(program).run()
    rounded = program.measure.at(problem.active(local.x))
    active = active_set(program, local, stop.solver.is_soft)
    x = exact_weights(program, local, active)
    if not local.converged and stop.solver.clock.expired():  # the ties are still many, and slow to settle
        return Candidate(assess(problem, x), replace(local, rounded=rounded))
    figures = assess(problem, *settle_ties(Program(problem), rounded, x, active.free, active.held))
    return Candidate(figures, replace(local, rounded=rounded))


def _path(
    problem: Problem, start: Array, clock: Clock, barrier: float, soft_weight: float | None, schedule: Schedule
) -> Iterator[_Stop]:
    measure = problem.measure.kinked
    assert measure is not None

    def program_at(width: float, x: Array) -> Program:
        return Program(replace(problem, measure=measure.smoothed(width * measure.loss_deviation(problem.active(x)))))

    reached: list[_Stop] = []
    width, retries = schedule.widest, 0
    least_deviation = _VANISHED * measure.loss_deviation(typical_weights(problem))
    solver = InteriorPoint(program_at(width, start), start, clock, min(barrier, _BARRIER * width), soft_weight)
    while True:
        stop = _Stop(width, solver, solver.run(_BARRIER * width).converged)
        yield stop
        has_vanished = measure.loss_deviation(solver.now.point.active) < least_deviation
        if width < _NARROWEST or has_vanished or clock.expired():
            return
        if stop.is_reached:
            reached.append(stop)
        if stop.is_reached or (not reached and width > _LAST_FORGIVING_WIDTH):
            width *= schedule.narrowing
        elif reached and retries < _MOST_RETRIES:
            width, retries = float(np.sqrt(width * reached[-1].width)), retries + 1
            solver = reached[-1].solver
        else:
            return
        ahead = _extrapolation(reached[-2], reached[-1], width) if len(reached) > 1 and width < _STRAIGHT else 0.0
        solver = solver.resumed(program_at(width, solver.now.point.x), ahead)


def _extrapolation(before: _Stop, last: _Stop, width: float) -> Array:
    return (last.solver.now.z - before.solver.now.z) * (last.width - width) / (before.width - last.width)
