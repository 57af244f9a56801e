"""Solves a region's relaxation in a small subspace of portfolios, x = V'xi, and checks the answer in the whole space.

With no limits on single assets there are few multipliers, and the solution mixes few portfolios. Restricted to a
subspace that holds those, K is a small matrix with the same least bound. Multipliers found there are tried on the full
N; where they fail, the directions that failed join the subspace. One subspace serves a whole tree.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.solver.clock import Clock
from riskbudget.solver.linalg import factorize
from riskbudget.solver.primal_dual import follow_path
from riskbudget.solver.relaxation import Relaxation, Value
from riskbudget.solver.relaxed import Goal, Relaxed, Start, Units, cold_start

_FEWEST_ASSETS = 80  # below this the whole space is as quick
_MOST_MULTIPLIERS = 80
_MOST_DIMENSIONS = 120
_MOST_GROWTHS = 8  # for one region
_BLOCK = 4  # directions added at a time


def suits_subspace(relaxation: Relaxation) -> bool:
    few = relaxation.count == relaxation.products.stop <= _MOST_MULTIPLIERS
    return few and relaxation.problem.size >= max(_FEWEST_ASSETS, 6 * relaxation.rows.stop)


class Subspace:
    """Rows V, orthonormal in risk."""

    def __init__(self) -> None:
        self.basis = self.row_matrices = np.empty((0, 0))

    def seed(self, relaxation: Relaxation, value: Value, points: Array) -> None:
        """Starts afresh from some portfolios, and how they move, at a `value` well inside the cone."""
        self.basis = np.empty((0, relaxation.problem.size))
        linear = np.vstack([relaxation.row_linear, relaxation.forms.rows, np.ones(relaxation.problem.size)])
        self.extend(relaxation, np.vstack([points, _moves(relaxation, value, points), value.factor.solve(linear)]))

    def extend(self, relaxation: Relaxation, rows: Array) -> bool:
        """Says whether the subspace grew."""
        covariance, before = relaxation.problem.covariance, len(self.basis)
        own = _own_risk(relaxation)

        def in_risk(vectors: Array) -> Array:
            return covariance.times(vectors) + own * vectors

        rows = rows / np.sqrt(np.vecdot(rows, in_risk(rows)) + 1e-300)[:, None]
        for _ in range(2):  # once more, for what rounding left
            rows = rows - in_risk(rows) @ self.basis.T @ self.basis
            values, vectors = np.linalg.eigh(np.nan_to_num(in_risk(rows) @ rows.T))
            rows = vectors.T[values > 1e-10] @ rows / np.sqrt(values[values > 1e-10, None])
        self.basis = np.vstack([self.basis, rows])
        halves = (relaxation.row_weights[:, None] * self.basis) @ covariance.times(self.basis).T
        self.row_matrices = (halves + halves.transpose(0, 2, 1)) / 2
        return len(self.basis) > before


class _Restricted:
    """K over (xi, sigma), with each Q_a written out."""

    def __init__(self, relaxation: Relaxation, subspace: Subspace) -> None:
        basis, sigma, size = subspace.basis, relaxation.forms.sigma[relaxation.pairs], len(subspace.basis)
        self.ones, self.metric = basis.sum(axis=1), np.eye(size)
        self.cost = np.append(np.zeros(relaxation.count), 1.0)
        first = np.column_stack([relaxation.first @ basis.T, sigma[:, 0]])
        second = np.column_stack([relaxation.second @ basis.T, sigma[:, 1]])
        halves = np.zeros((relaxation.count + 2, size + 1, size + 1))
        halves[relaxation.rows, :-1, :-1] = subspace.row_matrices
        halves[relaxation.rows, -1, :-1] = relaxation.row_linear @ basis.T
        halves[0, -1, -1] = -1.0
        halves[relaxation.products] = -first[:, :, None] * second[:, None, :]
        halves[-2, -1, :-1] = self.ones
        halves[-1, -1] = -np.append(basis @ relaxation.gain[:-1], relaxation.gain[-1])
        matrices = (halves + halves.transpose(0, 2, 1)) / 2
        self.matrices, self.constant = matrices[:-1], matrices[-1]
        self.flat: Array = self.matrices.reshape(len(self.matrices), -1)

    def apply(self, y: Array) -> Array:
        return (y @ self.flat).reshape(self.constant.shape)

    def adjoint(self, matrix: Array) -> Array:
        return self.flat @ matrix.ravel()

    def step_matrix(self, z: Array, p: Array) -> Array:
        matrix: Array = (z @ self.matrices @ p).reshape(self.flat.shape) @ self.flat.T
        return matrix


def solve_in_subspace(
    relaxation: Relaxation, subspace: Subspace, warm: Start | None, goal: Goal, units: Units, clock: Clock
) -> Relaxed | None:
    """None if the subspace would have to grow too large."""
    if not relaxation.path and (first := relaxation.at(cold_start(relaxation, units, 1, 3).y)):
        subspace.seed(relaxation, first, first.eased(0.0)[1][None])
    for _ in range(_MOST_GROWTHS):
        if not 0 < len(subspace.basis) <= min(_MOST_DIMENSIONS, relaxation.problem.size / 2):
            break
        start = cold_start(relaxation, units, 1, 3) if warm is None else _resized(warm, len(subspace.basis) + 1)
        path = follow_path(relaxation, _Restricted(relaxation, subspace), start, goal, units, clock)
        if path is None or not path.finished:
            if warm is None:
                break
            warm = None
            continue
        value = relaxation.at(path.y)
        if value and value.bound <= max(goal.target, path.bound + goal.allowance(path.bound)):
            lift = np.pad(subspace.basis, (0, 1))
            lift[-1, -1] = 1.0
            outer = path.primal @ lift
            return Relaxed(value, lambda rows: rows @ lift.T @ outer, path.restart, True)  # noqa: B023
        with np.errstate(all="ignore"):
            if not subspace.extend(relaxation, _failures(relaxation, path.y, value, units)):
                break
    return None


def _moves(relaxation: Relaxation, value: Value, points: Array) -> Array:
    """The directions in which each budget's multiplier moves these portfolios."""
    covariance, weights = relaxation.problem.covariance, relaxation.row_weights
    return value.factor.solve(
        np.vstack([weights * covariance.times(x) + covariance.times(weights * x) for x in points])
    )


def _own_risk(relaxation: Relaxation) -> Array:
    variances = relaxation.problem.covariance.diagonal
    return 1e-4 * (variances + float(variances.mean()))


def _resized(start: Start, size: int) -> Start:
    """The primal matrix of a smaller subspace, padded; or none, if it comes from the whole space."""
    if start.primal is None or len(start.primal) > size:
        return replace(start, primal=None)
    old = np.r_[: len(start.primal) - 1, size - 1]
    primal = np.eye(size) * np.median(start.primal.diagonal())
    primal[np.ix_(old, old)] = start.primal
    return replace(start, primal=primal)


def _failures(relaxation: Relaxation, y: Array, value: Value | None, units: Units) -> Array:
    """The portfolio that lifts the bound; or, where N is not positive definite, its lowest directions."""
    if value is not None:
        found = np.array([value.of_ones, value.of_across])
        # The root starts far from its solution, and has to follow it as the multipliers move.
        return found if relaxation.path else np.vstack([found, _moves(relaxation, value, value.eased(0.0)[1][None])])
    covariance, own, matrix = relaxation.problem.covariance, _own_risk(relaxation), relaxation.matrix(y)
    block = np.random.default_rng(0).standard_normal((_BLOCK, relaxation.problem.size))
    for shift in units.objective / units.volatility * 4.0 ** np.arange(-4, 20):
        if factor := factorize((matrix + covariance.weighted(np.full(len(own), shift))).plus_diagonal(shift * own)):
            for _ in range(4):
                block = np.linalg.qr(factor.solve(covariance.times(block) + own * block).T)[0].T
            break
    return block
