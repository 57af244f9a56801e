"""The products of forms that a relaxation starts with. Others are added where its solution violates them."""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import Indices
from riskbudget.model.problem import Problem
from riskbudget.verify.forms import FIRST_BOUND, ONE, SIGMA, SIGMA_CAP, Forms


def first_row_form(problem: Problem) -> int:
    return FIRST_BOUND + 2 * problem.size


def linear_pairs(problem: Problem) -> Indices:
    """Each linear limit times sigma, and the product of its two ends."""
    rows = range(first_row_form(problem), first_row_form(problem) + 2 * len(problem.limits.rows), 2)
    pairs = [(SIGMA, SIGMA_CAP)] + [pair for row in rows for pair in ((SIGMA, row), (SIGMA, row + 1), (row, row + 1))]
    return _defined(problem, pairs)


def box_pairs(problem: Problem) -> Indices:
    """The products (x_i - lower_i)(upper_i - x_i). With one end open, and for linear limits, the form times sum(x)."""
    size, live = problem.size, Forms.of(problem, None, ()).slope[FIRST_BOUND:] != 0
    ends = np.where(live[: 2 * size], FIRST_BOUND + np.arange(2 * size), ONE).reshape(2, size).T
    rows = first_row_form(problem) + np.flatnonzero(live[2 * size :])
    return np.vstack([ends[ends.any(axis=1)], _defined(problem, [(ONE, row) for row in rows.tolist()])])


def slab_pairs(problem: Problem, position: int, low: float, high: float) -> list[tuple[int, int]]:
    """For the slab at `position` on a path: each end times sum(x) and sigma, and the product of the two."""
    first = first_row_form(problem) + 2 * (len(problem.limits.rows) + position)
    ends = [first + k for k, end in enumerate((low, high)) if np.isfinite(end)]
    return [(other, end) for end in ends for other in (ONE, SIGMA)] + [(first, first + 1)] * (len(ends) - 1)


def _defined(problem: Problem, pairs: list[tuple[int, int]]) -> Indices:
    forms, array = Forms.of(problem, None, ()), np.array(pairs, dtype=np.intp).reshape(-1, 2)
    defined: Indices = array[((forms.slope != 0) | (forms.offset != 0) | (forms.sigma != 0))[array].all(axis=1)]
    return defined
