"""The directions in which a `Symmetric` matrix is least positive, from a few factors of it.

This is block Lanczos with shift and invert, followed by the Rayleigh-Ritz step: see Parlett, "The Symmetric Eigenvalue
Problem" (1998). Sizes are measured against a diagonal metric, and a factor model is never made dense.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.symmetric import Symmetric
from riskbudget.solver.numerics.linalg import Factor, factorize

_SHIFTS = 0.03 * 6.0 ** np.arange(7)  # of the metric, tried in turn
_BLOCK, _KRYLOV_BLOCKS = 6, 5
_LIFTED_TO = 0.03  # of the metric: the least that a direction is raised to
_MOST_ROUNDS = 5


@dataclass(frozen=True)
class Deflation:
    """A matrix written as a positive definite one, less deficit' deficit."""

    factor: Factor
    deficit: Array  # (k, n), the deepest direction first
    directions: Array  # (k, n): the vectors that those rows measure


def deflate(matrix: Symmetric, metric: Array) -> Deflation | None:
    """Flips each negative direction. None if there are more than a few."""
    deficit = directions = np.empty((0, len(metric)))
    rng = np.random.default_rng(0)
    for _ in range(_MOST_ROUNDS):
        raised = matrix.plus_outer(deficit, deficit)
        if factor := factorize(raised):
            return Deflation(factor, deficit, directions)
        if (lowest := _lowest(raised, metric, rng)) is None:
            return None
        values, vectors = lowest
        weak = values < max(_LIFTED_TO / 2, values[0] + 1e-12)
        lift = np.maximum(np.abs(values[weak]), _LIFTED_TO) - np.minimum(values[weak], 0)
        deficit = np.vstack([deficit, np.sqrt(lift)[:, None] * vectors[weak] * metric])
        directions = np.vstack([directions, vectors[weak]])
    return None


def _lowest(matrix: Symmetric, metric: Array, rng: np.random.Generator) -> tuple[Array, Array] | None:
    """Ritz values, rising, and their vectors as rows of length 1 in the metric."""
    factor = next(filter(None, (factorize(matrix.plus_diagonal(shift * metric)) for shift in _SHIFTS)), None)
    if factor is None:
        return None
    root = np.sqrt(metric)
    blocks = [rng.standard_normal((min(_BLOCK, len(metric)), len(metric)))]
    for _ in range(_KRYLOV_BLOCKS):
        blocks.append(np.linalg.qr((factor.solve(blocks[-1] * root) * root).T)[0].T)
    basis = np.linalg.qr(np.vstack(blocks[1:]).T)[0].T / root
    values, vectors = np.linalg.eigh(matrix.times(basis) @ basis.T)
    return values, vectors.T @ basis
