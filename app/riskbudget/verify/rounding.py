"""The verifier's tolerances, and sums that no difference in the size of their terms can spoil.

A floating-point sum errs in proportion to its terms, not to its result: 1 - 1e20 + 1e20 gives 0. So every sum of
numbers that a problem or a certificate chooses is either exact, or carries a margin that grows with its terms.
See Higham, "Accuracy and Stability of Numerical Algorithms" (2002), chapter 4.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from riskbudget.model.arrays import Array

EPSILON = float(np.finfo(float).eps)
ROUNDING = 4 * EPSILON  # of the sizes of its terms: the error allowed for in a short sum of products
MET = 1e-8  # the contract's tolerance for the weights of a result; weight bounds are exact
EASE = 1e-11  # proofs widen each budget and limit by this, so that none rests on the last digits of the input
RISKLESS = 1e-7  # of the undiversified volatility: below it, rounding is all that is left of the variance


def exact_sum(*parts: ArrayLike) -> float:
    """Of numbers and vectors, rounded only once."""
    return math.fsum(np.hstack(parts).tolist())


def up(values: ArrayLike) -> Array:
    """The next number above, which is no less than the exact result of the one operation that gave `values`."""
    above: Array = np.nextafter(values, np.inf)
    return above


def down(values: ArrayLike) -> Array:
    return -up(np.negative(values))


def left_by_others(total: float, values: Array) -> Array:
    """For each i, at least total - (the sum of all values but the i-th), and within rounding of it."""
    left = exact_sum(total, -values)
    lost = exact_sum(total, -values, -left)
    return up(up(left + values) + up(lost))


def tangent_constant(value: float, slopes: Array, point: Array) -> float:
    """No more than value - slopes'point, where each is a sum over the assets."""
    terms = np.append(value, -slopes * point)
    return exact_sum(terms) - len(terms) * ROUNDING * float(np.abs(terms).sum())
