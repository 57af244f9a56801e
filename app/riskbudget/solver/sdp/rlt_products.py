"""The products of forms that a relaxation starts with. Others are added where its solution violates them."""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import Indices
from riskbudget.solver.sdp.forms import FIRST_BOUND, ONE, SIGMA, SIGMA_CAP, Forms, first_slab_form
from riskbudget.solver.sdp.homogeneous import Homogeneous, Slab

Pair = tuple[int, int]


def linear_pairs(space: Homogeneous) -> Indices:
    """Each linear limit times sigma, and the product of its two ends."""
    pairs = [(SIGMA, SIGMA_CAP)]
    for k in range(len(space.slabs)):
        floor = first_slab_form(space) + 2 * k
        pairs += [(SIGMA, floor), (SIGMA, floor + 1), (floor, floor + 1)]
    array = np.array(pairs, dtype=np.intp)
    existing: Indices = array[Forms.of(space).exists[array].all(axis=1)]
    return existing


def box_pairs(space: Homogeneous) -> Indices:
    """The products (w_i - lower_i)(upper_i - w_i). With one end open, and for linear limits, the form times sum(w)."""
    exists = Forms.of(space).exists
    bounds = np.arange(FIRST_BOUND, first_slab_form(space))
    ends = np.where(exists[bounds], bounds, ONE).reshape(2, space.size).T
    limits = first_slab_form(space) + np.flatnonzero(exists[first_slab_form(space) :])
    return np.vstack([ends[(ends != ONE).any(axis=1)], np.column_stack([np.full_like(limits, ONE), limits])])


def slab_pairs(space: Homogeneous, position: int, slab: Slab) -> list[Pair]:
    """For the slab at `position` on a path: each end times sum(w) and sigma, and the product of the two."""
    floor = first_slab_form(space) + 2 * (len(space.slabs) + position)
    ends = [floor + k for k, end in enumerate((slab.low, slab.high)) if np.isfinite(end)]
    pairs = [(other, end) for end in ends for other in (ONE, SIGMA)]
    return [*pairs, (floor, floor + 1)] if len(ends) == 2 else pairs
