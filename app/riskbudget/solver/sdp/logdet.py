"""Derivatives of log det N, where N moves by S.weighted(w) for rows w of W, and by products sym(a b').

With P the inverse of N, the gradient in a direction Q is tr(PQ), and the Hessian in Q, Q' is -tr(PQPQ'). With R = SP,
T = SPS and * elementwise:

    rows       tr(P Q_w) = w'diag(R)        tr(P Q_w P Q_v) = w'(R * R' + T * P)v / 2
    products   tr(P Q_ab) = a'Pb            tr(P Q_ab P Q_cd) = (a'Pc b'Pd + a'Pd b'Pc) / 2
    mixed                                   tr(P Q_w P Q_ab) = w'(Pa * SPb + Pb * SPa) / 2

Rows act on the active weights, so for them P is first carried over to those. Under a factor model P, R and T are
diagonal plus low rank, and all of this is linear in the number of assets.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.covariance import Covariance, FactorCovariance
from riskbudget.solver.numerics.linalg import DenseFactor, Factor, LowRankFactor
from riskbudget.solver.sdp.homogeneous import Homogeneous

_MOST_CELLS_A_ROW = 10  # with more sets of like assets than this, summing each once saves nothing


@dataclass(frozen=True)
class _LowRank:
    """diag(diagonal) + left' right."""

    diagonal: Array
    left: Array
    right: Array

    @property
    def low_rank_diagonal(self) -> Array:
        diagonal: Array = np.einsum("ri,ri->i", self.left, self.right)
        return diagonal

    def transposed(self) -> _LowRank:
        return _LowRank(self.diagonal, self.right, self.left)


def logdet_derivatives(
    space: Homogeneous, factor: Factor, rows: Array, first: Array, second: Array
) -> tuple[Array, Array]:
    """The gradient and minus the Hessian: for `rows`, then for the products of `first` and `second`."""
    covariance = space.covariance
    if isinstance(factor, DenseFactor):
        inverse = factor.inverse()
        on_active = inverse if space.is_plain else space.active(space.active(inverse).T)
        diagonal, by_rows = _dense_terms(covariance, on_active, rows)
        solved_first, solved_second = first @ inverse, second @ inverse
    else:
        assert isinstance(covariance, FactorCovariance)
        diagonal, by_rows = _low_rank_terms(covariance, _on_active(space, factor), rows)
        solved_first, solved_second = factor.solve(first), factor.solve(second)
    if not len(first):
        return rows @ diagonal, by_rows

    count = len(rows)
    across = solved_first @ second.T
    active_first, active_second = space.active(solved_first), space.active(solved_second)
    mixed = active_first * covariance.times(active_second) + active_second * covariance.times(active_first)
    hessian = np.empty((count + len(first),) * 2)
    hessian[:count, :count] = by_rows
    hessian[count:, count:] = ((solved_first @ first.T) * (solved_second @ second.T) + across * across.T) / 2
    hessian[:count, count:] = rows @ mixed.T / 2
    hessian[count:, :count] = hessian[:count, count:].T
    return np.concatenate([rows @ diagonal, across.diagonal()]), hessian


def _on_active(space: Homogeneous, factor: LowRankFactor) -> LowRankFactor:
    """P carried over to the active weights: P - o(P1)' - (P1)o' + (1'P1) oo', with o the origin."""
    if space.is_plain:
        return factor
    of_ones = factor.solve(np.ones(space.size))
    core = np.pad(factor.core, (0, 2))
    core[-2:, -2:] = [[-of_ones.sum(), 1.0], [1.0, 0.0]]
    return LowRankFactor(factor.reciprocal, np.vstack([factor.rows, space.origin, of_ones]), core, factor.logdet)


def _dense_terms(covariance: Covariance, inverse: Array, rows: Array) -> tuple[Array, Array]:
    once = covariance.times(inverse)
    twice = covariance.times(once.T)
    twice *= inverse
    twice += once * once.T
    return once.diagonal(), rows @ twice @ rows.T / 2


def _low_rank_terms(covariance: FactorCovariance, factor: LowRankFactor, rows: Array) -> tuple[Array, Array]:
    exposures, specific = covariance.exposures, covariance.specific
    inverse = _LowRank(factor.reciprocal, factor.rows, -factor.core @ factor.rows)
    solved = factor.solve(exposures)
    once = _LowRank(
        specific * inverse.diagonal, np.vstack([exposures, inverse.left * specific]), np.vstack([solved, inverse.right])
    )
    twice = _LowRank(
        specific * once.diagonal,
        np.vstack([exposures, solved * specific, inverse.left * specific]),
        np.vstack([covariance.times(solved), exposures, inverse.right * specific]),
    )
    hessian = _elementwise(rows, once, once.transposed()) + _elementwise(rows, twice, inverse)
    return once.diagonal + once.low_rank_diagonal, (hessian + hessian.T) / 4


def _elementwise(rows: Array, a: _LowRank, b: _LowRank) -> Array:
    """rows (a * b) rows'."""
    diagonal = a.diagonal * (b.diagonal + b.low_rank_diagonal) + b.diagonal * a.low_rank_diagonal
    left, right = _weighted_products(rows, a.left, b.left), _weighted_products(rows, a.right, b.right)
    product: Array = (rows * diagonal) @ rows.T + left @ right.T
    return product


def _weighted_products(rows: Array, a: Array, b: Array) -> Array:
    """a diag(row) b', flattened, for each row. Assets in the same subsets share their weights, and are summed once."""
    signature = np.random.default_rng(0).random(len(rows)) @ rows
    order = np.argsort(signature, kind="stable")
    cells = np.split(order, 1 + np.flatnonzero((np.diff(rows[:, order]) != 0).any(axis=0)))
    if len(cells) > _MOST_CELLS_A_ROW * len(rows):
        return np.array([(a @ (b * row).T).ravel() for row in rows])
    by_cell = np.array([(a.take(cell, axis=1) @ b.take(cell, axis=1).T).ravel() for cell in cells])
    return rows[:, [cell[0] for cell in cells]] @ by_cell
