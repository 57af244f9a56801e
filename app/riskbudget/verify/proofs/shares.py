"""The `shares` certificate: Farkas's lemma, on the shares of risk alone.

Budgets are linear in the assets' shares, which sum to 1, and in the factors' and the specific share, which do too.
Add up a non-negative multiple of what each budget leaves, and any multiple of each sum less 1. If the total is negative
for all shares of the right signs, none fit the budgets.
"""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np
from scipy import sparse

from riskbudget.model.arrays import Array, Mask
from riskbudget.verify.measures.elliptical import EllipticalRisk
from riskbudget.verify.proofs.linear import Affine, priced_ends
from riskbudget.verify.reading import Json, numbers, require
from riskbudget.verify.rounding import EASE
from riskbudget.verify.statement import Statement

_RISKLESS_VARIANCE = 1e-20  # of the largest variance: what rounding leaves of a constant return
_ROWS_AT_ONCE = 200  # of the covariance, so that a factor model is never dense as a whole


def shares_bound(statement: Statement, certificate: Json, caution: float) -> float:
    require(not statement.may_hold_benchmark, "with a benchmark and no budgets, a portfolio needs no shares")
    budgets = statement.budgets
    multipliers = numbers(certificate["budgets"], len(budgets))
    of_sums = numbers([certificate["sum"], certificate.get("factor_sum", 0.0)], 2)
    factor_count = budgets.factor_members.shape[1] - 1

    members = sparse.hstack([budgets.members, budgets.factor_members], format="csc")
    of_own_sum = np.repeat(of_sums, [statement.size, factor_count + 1])
    terms = multipliers[members.indices].tolist()
    columns = zip(pairwise(members.indptr.tolist()), of_own_sum.tolist(), strict=True)
    slopes = np.array([math.fsum([*terms[start:end], total]) for (start, end), total in columns])
    farkas = Affine(
        constants=np.append(priced_ends(multipliers, budgets.low, budgets.high), -of_sums),
        slopes=slopes,
        slope_errors=np.zeros_like(slopes),
        term_sizes=np.abs(multipliers) @ members + np.abs(of_own_sum),
    )

    is_zero = has_no_share(statement)
    of_assets = slopes[: statement.size]
    never_hedges = is_zero | _is_never_a_hedge(statement) | _is_riskless_alone(statement, of_assets < 0, -1.0)
    never_adds = is_zero | _is_riskless_alone(statement, of_assets > 0, 1.0)
    is_never_negative = np.r_[never_hedges, np.zeros(factor_count, dtype=bool), True]
    is_never_positive = np.r_[never_adds, np.zeros(factor_count + 1, dtype=bool)]
    lower, upper = np.where(is_never_negative, 0.0, -np.inf), np.where(is_never_positive, 0.0, np.inf)
    most = farkas.largest_within_reach(lower, upper) + caution * EASE * np.abs(multipliers).sum()
    require(most < 0, "the multipliers show no conflict among the shares")
    return -np.inf


def has_no_share(statement: Statement) -> Mask:
    """The assets whose active weight, or whose marginal risk, is always zero."""
    measure, variances = statement.measure, statement.covariance.variances
    is_zero: Mask = (statement.lower == statement.origin) & (statement.upper == statement.origin)
    if isinstance(measure, EllipticalRisk):
        is_zero |= (variances <= _RISKLESS_VARIANCE * variances.max()) & (measure.mean == 0)
    return is_zero


def _is_riskless_alone(statement: Statement, among: Mask, turn: float) -> Mask:
    """Of the assets `among`, those for which each position allowed, times `turn`, has no positive risk.

    A subgradient g has g'y <= R(y) for every y. So a_i g_i lies between -R(-a_i e_i) and R(a_i e_i).
    """
    measure, size = statement.measure, statement.size
    is_riskless = np.zeros(size, dtype=bool)
    least = math.sqrt(_RISKLESS_VARIANCE * statement.covariance.variances.max())
    may_hold = {1.0: statement.upper > statement.origin, -1.0: statement.lower < statement.origin}
    if measure.is_convex and not isinstance(measure, EllipticalRisk):
        for i in np.flatnonzero(among):
            positions = [side * (np.arange(size) == i) for side, may in may_hold.items() if may[i]]
            is_riskless[i] = all(measure.risk(turn * position) <= least for position in positions)
    return is_riskless


def _is_never_a_hedge(statement: Statement) -> Mask:
    """The assets whose contribution has no negative term, given the sign of every active weight."""
    measure = statement.measure
    is_long, is_short = statement.lower >= statement.origin, statement.upper <= statement.origin
    if not isinstance(measure, EllipticalRisk) or not (is_long | is_short).all():
        return np.zeros(statement.size, dtype=bool)
    signs: Array = 1.0 * is_long - is_short
    blocks = np.array_split(np.arange(statement.size), statement.size // _ROWS_AT_ONCE + 1)
    least_terms = [(signs[block, None] * statement.covariance.rows(block) * signs).min(axis=1) for block in blocks]
    is_never_a_hedge: Mask = (np.concatenate(least_terms) >= 0) & (signs * measure.mean <= 0)
    return is_never_a_hedge
