"""From the end of an interior-point solve, a hair inside the bounds, to weights that meet them exactly.

Weights near a bound are put on it, or on their current weight where trading does not pay. Gauss-Newton steps in the
other weights then restore the rows that bind.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array, Mask
from riskbudget.solver.local.interior_point import ON_KINK, LocalSolution
from riskbudget.solver.local.nlp import Program
from riskbudget.solver.numerics.linalg import semidefinite_factor

# A weight is put on a bound from as far away as the bound's multiplier, within these limits.
_LEAST_SNAP, _MOST_SNAP = 1e-9, 1e-6
_MOST_STEPS = 8
_EXACT = 1e-15
_RESTORED = 1e-10  # a hundredth of the contract's tolerance


@dataclass(frozen=True)
class ActiveSet:
    x: Array  # with the weights that are not free put on their bounds and kinks
    free: Mask
    held: Mask  # the rows that bind
    hard: Mask  # the rows that must hold


def active_set(program: Program, local: LocalSolution, soft: bool) -> ActiveSet:
    x = local.x.copy()
    free = np.ones(len(x), dtype=bool)
    reach = np.clip(np.abs(local.bound_multipliers) / local.scale, _LEAST_SNAP, _MOST_SNAP)
    stops = [(kink.centre, np.where((kink.costs > 0) | kink.is_capped, ON_KINK, -1)) for kink in program.kinks]
    for stop, within in [*stops, (program.lower, reach), (program.upper, reach)]:
        close = np.abs(local.x - stop) <= within
        x[close] = stop[close]
        free[close] = False

    hard = np.ones(program.row_count, dtype=bool)
    hard[program.budget_rows] = not soft
    rows = program.at(local.x).rows
    room = np.minimum(rows - program.low, program.high - rows)
    pressed = room < np.minimum(np.abs(local.multipliers) / local.scale, _MOST_SNAP)
    return ActiveSet(np.clip(x, program.lower, program.upper), free, hard & (pressed | program.equations), hard)


def exact_weights(program: Program, local: LocalSolution, active: ActiveSet) -> Array:
    x = restore(program, active.x, active.free, active.held, active.hard)
    if np.abs(program.misses(program.at(x).rows))[active.hard].max(initial=0.0) < _RESTORED:
        return x
    # A weight was snapped that the rows need, or the solve was cut short.
    inside = np.clip(local.x, program.lower, program.upper)
    return restore(program, inside, program.lower < program.upper, active.hard & program.equations, active.hard)


def restore(program: Program, x: Array, free: Mask, held: Mask, hard: Mask) -> Array:
    """Least-norm Newton steps in the `free` weights, which put `held` rows, and broken `hard` ones, on their ends."""
    best, least = x, np.inf
    for _ in range(_MOST_STEPS):
        point = program.at(x)
        held = held | (hard & (program.misses(point.rows) != 0))
        miss = (program.nearer_ends(point.rows) - point.rows)[held]
        worst = np.abs(miss).max(initial=0.0)
        if not worst < least:
            break
        best, least = x, worst
        if worst < _EXACT or not free.any():
            break
        jacobian = program.slopes(point).jacobian[held] * free
        if (normal := semidefinite_factor(jacobian @ jacobian.T)) is None:
            break
        moved = x + normal.solve(miss * jacobian.any(axis=1)) @ jacobian
        x = np.clip(moved, program.lower, program.upper)
        free = free & (x == moved)
    return best
