"""One target an asset, with each weight's sign given, under a measure with kinks.

As in `parity`, the answer minimises R(y) - sum(b * log|y|). Newton's method follows the minimum for the smoothed
measure as the smoothing narrows. The dual problem is to maximise sum(b * log|g|) over the subgradients g = losses' q,
and its answer gives y = b / g, whose contributions are b exactly. Once the face is known the dual has no limits left,
and Newton's method on it makes the ties exact. See Freitas Paulo da Costa, Pesenti and Targino, "Risk budgeting
portfolios from simulations" (2023), for the primal problem.
"""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.measures.kinked import Face, Kinked, Smoothed
from riskbudget.solver.local.ties import faces
from riskbudget.solver.numerics.clock import Clock
from riskbudget.solver.numerics.linalg import add_to_diagonal, cholesky, longest_step

_WIDTHS = 0.3 * 0.2 ** np.arange(13)  # in the loss's standard deviations
_SETTLES_FROM = 2e-4  # at a greater width the face is seldom right
_MOST_STEPS = 60  # at one width
_ROUGH, _FINE = 1e-2, 1e-6  # Newton's squared decrement at which a width is done, in widths
_ROUNDING = 1e-15
_TO_BOUNDARY = 0.9
_ARMIJO, _BACKTRACK, _MOST_BACKTRACKS = 1e-2, 0.4, 30
_NO_RISK = 1e-8  # of the undiversified loss
_MOST_DUAL_STEPS = 30
_DEPENDENT = 1e-11  # of the risk: a combination of ties this small follows from the others
_TIED, _NEARLY_TIED = 1e-15, 1e-9  # of the risk: where the dual's steps end, and what rounding may leave
_MET = 5e-9  # of each target


def kinked_direction(measure: Kinked, targets: Array, start: Array, clock: Clock) -> tuple[Array, Array | None]:
    """Active weights of gross size 1 with the signs of `start`, and their scenario weights.

    They miss the targets if some portfolio of these signs has no positive risk.
    """
    y, q = _minimum(measure, targets, start, clock)
    return y / np.abs(y).sum(), q


def barrier_solve(root: Array, barrier: Array, right: Array) -> Array | None:
    """Solves (root' root + diag(barrier)) step = right, through the smaller of its two Gram matrices."""
    scale = 1 / np.sqrt(barrier)
    rows, right = root * scale, right * scale
    if not len(rows):
        return scale * right
    is_wide = len(rows) < len(barrier)
    gram = rows @ rows.T if is_wide else rows.T @ rows
    add_to_diagonal(gram, 1.0)
    if (factor := cholesky(gram)) is None:
        return None
    return scale * (right - factor.solve(rows @ right) @ rows if is_wide else factor.solve(right))


def _minimum(measure: Kinked, targets: Array, start: Array, clock: Clock) -> tuple[Array, Array | None]:
    sizes = np.abs(measure.losses).mean(axis=0)

    def has_risk(y: Array) -> bool:
        return measure.value(y) > _NO_RISK * float(sizes @ np.abs(y))

    if not has_risk(start):
        return start, None
    y = before = start / measure.value(start)
    for k, width in enumerate(_WIDTHS):
        smooth = measure.smoothed(width * measure.loss_deviation(y))
        # Near its end the path is straight in the width, so the last two minima point to the next.
        guess = y * (y / before) ** (width / _WIDTHS[k - 1]) if k > 1 else y
        before = y
        y = min(y, guess, key=lambda point: _objective(smooth, targets, point))
        settles = width < _SETTLES_FROM
        y = _descend(smooth, targets, y, (_FINE if settles else _ROUGH) * smooth.width, clock)
        if clock.expired() or not has_risk(y):
            break
        if not settles:
            continue
        for face in faces(smooth.at(y)):
            if settled := _best_on_face(measure, targets, face, y):
                return settled
        if measure.is_curved(y):
            exact = _descend(measure.smoothed(0.0), targets, y, 0.0, clock)
            if np.abs(measure.contributions(exact) / targets - 1).max() < _MET:
                return exact, measure.scenario_weights(exact)
    return y, None


def _objective(smooth: Smoothed, targets: Array, y: Array) -> float:
    return smooth.value(y) - float(targets @ np.log(np.abs(y)))


def _descend(smooth: Smoothed, targets: Array, y: Array, enough: float, clock: Clock) -> Array:
    """Damped Newton steps, until the squared decrement is `enough` or only rounding is left of it."""
    value, previous = _objective(smooth, targets, y), np.inf
    for _ in range(_MOST_STEPS):
        downhill = targets / y - smooth.gradient(y)
        step = barrier_solve(smooth.at(y).root, targets / y**2, downhill)
        if step is None or clock.expired():
            break
        decrement = float(downhill @ step)
        if not decrement > enough or previous / 4 < decrement < _ROUNDING:
            break
        previous = decrement
        length = longest_step(np.ones_like(y), step / y, _TO_BOUNDARY)
        for _ in range(_MOST_BACKTRACKS):
            trial = _objective(smooth, targets, y + length * step)
            if trial <= value - _ARMIJO * length * decrement + 10 * _ROUNDING * (1 + abs(value)):
                break
            length *= _BACKTRACK
        else:
            break
        y, value = y + length * step, trial
    return y


def _best_on_face(measure: Kinked, targets: Array, face: Face, near: Array) -> tuple[Array, Array] | None:
    """None if the dual's maximum over the face is no subgradient. The Hessian at `near` serves for every step."""
    spread = np.sqrt(face.room / face.room.max(initial=0.0))
    rows = spread[:, None] * face.ties * (near / np.sqrt(targets))
    if not np.isfinite(rows).all():
        return None
    vectors, values, directions = np.linalg.svd(rows, full_matrices=False)
    independent = values > _DEPENDENT
    basis = spread[:, None] * vectors[:, independent] / values[independent]

    q, previous = face.weights, np.inf
    for _ in range(_MOST_DUAL_STEPS):
        y = targets / (q @ measure.losses)
        if not (y / near > 0).all():
            return None
        gaps = face.ties @ y
        worst = np.abs(gaps).max(initial=0.0)
        if worst < _TIED or not worst < previous / 2:
            break
        previous = worst
        q = np.maximum(q + face.moved(basis @ (gaps @ basis)), 0)
    if not worst < _NEARLY_TIED:
        return None
    # What is left of the gaps is the rounding in b / g, and moving y by as little hardly changes its contributions.
    y = y - near / np.sqrt(targets) * (gaps @ basis @ directions[independent])
    is_met = np.abs(y * (q @ measure.losses) / targets - 1).max() < _MET
    return (y, q) if is_met and measure.is_subgradient(y, q) else None
