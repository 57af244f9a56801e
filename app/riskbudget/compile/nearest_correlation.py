"""The correlation matrix nearest to a symmetric matrix C, in the Frobenius norm.

It is the positive part of C + diag(y), for the y that gives that part a diagonal of ones. See Malick, "A dual approach
to semidefinite least-squares problems" (2004).
"""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import Array

_ACCURACY = 1e-12  # a verifier repeats the repair on another machine, and must get the same matrix
_MOST_EVALUATIONS = 500


def nearest_correlation(matrix: Array) -> Array:
    from scipy.optimize import root  # slow to load, and few requests need it

    def positive_root(shift: Array) -> Array:
        values, vectors = np.linalg.eigh(matrix + np.diag(shift))
        positive: Array = vectors * np.sqrt(np.maximum(values, 0))
        return positive

    def diagonal_error(shift: Array) -> Array:
        error: Array = np.square(positive_root(shift)).sum(axis=1) - 1
        return error

    options = {"fatol": _ACCURACY * len(matrix), "ftol": 0.0, "maxfev": _MOST_EVALUATIONS}
    rows = positive_root(root(diagonal_error, np.zeros(len(matrix)), method="df-sane", options=options).x)
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    return rows @ rows.T
