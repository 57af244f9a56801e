"""A quadratic in (w, sigma), built up term by term, and the least t that makes it positive semidefinite:

    w'Nw + sigma * (linear + t)'w + corner * sigma^2.

If N is positive definite then, by its Schur complement, that holds when (linear + t)' N^-1 (linear + t) <= 4 * corner,
which is a quadratic inequality in t.

Beside each part goes the size of the terms that made it, before any of them cancelled. A margin in proportion is taken
off N's diagonal before it is factored, as in Rump, "Verification of positive definiteness" (2006), but with the usual
growth of rounding errors, by the square root of their number, in place of the worst.
"""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.verify.matrices import Matrix
from riskbudget.verify.reading import require
from riskbudget.verify.rounding import EPSILON

LEAST_ROUNDINGS = 8  # of the size of the terms, in each margin, however few the assets


class Quadratic:
    """N = dense + diag(diagonal) + the symmetric part of (with_sum 1' + left' right)."""

    def __init__(self, size: int) -> None:
        self.dense: Array | None = None
        self.diagonal = np.zeros(size)
        self.with_sum = np.zeros(size)
        self.left: list[Array] = []
        self.right: list[Array] = []
        self.linear = np.zeros(size)
        self.corner = 0.0

        self.diagonal_sizes = np.zeros(size)  # for terms whose entry (i, j) is within the geometric mean of i's and j's
        self.entry_size = 0.0  # for terms that may be this large in every entry of N
        self.linear_size = 0.0
        self.corner_size = 0.0

    def add_outer(self, left: Array, right: Array) -> None:
        self.left.append(left)
        self.right.append(right)

    def least_t(self, typical_sigma: float, caution: float) -> float:
        size = len(self.diagonal)
        rounding = caution * (LEAST_ROUNDINGS + np.sqrt(size)) * EPSILON
        # An error e in a linear term costs at most e * (typical * w_i^2 + sigma^2 / (4 * typical)).
        diagonal_sizes = self.diagonal_sizes + self.entry_size * np.sqrt(size) + self.linear_size * typical_sigma
        corner_size = self.corner_size + self.linear_size * size / (4 * typical_sigma)
        left, right = np.vstack([self.with_sum, *self.left]), np.vstack([np.ones(size), *self.right])
        matrix = Matrix(self.diagonal - rounding * diagonal_sizes, left, right, self.dense)

        # Whitened, the inequality is |half + t * ones / 2|^2 <= corner. Split `half` along `ones` and across it.
        ones, half = matrix.whiten(np.array([np.ones(size), self.linear / 2]))
        along = half @ ones / (ones @ ones)
        across = half - along * ones
        room = self.corner - across @ across - rounding * (corner_size + np.abs(half) @ np.abs(across))
        least = float(-2 * along - 2 * np.sqrt(room / (ones @ ones)) + rounding * self.linear_size)
        require(np.isfinite(least), "a leaf's multipliers give no bound")
        return least
