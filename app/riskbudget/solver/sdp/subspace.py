"""Solves a region's relaxation in a small subspace of portfolios, w = V'xi, and checks the answer in the whole space.

With no limits on single assets there are few multipliers, and the solution mixes few portfolios. Restricted to a
subspace that holds those, K is a small matrix with the same least bound. Multipliers found there are tried on the full
N; where they fail, the directions that failed join the subspace, as in Davidson's method for eigenvalues. One subspace
serves a whole tree.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from riskbudget.model.arrays import TINY, Array
from riskbudget.solver.numerics.clock import Clock
from riskbudget.solver.numerics.linalg import factorize
from riskbudget.solver.sdp.dual_problem import DualProblem, DualValue
from riskbudget.solver.sdp.homogeneous import Homogeneous
from riskbudget.solver.sdp.iterates import Goal, Iterate, Relaxed, Units, cold_start
from riskbudget.solver.sdp.mehrotra import follow_path

_FEWEST_ASSETS, _FEWEST_ASSETS_A_ROW = 80, 6  # below these the whole space is as quick
_MOST_MULTIPLIERS = 80
_MOST_DIMENSIONS = 120
_MOST_GROWTHS = 8  # for one region
_BLOCK = 4  # directions added at a time
_INVERSE_ITERATIONS = 4
_SHIFTS = 4.0 ** np.arange(-4, 20)  # in natural sizes: tried in turn until one makes N positive definite
_OWN_RISK = 1e-4  # of each variance, added to the metric so that it sees perfect hedges
_INDEPENDENT = 1e-10  # a direction with less than this of its square outside the subspace adds nothing
_COLD_GAP, _COLD_SPREAD = 1.0, 3.0


def suits_subspace(dual: DualProblem) -> bool:
    few = dual.count == dual.products.stop <= _MOST_MULTIPLIERS
    return few and dual.space.size >= max(_FEWEST_ASSETS, _FEWEST_ASSETS_A_ROW * dual.rows.stop)


class Subspace:
    """Rows V, orthonormal in risk."""

    def __init__(self) -> None:
        self.basis = np.empty((0, 0))
        self.row_matrices = np.empty((0, 0, 0))

    def seed(self, dual: DualProblem, value: DualValue, points: Array) -> None:
        """Starts afresh from some portfolios, and how they move, at a `value` well inside the cone."""
        self.basis = np.empty((0, dual.space.size))
        linear = np.vstack([dual.quadratics.linear, dual.forms.rows, np.ones(dual.space.size)])
        self.extend(dual, np.vstack([points, _moves(dual, value, points), value.factor.solve(linear)]))

    def extend(self, dual: DualProblem, rows: Array) -> bool:
        """Says whether the subspace grew."""
        space, before = dual.space, len(self.basis)
        rows = rows / np.sqrt(np.vecdot(rows, _in_risk(space, rows)) + TINY)[:, None]
        for _ in range(2):  # once more, for what rounding left
            rows = rows - _in_risk(space, rows) @ self.basis.T @ self.basis
            values, vectors = np.linalg.eigh(np.nan_to_num(_in_risk(space, rows) @ rows.T))
            kept = values > _INDEPENDENT
            rows = vectors.T[kept] @ rows / np.sqrt(values[kept, None])
        self.basis = np.vstack([self.basis, rows])
        active = space.active(self.basis)
        halves = (dual.quadratics.weights[:, None] * active) @ space.covariance.times(active).T
        self.row_matrices = (halves + halves.transpose(0, 2, 1)) / 2
        return len(self.basis) > before


class _Restricted:
    """K over (xi, sigma), with each Q_a written out."""

    def __init__(self, dual: DualProblem, subspace: Subspace) -> None:
        basis, gain = subspace.basis, dual.space.gain
        size = len(basis)
        self.ones = basis.sum(axis=1)
        self.metric = np.eye(size)
        self.cost = np.append(np.zeros(dual.count), 1.0)
        sigma = dual.forms.sigma[dual.terms]
        first = np.column_stack([dual.first @ basis.T, sigma[:, 0]])
        second = np.column_stack([dual.second @ basis.T, sigma[:, 1]])
        # The rows, the terms, t, and the constant.
        halves = np.zeros((dual.rows.stop + len(dual.terms) + 2, size + 1, size + 1))
        halves[dual.rows, :-1, :-1] = subspace.row_matrices
        halves[dual.rows, -1, :-1] = dual.quadratics.linear @ basis.T
        halves[0, -1, -1] = -1.0
        halves[dual.rows.stop : -2] = -first[:, :, None] * second[:, None, :]
        halves[-2, -1, :-1] = self.ones
        halves[-1, -1] = -np.append(basis @ gain[:-1], gain[-1])
        matrices = (halves + halves.transpose(0, 2, 1)) / 2
        self.constant = matrices[-1]
        self.flat = dual.folded(matrices[:-1].reshape(len(matrices) - 1, -1))
        self.matrices = self.flat.reshape(-1, size + 1, size + 1)

    def apply(self, y: Array) -> Array:
        return (y @ self.flat).reshape(self.constant.shape)

    def adjoint(self, matrix: Array) -> Array:
        return self.flat @ matrix.ravel()

    def step_matrix(self, z: Array, p: Array) -> Array:
        matrix: Array = (z @ self.matrices @ p).reshape(self.flat.shape) @ self.flat.T
        return matrix


def solve_in_subspace(
    dual: DualProblem, subspace: Subspace, warm: Iterate | None, goal: Goal, units: Units, clock: Clock
) -> Relaxed | None:
    """None if the subspace would have to grow too large."""
    cold = cold_start(dual, units, _COLD_GAP, _COLD_SPREAD)
    if not dual.path and (first := dual.at(cold.y)):
        subspace.seed(dual, first, _relaxed_point(first))
    for _ in range(_MOST_GROWTHS):
        if not 0 < len(subspace.basis) <= min(_MOST_DIMENSIONS, dual.space.size / 2):
            break
        start = cold if warm is None else _resized(warm, len(subspace.basis) + 1)
        end = follow_path(dual, _Restricted(dual, subspace), start, goal, units, clock)
        if end is None or not end.finished:
            if warm is None:
                break
            warm = None
            continue
        value = dual.at(end.ys[-1])
        if value and value.bound <= max(goal.target, end.bound + goal.allowance(end.bound)):
            return _in_whole_space(subspace, value, end.primal, end.restart)
        with np.errstate(all="ignore"):
            if not subspace.extend(dual, _failures(dual, end.ys[-1], value, units)):
                break
    return None


def _in_whole_space(subspace: Subspace, value: DualValue, primal: Array, restart: Iterate) -> Relaxed:
    embedding = np.pad(subspace.basis, (0, 1))
    embedding[-1, -1] = 1.0
    outer = primal @ embedding
    return Relaxed(value, lambda rows: rows @ embedding.T @ outer, restart, finished=True)


def _relaxed_point(value: DualValue) -> Array:
    return value.eased(0.0)[1][None]


def _moves(dual: DualProblem, value: DualValue, points: Array) -> Array:
    """The directions in which each budget's multiplier moves these portfolios."""
    return value.factor.solve(np.vstack([dual.space.weighted_gradients(dual.quadratics.weights, w) for w in points]))


def _own_risk(space: Homogeneous) -> Array:
    variances = space.covariance.diagonal
    return _OWN_RISK * (variances + float(variances.mean()))


def _in_risk(space: Homogeneous, rows: Array) -> Array:
    return space.covariance_times(rows) + _own_risk(space) * rows


def _resized(start: Iterate, size: int) -> Iterate:
    """The primal matrix of a smaller subspace, padded; or none, if it comes from the whole space."""
    if start.primal is None or len(start.primal) > size:
        return replace(start, primal=None)
    old = np.r_[: len(start.primal) - 1, size - 1]
    primal = np.eye(size) * np.median(start.primal.diagonal())
    primal[np.ix_(old, old)] = start.primal
    return replace(start, primal=primal)


def _failures(dual: DualProblem, y: Array, value: DualValue | None, units: Units) -> Array:
    """The portfolio that lifts the bound; or, where N is not positive definite, its lowest directions."""
    if value is not None:
        found = np.array([value.of_ones, value.of_across])
        # The root starts far from its solution, and has to follow it as the multipliers move.
        return found if dual.path else np.vstack([found, _moves(dual, value, _relaxed_point(value))])
    space, matrix = dual.space, dual.quadratic(y)[0]
    block = np.random.default_rng(0).standard_normal((_BLOCK, space.size))
    for shift in units.objective / units.volatility * _SHIFTS:
        shifted = (matrix + space.weighted(np.full(space.size, shift))).plus_diagonal(shift * _own_risk(space))
        if factor := factorize(shifted):
            for _ in range(_INVERSE_ITERATIONS):
                block = np.linalg.qr(factor.solve(_in_risk(space, block)).T)[0].T
            break
    return block
