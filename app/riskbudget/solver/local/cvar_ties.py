"""Turns a near optimum under historical CVaR into a portfolio whose exact contributions meet the budgets.

Scenarios with a fractional weight q_t must tie exactly at the edge of the tail. The unknowns are the free weights and
those q_t; the equations are the ties, sum(q) = 1, and the rows that bind, with contributions a * (losses' q).
Gauss-Newton solves them, moving each q_t in proportion to the room that it has.
"""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import Array, Mask
from riskbudget.model.measures.cvar import HistoricalCVaR
from riskbudget.model.measures.polyhedral import Polyhedral
from riskbudget.solver.local.nlp import Program

_FRACTIONAL = (1e-2, 1e-4, 1e-7)  # of the cap: how far from 0 and 1 a weight must be to count as a tie, tried in turn
_EASIER_THAN_WEIGHTS = 1e3  # moving a scenario weight costs no objective
_MOST_STEPS = 10
_SOLVED = 1e-12


def settle_ties(
    program: Program, measure: Polyhedral, x: Array, q: Array, free: Mask, held: Mask
) -> tuple[Array, Array | None]:
    """Exact weights and scenario weights, from nearby ones; or `x` and None, if no guess at the ties holds."""
    assert isinstance(measure, HistoricalCVaR)
    fractions, tried = q / measure.cap, -1
    for threshold in _FRACTIONAL:
        tied = (fractions > threshold) & (fractions < 1 - threshold)
        if tried < tied.sum():
            tried = int(tied.sum())
            rounded = measure.cap * np.where(tied, fractions, fractions.round())
            if tried <= 2 * len(x) + 10 and (settled := _solve(program, measure, x.copy(), rounded, free, held, tied)):
                return settled
    return x, None


def _solve(
    program: Program, measure: HistoricalCVaR, x: Array, q: Array, free: Mask, held: Mask, tied: Mask
) -> tuple[Array, Array] | None:
    losses, cap, budget_rows = measure.losses, measure.cap, program.budget_rows
    unit = measure.loss_deviation(program.problem.active(x))
    spread = (losses[tied] - losses[tied][:1]) / unit
    room = q[tied] * (1 - q[tied] / cap) * _EASIER_THAN_WEIGHTS
    for _ in range(_MOST_STEPS):
        point = program.at(x)
        active, rows = point.active, point.rows
        marginals = q @ losses
        risk = active @ marginals
        rows[budget_rows] = program.asset_weights @ (active * marginals) / risk
        miss = np.r_[(program.nearer_ends(rows) - rows)[held], -spread @ active, 1 - q.sum()]
        if not np.isfinite(miss).all():
            return None
        if np.abs(miss).max() < _SOLVED:
            return (x, q) if risk >= measure.value(active) - 10 * _SOLVED * unit else None

        centred = (program.asset_weights - rows[budget_rows, None]) / risk
        in_x = program.slopes(point).jacobian
        in_x[budget_rows] = centred * marginals
        in_q = np.zeros((len(held), len(spread)))
        in_q[budget_rows] = (centred * active) @ losses[tied].T
        jacobian = np.block(
            [
                [in_x[held][:, free], in_q[held] * room],
                [spread[:, free], np.zeros((len(spread), len(spread)))],
                [np.zeros(free.sum()), room],
            ]
        )
        step = np.linalg.lstsq(jacobian, miss, rcond=1e-13)[0]
        x[free] += step[: free.sum()]
        q[tied] = np.clip(q[tied] + room * step[free.sum() :], 0, cap)
        x = np.clip(x, program.lower, program.upper)
    return None
