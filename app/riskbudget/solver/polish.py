"""From any start to a nearby local optimum that meets every budget and limit.

The interior-point solve ends a hair inside the bounds. Weights there are put exactly on their bound (or on their
current weight, where trading does not pay), and Gauss-Newton steps in the other weights restore the rows that bind.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from riskbudget.model.arrays import Array, Mask
from riskbudget.model.assessment import Assessment, assess
from riskbudget.model.historical import HistoricalCVaR, SmoothedCVaR
from riskbudget.model.problem import Problem
from riskbudget.solver.clock import Clock
from riskbudget.solver.interior import LocalSolution, minimize
from riskbudget.solver.linalg import semidefinite_factor
from riskbudget.solver.program import Program
from riskbudget.solver.ties import SMOOTHING_WIDTHS, settle_ties

FAR, NEAR = 1e-2, 1e-4  # first barrier weights, for a rough start and for a good one
_SNAP = 1e-7


@dataclass(frozen=True)
class Candidate:
    figures: Assessment
    local: LocalSolution | None = None  # None for a portfolio from a formula
    budget_costs: Array | None = None  # for such a portfolio, if they are known

    @property
    def x(self) -> Array:
        return self.figures.weights


def polish(
    problem: Problem,
    start: Array,
    clock: Clock,
    barrier: float = FAR,
    soft_weight: float | None = None,
    followed: list[tuple[Array, Candidate]] | None = None,
) -> Candidate:
    """The end point, whether or not it meets the budgets: its figures say.

    `followed` remembers the costly paths under historical CVaR, for later starts that join one.
    """
    with np.errstate(all="ignore"):
        if isinstance(problem.measure, HistoricalCVaR):
            return _polish_kinked(problem, start, clock, barrier, soft_weight, [] if followed is None else followed)
        program = Program(problem)
        local = minimize(program, start, clock, barrier, soft_weight)
        return Candidate(assess(problem, _finish(program, local, soft_weight is not None)), local)


def restore(program: Program, x: Array, free: Mask, held: Mask, hard: Mask) -> Array:
    """Least-norm Newton steps in the `free` weights, which put `held` rows, and broken `hard` ones, on their ends."""
    best, least = x, np.inf
    for _ in range(8):
        point = program.at(x)
        held = held | (hard & ((point.rows < program.low) | (point.rows > program.high)))
        nearer_low = np.abs(point.rows - program.low) < np.abs(point.rows - program.high)
        miss = (np.where(nearer_low, program.low, program.high) - point.rows)[held]
        worst = np.abs(miss).max()
        if not worst < least:
            break
        best, least = x, worst
        if worst < 1e-15 or not free.any():
            break
        jacobian = program.slopes(point).jacobian[held] * free
        if (normal := semidefinite_factor(jacobian @ jacobian.T)) is None:
            break
        moved = x + normal.solve(miss * jacobian.any(axis=1)) @ jacobian
        x = np.clip(moved, program.lower, program.upper)
        free = free & (x == moved)
    return best


def _snapped(program: Program, local: LocalSolution) -> tuple[Array, Mask]:
    x = local.x.copy()
    free = np.ones(len(x), dtype=bool)
    reach = np.clip(np.abs(local.bound_multipliers) / local.scale, _SNAP / 100, 10 * _SNAP)
    stops = [(kink.centre, np.where((kink.costs > 0) | (kink.row is not None), _SNAP, -1)) for kink in program.kinks]
    for stop, near in [*stops, (program.lower, reach), (program.upper, reach)]:
        close = np.abs(local.x - stop) <= near
        x[close], free[close] = stop[close], False
    return np.clip(x, program.lower, program.upper), free


def _binding_rows(program: Program, local: LocalSolution, soft: bool) -> tuple[Mask, Mask]:
    rows, hard = program.at(local.x).rows, np.ones(len(program.low), dtype=bool)
    hard[program.budget_rows] = not soft
    room = np.minimum(rows - program.low, program.high - rows)
    pressed = room < np.minimum(np.abs(local.multipliers) / local.scale, 10 * _SNAP)
    return hard & (pressed | (program.low == program.high)), hard


def _finish(program: Program, local: LocalSolution, soft: bool) -> Array:
    held, hard = _binding_rows(program, local, soft)
    x = restore(program, *_snapped(program, local), held, hard)
    rows = program.at(x).rows
    if np.abs(rows - np.clip(rows, program.low, program.high))[hard].max() < 1e-10:
        return x
    # A weight was snapped that the rows need, or the solve was cut short.
    inside = np.clip(local.x, program.lower, program.upper)
    return restore(program, inside, program.lower < program.upper, hard & (program.low == program.high), hard)


def _polish_kinked(
    problem: Problem,
    start: Array,
    clock: Clock,
    barrier: float,
    soft_weight: float | None,
    followed: list[tuple[Array, Candidate]],
) -> Candidate:
    """Follows the smoothed problem's optimum as the smoothing narrows, and keeps the best point that settles."""
    measure, x, best, soft = problem.measure, start, None, soft_weight is not None
    assert isinstance(measure, HistoricalCVaR)
    for width in SMOOTHING_WIDTHS:
        smooth = SmoothedCVaR(measure, width * max(float(np.std(measure.losses @ x)), 1e-300))
        program = Program(replace(problem, measure=smooth))
        local = minimize(program, x, clock, min(barrier, width / 10), soft_weight)
        x = _finish(program, local, soft)
        if width == SMOOTHING_WIDTHS[1]:
            if known := next((end for passed, end in followed if np.abs(passed - x).sum() < 1e-2), None):
                return known
            waypoint = x
        held, free = _binding_rows(program, local, soft)[0], _snapped(program, local)[1]
        figures = assess(problem, *settle_ties(program, measure, x, smooth.scenario_weights(x), free, held))
        candidate = Candidate(figures, replace(local, scenario_weights=smooth.scenario_weights(local.x)))
        improves = soft or best is None or figures.objective >= best.figures.objective - 1e-9 * figures.scale
        if improves and not figures.limit_breaches and (soft or figures.meets_all):
            best = candidate
        if clock.expired() or (not local.converged and (best or width < SMOOTHING_WIDTHS[2])):
            break
    if width < SMOOTHING_WIDTHS[0] and best:
        followed.append((waypoint, best))
    return best or candidate
