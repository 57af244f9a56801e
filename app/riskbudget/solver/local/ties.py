"""Turns a near optimum of a smoothed measure into a portfolio whose exact contributions meet the budgets.

The smoothed measure suggests a face: ties that the portfolio must keep, and the ways in which its scenario weights q
may then move. The unknowns are the free weights and those moves. The equations are the ties, and the rows that bind,
with contributions a * (losses' q). Gauss-Newton solves them, making each move in proportion to the room that it has.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from riskbudget.model.arrays import Array, Mask
from riskbudget.model.measures.kinked import Face, Kinked, Rounded
from riskbudget.solver.local.crossover import restore
from riskbudget.solver.local.nlp import Program

_FRACTIONAL = (1e-2, 1e-4, 1e-7)  # how far from the ends of its range a weight must be to count as a tie, tried in turn
_EASIER_THAN_WEIGHTS = 1e3  # moving a scenario weight costs no objective
_MOST_STEPS = 10
_SOLVED = 1e-12
_SPARE_TIES = 10


def faces(rounded: Rounded) -> Iterator[Face]:
    """Guesses, each with more ties than the last."""
    tried = -1
    for threshold in _FRACTIONAL:
        if (face := rounded.face(threshold)) is not None and len(face.ties) > tried:
            tried = len(face.ties)
            yield face


def settle_ties(program: Program, rounded: Rounded, x: Array, free: Mask, held: Mask) -> tuple[Array, Array | None]:
    """Exact weights and scenario weights, from nearby ones. With None, the measure's own are as good as any."""
    measure = program.measure.kinked
    assert measure is not None
    for face in faces(rounded):
        if settled := _solve(program, measure, face, x.copy(), free, held):
            return settled
    if measure.is_curved(program.problem.active(x)):
        return restore(program, x, free, held, held), None
    return x, None


def _solve(
    program: Program, measure: Kinked, face: Face, x: Array, free: Mask, held: Mask
) -> tuple[Array, Array] | None:
    budget_rows, active = program.budget_rows, program.problem.active(x)
    if len(np.unique((face.ties @ active).round(15))) > 2 * free.sum() + _SPARE_TIES:
        return None  # the smoothing is still too wide to tell
    ties = face.ties / measure.loss_deviation(active)
    if not np.isfinite(ties).all():
        return None
    if len(ties) > len(x):  # as when rows of the history repeat
        ties = np.linalg.qr(ties).R
    room = face.room * _EASIER_THAN_WEIGHTS
    moves, previous = np.zeros_like(room), np.inf
    for _ in range(_MOST_STEPS):
        point = program.at(x)
        active, rows = point.active, point.rows
        q = np.maximum(face.weights + face.moved(moves), 0)
        marginals = q @ measure.losses
        risk = active @ marginals
        rows[budget_rows] = program.asset_weights @ (active * marginals) / risk
        miss = np.r_[(program.nearer_ends(rows) - rows)[held], -ties @ active]
        worst = np.abs(miss).max(initial=0.0)
        if worst < _SOLVED:
            return (x, q) if measure.is_subgradient(active, q) else None
        if not worst < previous:
            return None
        previous = worst

        centred = (program.asset_weights - rows[budget_rows, None]) / risk
        in_x = program.slopes(point).jacobian
        in_x[budget_rows] = centred * marginals
        in_moves = np.zeros((len(held), len(room)))
        in_moves[budget_rows] = (centred * active) @ face.ties.T * room
        jacobian = np.block([[in_x[held][:, free], in_moves[held]], [ties[:, free], np.zeros((len(ties), len(room)))]])
        step = np.linalg.lstsq(jacobian, miss, rcond=1e-13)[0]
        x[free] += step[: free.sum()]
        moves += room * step[free.sum() :]
        x = np.clip(x, program.lower, program.upper)
    return None
