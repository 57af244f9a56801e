"""Symmetric matrices in parts, so that a factor model never becomes dense:

    M = dense + diag(diagonal) + (left' right + right' left) / 2,

with `left` and `right` of shape (r, n). `dense` is optional, and may cover only the first rows and columns.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from riskbudget.model.arrays import Array
from riskbudget.verify.reading import Rejected, require
from riskbudget.verify.rounding import ROUNDING

_NOT_DEFINITE = "a leaf's matrix is not positive definite"
_USUAL_NOISE = 1e-9  # of a unit diagonal: less rounding than this is left to the margin that the caller took off


@dataclass(frozen=True)
class Matrix:
    diagonal: Array
    left: Array
    right: Array
    dense: Array | None = None

    def plus_outer(self, left: Array, right: Array) -> Matrix:
        return replace(self, left=np.vstack([self.left, left]), right=np.vstack([self.right, right]))

    def times(self, x: Array) -> Array:
        product: Array = self.diagonal * x + ((self.left @ x) @ self.right + (self.right @ x) @ self.left) / 2
        return product if self.dense is None else product + self.dense @ x

    def whiten(self, vectors: Array) -> Array:
        """Rows whose plain inner products are those of `vectors` under the inverse of M, if M is positive definite."""
        is_low_rank = self.dense is None and len(self.left) < len(self.diagonal)
        try:
            return self._whiten_low_rank(vectors) if is_low_rank else _whiten(self._assembled(), vectors)
        except np.linalg.LinAlgError:
            raise Rejected(_NOT_DEFINITE) from None

    def _assembled(self) -> Array:
        matrix: Array = np.vstack([self.left, self.right]).T @ (np.vstack([self.right, self.left]) / 2)
        if self.dense is not None:
            matrix[: len(self.dense), : len(self.dense)] += self.dense
        matrix.flat[:: len(matrix) + 1] += self.diagonal
        return matrix

    def _whiten_low_rank(self, vectors: Array) -> Array:
        """Scaled to a unit diagonal, M is the identity outside a small subspace, and is factored inside it.

        Rank r can make up for at most r entries of the diagonal that are not positive. So the r weakest join the
        subspace, and all others must be positive.
        """
        low_rank_size = np.abs(self.left * self.right).sum(axis=0)
        weak = np.argsort(self.diagonal / low_rank_size)[: len(self.left)]
        scale = self.diagonal.copy()
        scale[weak] = np.abs(scale[weak]) + low_rank_size[weak]
        require((scale > 0).all(), _NOT_DEFINITE)
        left, right, vectors = (part / np.sqrt(scale) for part in (self.left, self.right, vectors))

        weak_axes = weak[:, None] == np.arange(len(scale))
        basis = np.linalg.qr(np.vstack([left, right, weak_axes]).T)[0]
        core = (left @ basis).T @ (right @ basis)
        core += (basis[weak].T * (self.diagonal / scale - 1)[weak]) @ basis[weak]
        # A diagonal entry near zero blows the scaled rows up, until their rounding swamps the identity.
        noise = ROUNDING * np.linalg.norm(left, axis=1) @ np.linalg.norm(right, axis=1)
        identity = np.eye(len(core)) * (1 - max(noise - _USUAL_NOISE, 0.0))
        inside = vectors @ basis
        return np.hstack([_whiten(identity + (core + core.T) / 2, inside), vectors - inside @ basis.T])


def _whiten(matrix: Array, vectors: Array) -> Array:
    whitened: Array = linalg.solve_triangular(np.linalg.cholesky(matrix), vectors.T, lower=True, check_finite=False)
    return whitened.T
