"""The matrix Q = S + ridge * I over the assets that are traded, where S is the covariance.

For a miss d of the target weights, d'Sd is the squared tracking error. The ridge holds riskless assets and perfect
hedges to their targets too.
"""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import Array, Indices
from riskbudget.model.covariance import Covariance

RIDGE = 1e-6  # of the mean variance
MOST_KEPT = 4_000_000  # entries: the rows of a larger matrix are worked out each time


class Tracking:
    def __init__(self, covariance: Covariance, traded: Indices) -> None:
        self._covariance, self._traded = covariance, traded
        self._ridge = RIDGE * (float(covariance.diagonal.mean()) or 1.0)
        self.diagonal: Array = covariance.diagonal[traded] + self._ridge
        is_small = len(traded) * len(covariance.diagonal) <= MOST_KEPT
        self._matrix = self._work_out(np.arange(len(traded))) if is_small else None

    def times(self, d: Array) -> Array:
        full = np.zeros(len(self._covariance.diagonal))
        full[self._traded] = d
        product: Array = self._covariance.times(full)[self._traded] + self._ridge * d
        return product

    def row(self, i: int) -> Array:
        """Not to be changed."""
        row: Array = self._work_out(np.array([i]))[0] if self._matrix is None else self._matrix[i]
        return row

    def rows(self, indices: Indices) -> Array:
        return self._work_out(indices) if self._matrix is None else self._matrix[indices]

    def _work_out(self, indices: Indices) -> Array:
        rows: Array = self._covariance.columns(self._traded[indices])[self._traded].T.copy()
        rows[np.arange(len(indices)), indices] += self._ridge
        return rows
