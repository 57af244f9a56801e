"""How the verifier reads numbers that it does not trust, and how it says no."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from riskbudget.model.arrays import Array, Indices

Json = Mapping[str, Any]

# What Python raises on a document with a part missing, or of the wrong type.
MALFORMED = (LookupError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError)
_RANGE = 1e80  # beyond it, or its inverse, products of a certificate's numbers could overflow or lose their digits


class Rejected(Exception):
    """A claim that does not hold."""


def require(holds: bool | np.bool_, otherwise: str) -> None:
    """State what must hold, never its opposite: a comparison with NaN is false, and so rejects."""
    if not holds:
        raise Rejected(otherwise)


def numbers(values: Any, size: int) -> Array:
    vector = np.array(values, dtype=float)
    require(vector.shape == (size,), "a list of numbers has the wrong length")
    require((np.abs(vector) < _RANGE).all(), "a number is missing or too large")
    return np.where(np.abs(vector) > 1 / _RANGE, vector, 0.0)


def number(value: Any) -> float:
    return float(numbers([value], 1)[0])


def non_negative(values: Any, size: int) -> Array:
    vector = numbers(values, size)
    require((vector >= 0).all(), "a multiplier is negative")
    return vector


def indices(values: Any, size: int, count: int) -> Indices:
    """`size` positions in a list of `count` things."""
    vector = numbers(values, size)
    require(((vector >= 0) & (vector < count) & (vector % 1 == 0)).all(), "an index refers to nothing")
    return vector.astype(np.intp)
