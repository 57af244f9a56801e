"""Symmetric matrices kept in parts, so that a factor model never becomes dense:

    M = dense + diag(diagonal) + (left' right + right' left) / 2,

with `left` and `right` of shape (r, d) and `dense` optional. Every second derivative in the solver has this form.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array

_THIN = 1 / 8  # rank over size; below it, a second product is cheaper than a transposed pass over the matrix


@dataclass(frozen=True)
class Symmetric:
    dense: Array | None
    diagonal: Array
    left: Array
    right: Array

    @classmethod
    def of_diagonal(cls, diagonal: Array) -> Symmetric:
        no_rows = np.empty((0, len(diagonal)))
        return cls(None, diagonal, no_rows, no_rows)

    @classmethod
    def of_dense(cls, matrix: Array) -> Symmetric:
        no_rows = np.empty((0, len(matrix)))
        return cls(matrix, np.zeros(len(matrix)), no_rows, no_rows)

    def plus_diagonal(self, diagonal: Array | float) -> Symmetric:
        return Symmetric(self.dense, self.diagonal + diagonal, self.left, self.right)

    def plus_outer(self, left: Array, right: Array) -> Symmetric:
        """Adds the symmetric part of left' right, for rows or single vectors."""
        return Symmetric(self.dense, self.diagonal, np.vstack([self.left, left]), np.vstack([self.right, right]))

    def scaled(self, factor: float) -> Symmetric:
        dense = None if self.dense is None else factor * self.dense
        return Symmetric(dense, factor * self.diagonal, factor * self.left, self.right)

    def __add__(self, other: Symmetric) -> Symmetric:
        parts = [part for part in (self.dense, other.dense) if part is not None]
        dense = sum(parts[1:], parts[0]) if parts else None
        total = Symmetric(dense, self.diagonal + other.diagonal, self.left, self.right)
        return total.plus_outer(other.left, other.right)

    def times(self, x: Array) -> Array:
        """Mx, for one vector or for one a row."""
        product: Array = x * self.diagonal + ((x @ self.left.T) @ self.right + (x @ self.right.T) @ self.left) / 2
        return product if self.dense is None else product + x @ self.dense

    def to_dense(self) -> Array:
        """A new array, which the caller may overwrite."""
        if len(self.left) > _THIN * len(self.diagonal):
            half = (0.5 * self.left.T) @ self.right
            matrix: Array = half + half.T
        else:
            matrix = np.vstack([self.left, self.right]).T @ (0.5 * np.vstack([self.right, self.left]))
        if self.dense is not None:
            matrix += self.dense
        matrix.flat[:: len(matrix) + 1] += self.diagonal
        return matrix
