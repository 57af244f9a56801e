"""Turns a near optimum under historical CVaR into a portfolio whose exact contributions meet the budgets.

Scenarios with a fractional weight q_t must tie exactly at the edge of the tail. The unknowns are the free weights,
those q_t and the edge; the equations are the ties, sum(q) = 1, and the rows that bind, with contributions x * (losses'
q). Gauss-Newton solves them, moving each q_t in proportion to the room that it has.
"""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import Array, Mask
from riskbudget.model.historical import HistoricalCVaR
from riskbudget.solver.program import Program

SMOOTHING_WIDTHS = (0.3, 0.1, 0.03, 0.01, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 2e-6)  # in the loss's standard deviations
_EASIER_THAN_WEIGHTS = 1e3  # moving a scenario weight costs no objective


def settle_ties(
    program: Program, measure: HistoricalCVaR, x: Array, q: Array, free: Mask, held: Mask
) -> tuple[Array, Array | None]:
    """Exact weights and scenario weights, from nearby ones; or `x` and None, if no guess at the ties holds."""
    fractions, tried = q / measure.cap, -1
    for threshold in (1e-2, 1e-4, 1e-7):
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
    unit = float(np.std(losses @ x))
    spread = (losses[tied] - losses[tied][:1]) / unit
    room = q[tied] * (1 - q[tied] / cap) * _EASIER_THAN_WEIGHTS
    for _ in range(10):
        point = program.at(x)
        rows, in_x, in_q = point.rows, program.slopes(point).jacobian, np.zeros((len(held), len(spread)))
        marginals = q @ losses
        rows[budget_rows] = program.members @ (x * marginals) / (x @ marginals)
        centred = (program.members - rows[budget_rows, None]) / (x @ marginals)
        in_x[budget_rows], in_q[budget_rows] = centred * marginals, (centred * x) @ losses[tied].T
        ends = np.where(np.abs(rows - program.low) < np.abs(rows - program.high), program.low, program.high)
        miss = np.r_[(ends - rows)[held], -spread @ x, 1 - q.sum()]
        if not np.isfinite(miss).all():
            return None
        if np.abs(miss).max() < 1e-12:
            return (x, q) if q @ losses @ x >= measure.value(x) - 1e-11 * unit else None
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
