"""Factors of positive definite `Symmetric` matrices.

A dense one gets Cholesky's. One of the form D + U'CU, with D diagonal and U of few rows, gets Woodbury's identity:

    inverse = D^-1 - V' (I + CG)^-1 C V,    V = U D^-1,    G = U D^-1 U',

and is positive definite exactly when I + G^(1/2) C G^(1/2) is. Entries of D that are small or negative are first
raised, and the difference moved into the low-rank part. See Golub and Van Loan, "Matrix Computations", section 2.1.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack

from riskbudget.model.arrays import TINY, Array
from riskbudget.model.symmetric import Symmetric

_SMALL_DIAGONAL = 1e-3  # beside the low-rank part's own diagonal; dividing by less loses too many digits
_RIDGES = (1e-13, 1e-10, 1e-7, 1e-4, 1e-1)  # of the diagonal, tried in turn on a matrix that may be singular
_LAPACK_CHOOSES = -1.0  # for the least pivot: the size, times the largest entry, times the rounding unit


@dataclass(frozen=True)
class DenseFactor:
    lower: Array  # in Fortran order, and zero above the diagonal

    @property
    def logdet(self) -> float:
        return 2 * float(np.log(self.lower.diagonal()).sum())

    def solve(self, rows: Array) -> Array:
        """rows M^-1."""
        if rows.ndim == 1:
            solved: Array = blas.dtrsv(self.lower, blas.dtrsv(self.lower, rows, lower=1), lower=1, trans=1)
        else:
            solved = lapack.dpotrs(self.lower, rows.T, lower=1)[0].T
        return solved

    def inverse(self) -> Array:
        root = lapack.dtrtri(self.lower, lower=1)[0]
        inverse: Array = root.T @ root
        return inverse


@dataclass(frozen=True)
class LowRankFactor:
    """The inverse diag(reciprocal) - rows' core rows."""

    reciprocal: Array
    rows: Array
    core: Array
    logdet: float

    def solve(self, rows: Array) -> Array:
        return rows * self.reciprocal - (rows @ self.rows.T) @ self.core @ self.rows


Factor = DenseFactor | LowRankFactor


def symmetric_part(matrix: Array) -> Array:
    return (matrix + matrix.T) / 2


def add_to_diagonal(matrix: Array, values: Array | float) -> None:
    matrix.flat[:: len(matrix) + 1] += values


def longest_step(values: Array, moves: Array, fraction: float) -> float:
    """The fraction-to-the-boundary rule: a step of at most 1 that uses at most `fraction` of each positive value."""
    steepest = float((-moves / values).max(initial=0.0))
    return 1.0 if steepest <= fraction else fraction / steepest


def cholesky(matrix: Array) -> DenseFactor | None:
    """Overwrites `matrix`. None if it is not positive definite."""
    lower, failed = lapack.dpotrf(matrix.T, lower=1, overwrite_a=1)
    return None if failed or not np.isfinite(lower[-1, -1]) else DenseFactor(lower)


def factorize(matrix: Symmetric) -> Factor | None:
    """None if the matrix is not positive definite."""
    if matrix.dense is not None or len(matrix.left) >= len(matrix.diagonal):  # the parts outweigh the whole
        return cholesky(matrix.to_dense())
    return _woodbury(matrix)


def semidefinite_factor(matrix: Array) -> DenseFactor | None:
    """For a matrix that may be singular, as dependent budgets make it: with the least ridge that works."""
    diagonal = np.abs(matrix.diagonal()) + TINY
    for ridge in _RIDGES:
        shifted = matrix.copy()
        add_to_diagonal(shifted, ridge * diagonal)
        if factor := cholesky(shifted):
            return factor
    return None


def semidefinite_root(matrix: Array, least_pivot: float = _LAPACK_CHOOSES) -> Array:
    """Rows R with R'R = matrix, as few as its rank, by Cholesky's method with pivots."""
    upper, pivots, rank, _ = lapack.dpstrf(matrix, tol=least_pivot)
    root = np.zeros((max(rank, 1), len(matrix)))
    root[:rank, pivots - 1] = np.triu(upper[:rank])
    return root


def _woodbury(matrix: Symmetric) -> LowRankFactor | None:
    rank, size = matrix.left.shape
    if rank == 0 and (matrix.diagonal > 0).all():
        return LowRankFactor(1 / matrix.diagonal, matrix.left, np.empty((0, 0)), float(np.log(matrix.diagonal).sum()))
    diagonal = matrix.diagonal.copy()
    own = np.einsum("ri,ri->i", np.abs(matrix.left), np.abs(matrix.right))
    # A low-rank part has at most `rank` positive eigenvalues, so it can make up for no more entries than that.
    if (diagonal <= 0).sum() > rank or not np.isfinite(diagonal + own).all() or (diagonal + own).min() <= 0:
        return None
    raised = np.flatnonzero(diagonal <= _SMALL_DIAGONAL * own)
    raised = raised[np.argsort(diagonal[raised] / own[raised])[:rank]]
    diagonal[raised] = own[raised]
    unit_rows = np.zeros((len(raised), size))
    unit_rows[np.arange(len(raised)), raised] = 1.0

    rows = np.vstack([matrix.left, matrix.right, unit_rows])
    rows /= np.sqrt(diagonal)
    middle = np.diag(np.r_[np.zeros(2 * rank), matrix.diagonal[raised] - own[raised]])
    middle[np.arange(2 * rank), np.roll(np.arange(2 * rank), rank)] = 0.5
    gram = rows @ rows.T
    norms = np.sqrt(gram.diagonal() + TINY)
    gram /= np.outer(norms, norms)
    middle *= np.outer(norms, norms)

    root = semidefinite_root(gram)
    if (small := cholesky(np.eye(len(root)) + root @ middle @ root.T)) is None:
        return None
    core = lapack.dgesv(np.eye(len(gram)) + middle @ gram, middle)[2]
    rows /= norms[:, None]
    rows /= np.sqrt(diagonal)
    return LowRankFactor(1 / diagonal, rows, symmetric_part(core), small.logdet + float(np.log(diagonal).sum()))
