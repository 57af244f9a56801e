"""Positive targets b on every asset leave at most one direction in each orthant. This says how near to it y is.

Let R be convex, and let y have the shares s. Let y* have the same signs, the same risk and exactly the shares b. Put
r = y* / y. Subgradients are monotone, (g - g*)'(y - y*) >= 0, and with g = s R / y and g* = b R / y* that reads

    sum(b (1 - r)^2 / r) <= sum((s - b)(1 - r)) <= E D,    E^2 = sum((s - b)^2 / b),    D^2 = sum(b (1 - r)^2).

So D <= max(r) E. If E^2 < 1e-4 min(b) then max(r) < 1 / 0.99, and y* lies in a small ellipsoid around y. Where g is a
subgradient only to within e R, the right side gains e, and D gains at most sqrt(max(r) e). For the uniqueness itself
see Roncalli, "Introduction to Risk Parity and Budgeting" (2013), chapter 2.
"""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.verify.reading import require
from riskbudget.verify.rounding import exact_sum
from riskbudget.verify.statement import Statement

SHARE_ROUNDING = 1e-14  # the least error allowed for in a computed share, relative to its terms
_MOST_ERROR = 1e-2  # of sqrt(min(b))
_LARGEST_RATIO = 1.02  # max(r), given that


def asset_targets(statement: Statement) -> Array:
    """Each asset's own target. One asset may have none, and then has what the others leave."""
    budgets, members = statement.budgets, statement.budgets.members
    is_on_one_asset = (np.diff(members.indptr) == 1) & (np.diff(budgets.factor_members.indptr) == 0)
    own = np.flatnonzero(is_on_one_asset & (budgets.low == budgets.high))
    targets = np.full(statement.size, np.nan)
    targets[members.indices[members.indptr[own]]] = budgets.low[own]
    has_none = np.isnan(targets)
    if has_none.sum() == 1:
        targets[has_none] = exact_sum(1.0, -targets[~has_none])
    require((targets > 0).all(), "the theorem does not apply: it needs a positive target on each asset")
    return targets


def drift(misses: Array, targets: Array, shortfall: float = 0.0) -> Array:
    """A bound on D, for one direction or for one a row. `misses` bounds |s - b|, and `shortfall` is e."""
    error = np.sqrt((misses**2 / targets).sum(axis=-1)) + np.sqrt(shortfall)
    require((error < _MOST_ERROR * np.sqrt(targets.min())).all(), "the portfolio misses the budgets")
    bound: Array = _LARGEST_RATIO * error
    return bound
