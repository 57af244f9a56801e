"""Linear forms in z = (w, sigma) that no admissible portfolio makes negative.

The product of two such forms is a quadratic that is not negative either: the reformulation-linearisation technique
(RLT) of Sherali and Adams (1999). Certificates refer to the forms by these numbers, for n coordinates:

    0  sum(w)                          4 + i       w_i - lower_i
    1  sigma                           4 + n + i   upper_i - w_i
    2  (largest sigma) - sigma         then, for each linear limit:      value - min,  max - value
    3  objective - cutoff              then, for each slab on the path:  value - cut below,  cut above - value

Form 3 leaves trading costs out, and holds only for portfolios that reach the cutoff. The form of an infinite end is 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array, Indices, Mask
from riskbudget.model.symmetric import Symmetric
from riskbudget.solver.sdp.homogeneous import EASE, Homogeneous, Slab

ONE, SIGMA, SIGMA_CAP, CUTOFF, FIRST_BOUND = range(5)


def first_slab_form(space: Homogeneous) -> int:
    return FIRST_BOUND + 2 * space.size


@dataclass(frozen=True)
class Forms:
    """Form j is slope_j * basis[index_j]'w + offset_j * sum(w) + sigma_j * sigma.

    The basis is the n unit vectors followed by `rows`.
    """

    rows: Array
    index: Indices
    slope: Array
    offset: Array
    sigma: Array

    @classmethod
    def of(cls, space: Homogeneous, cutoff: float | None = None, path: Sequence[Slab] = ()) -> Forms:
        return cls.numbered(space.gain, cutoff, space.largest_volatility, space.box, [*space.slabs, *path])

    @classmethod
    def numbered(
        cls, gain: Array, cutoff: float | None, largest_sigma: float, box: tuple[Array, Array], slabs: Sequence[Slab]
    ) -> Forms:
        size = len(gain) - 1
        # Each entry is (index, slope, offset, sigma).
        head = [
            (0, 0, 1, 0),
            (0, 0, 0, 1),
            (0, 0, largest_sigma, -1),
            (size, 1, np.inf if cutoff is None else -cutoff, gain[-1]),
        ]
        lower, upper = box
        bounds = [np.tile(np.arange(size), 2), np.repeat([1, -1], size), np.append(-lower, upper), np.zeros(2 * size)]
        tail = []
        for k, (direction, low, high) in enumerate(slabs, size + 1):
            ease = EASE * np.abs(direction).max()
            tail += [(k, 1, ease - low, direction[-1]), (k, -1, ease + high, -direction[-1])]
        index, slope, offset, sigma = np.hstack([np.transpose(head), bounds, np.reshape(tail, (-1, 4)).T])
        rows = np.array([gain, *(slab.direction for slab in slabs)])[:, :size]
        return cls(rows, index.astype(np.intp), *np.where(np.isfinite(offset), [slope, offset, sigma], 0.0))

    def __len__(self) -> int:
        return len(self.index)

    @property
    def size(self) -> int:
        return int(self.rows.shape[1])

    @property
    def exists(self) -> Mask:
        exists: Mask = (self.slope != 0) | (self.offset != 0) | (self.sigma != 0)
        return exists

    def extended(self, vectors: Array) -> Forms:
        """With more forms after the last, each given by its coefficients of z."""
        count = len(vectors)
        return Forms(
            np.vstack([self.rows, vectors[:, :-1]]),
            np.append(self.index, self.size + len(self.rows) + np.arange(count)),
            np.append(self.slope, np.ones(count)),
            np.append(self.offset, np.zeros(count)),
            np.append(self.sigma, vectors[:, -1]),
        )

    def values(self, points: Array) -> Array:
        """Of every form, at one z or at one a row."""
        return self.changes(points[..., :-1]) + points[..., -1:] * self.sigma

    def changes(self, moves: Array) -> Array:
        """Of every form, along one move of w or along one a row."""
        on_basis = np.concatenate([moves, moves @ self.rows.T], axis=-1)
        changes: Array = self.slope * on_basis[..., self.index] + moves.sum(axis=-1, keepdims=True) * self.offset
        return changes

    def sums(self, weights: Array) -> Array:
        """The coefficients of w in weighted sums of all the forms, one sum a row."""
        every_form = np.arange(len(self))
        return np.array([self.combined(every_form, row) for row in weights])

    def spans(self) -> Array:
        """For each form, the most that the terms of one coefficient of w add up to in size."""
        reach = np.r_[np.ones(self.size), np.abs(self.rows).max(axis=1)]
        spans: Array = np.abs(self.slope) * reach[self.index] + np.abs(self.offset)
        return spans

    def vectors(self, forms: Indices) -> Array:
        """Their coefficients of w."""
        return self._basis(self.index[forms]) * self.slope[forms, None] + self.offset[forms, None]

    def combined(self, forms: Indices, weights: Array) -> Array:
        """The coefficients of w in a weighted sum of forms."""
        totals = np.bincount(self.index[forms], weights * self.slope[forms], self.size + len(self.rows))
        return totals[: self.size] + totals[self.size :] @ self.rows + float(weights @ self.offset[forms])

    def products(self, a: Indices, b: Indices, weights: Array) -> tuple[Symmetric, Array, float]:
        """sum_j weights_j * form(a_j) * form(b_j), written as w'Nw + sigma * linear'w + corner * sigma^2."""
        of_slopes = weights * self.slope[a] * self.slope[b]
        is_square = (self.index[a] == self.index[b]) & (self.index[a] < self.size)
        is_mixed = ~is_square & (of_slopes != 0)
        with_sum = self.combined(a, weights * self.offset[b]) + self.combined(b, weights * self.offset[a])
        with_sum -= weights @ (self.offset[a] * self.offset[b])
        left = np.vstack([with_sum, of_slopes[is_mixed, None] * self._basis(self.index[a[is_mixed]])])
        right = np.vstack([np.ones(self.size), self._basis(self.index[b[is_mixed]])])
        diagonal = np.bincount(self.index[a[is_square]], of_slopes[is_square], self.size).astype(float)
        linear = self.combined(a, weights * self.sigma[b]) + self.combined(b, weights * self.sigma[a])
        corner = float(weights @ (self.sigma[a] * self.sigma[b]))
        return Symmetric(None, diagonal, left, right), linear, corner

    def _basis(self, index: Indices) -> Array:
        is_unit = index < self.size
        vectors: Array = self.rows[np.maximum(index - self.size, 0)] * ~is_unit[:, None]
        vectors[np.flatnonzero(is_unit), index[is_unit]] = 1.0
        return vectors
