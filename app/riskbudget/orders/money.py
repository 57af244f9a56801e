"""Exact decimal arithmetic."""

from __future__ import annotations

import decimal
from contextlib import AbstractContextManager
from decimal import Decimal

MOST_DIGITS = 15  # before the point
MOST_PLACES = 30  # after it: room for any double of ordinary size, written in full

# Wide enough for sums of quantity * price * fee rate. Anything that would round raises instead.
_EXACT = decimal.Context(prec=200, traps=[decimal.Inexact, decimal.InvalidOperation, decimal.DivisionByZero])


def exactly() -> AbstractContextManager[decimal.Context]:
    return decimal.localcontext(_EXACT)


def plain(amount: Decimal) -> str:
    """The one spelling of an amount: no exponent, which FIX engines reject, and no trailing zeros."""
    return format(amount.normalize(_EXACT), "f") if amount else "0"
