"""The largest value of an affine function over a box, which is how both Farkas's lemma and duality are checked.

In exact arithmetic a proof has a slope of zero on each variable that the box leaves free. In floating point a little is
always left, and no margin covers a little times infinity. Such a slope counts as cancelled in two cases:

- in a contradiction, where it is still charged over every value up to REACH;
- in a bound, if it is negligible beside the objective's own slopes, which no choice of multipliers can inflate.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array, Mask
from riskbudget.verify.rounding import EASE, ROUNDING, exact_sum

REACH = 1e7  # of a weight or a share; a little beyond it, rounding alone breaks the contract's tolerance
_CANCELLED = 1e-13  # of the size of its terms: a slope this small is zero but for rounding
_NEGLIGIBLE = 1e-11  # of the objective's steepest slope: at REACH it is worth the default gap tolerance


@dataclass(frozen=True, kw_only=True)
class Affine:
    """sum(constants) + slopes'z."""

    constants: Array
    slopes: Array
    slope_errors: Array
    term_sizes: Array  # what the terms of each slope add up to in size

    def largest(self, lower: Array, upper: Array, steepest: float) -> float:
        is_ignored = self._is_cancelled() & (np.abs(self.slopes) + self.slope_errors <= _NEGLIGIBLE * steepest)
        return self._largest(np.where(is_ignored, 0.0, lower), np.where(is_ignored, 0.0, upper))

    def largest_within_reach(self, lower: Array, upper: Array) -> float:
        reach = np.where(self._is_cancelled(), REACH, np.inf)
        return self._largest(np.clip(-reach, lower, upper), np.clip(reach, lower, upper))

    def _is_cancelled(self) -> Mask:
        is_cancelled: Mask = np.abs(self.slopes) <= _CANCELLED * self.term_sizes
        return is_cancelled

    def _largest(self, lower: Array, upper: Array) -> float:
        slopes = np.array([self.slopes - self.slope_errors, self.slopes + self.slope_errors])
        at_best_end = np.where(slopes == 0, 0.0, slopes * np.where(slopes > 0, upper, lower))
        terms = np.append(self.constants, at_best_end.max(axis=0))
        return exact_sum(terms) + float(np.maximum(EASE * self.term_sizes.max(), ROUNDING * np.abs(terms).sum()))


def priced_ends(multipliers: Array, low: Array, high: Array) -> Array:
    """Constants c with multipliers * values + c >= 0 for all values in their ranges."""
    return np.where(multipliers == 0, 0.0, -multipliers * np.where(multipliers > 0, low, high))
