"""Budgets as linear limits on shares. The assets' shares sum to 1, and so do the factors' with the specific share.

If no shares fit the budgets then no portfolio does, and by Farkas's lemma the dual of the least miss proves it.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from riskbudget.model.arrays import Array
from riskbudget.model.certificates import SharesCertificate
from riskbudget.model.covariance import riskless_assets
from riskbudget.model.problem import Problem
from riskbudget.solver.local.polytope import FARKAS_TOLERANCE
from riskbudget.solver.numerics.clock import Clock
from riskbudget.solver.special.share_signs import never_negative, never_positive

_CLEAR_MISS = 1e-9
_COLUMNS_AT_A_TIME = 200  # so that a factor model is never dense


def shares_conflict(problem: Problem, clock: Clock) -> SharesCertificate | None:
    from scipy.optimize import linprog

    budgets = problem.budgets
    if not len(budgets):
        return None
    members = sparse.hstack([budgets.members, budgets.factor_members])
    assets, factors = problem.size, budgets.factor_members.shape[1]
    ends = np.r_[budgets.high, -budgets.low]
    used = np.isfinite(ends)
    rows = sparse.hstack([sparse.vstack([members, -members]), -np.ones((len(ends), 1))], format="csr")
    is_asset = np.arange(assets + factors) < assets
    factor_ranges = [(-np.inf, np.inf)] * (factors - 1) + [(0, np.inf)]
    solution = linprog(
        np.r_[np.zeros(assets + factors), 1.0],
        A_ub=rows[used],
        b_ub=ends[used],
        A_eq=np.pad([is_asset, ~is_asset], ((0, 0), (0, 1))).astype(float),
        b_eq=[1.0, 1.0],
        bounds=np.vstack([_asset_share_ranges(problem), factor_ranges, [0, np.inf]]),
        options={"time_limit": clock.library_limit, "primal_feasibility_tolerance": FARKAS_TOLERANCE},
    )
    if solution.status != 0 or solution.fun < _CLEAR_MISS:
        return None
    duals = np.zeros(len(ends))
    duals[used] = np.minimum(solution.ineqlin.marginals, 0)
    of_assets, of_factors = solution.eqlin.marginals.tolist()
    return SharesCertificate(
        budgets=duals[: len(budgets)] - duals[len(budgets) :],
        sum=of_assets,
        factor_sum=of_factors if budgets.any_on_factors else None,
    )


def _asset_share_ranges(problem: Problem) -> Array:
    """The least and the most of each asset's share that follow from signs alone."""
    limits, measure, size = problem.limits, problem.measure.elliptical, problem.size
    is_zero = (limits.lower == problem.origin) & (limits.upper == problem.origin)
    is_positive, is_negative = never_negative(problem), never_positive(problem)
    if measure is not None:
        is_zero |= riskless_assets(problem.covariance) & (measure.mean == 0)
        if (limits.lower >= problem.origin).all():
            blocks = np.array_split(np.arange(size), size // _COLUMNS_AT_A_TIME + 1)
            is_positive = np.concatenate([problem.covariance.columns(block).min(axis=0) >= 0 for block in blocks])
            is_positive &= measure.mean <= 0
    least, most = np.where(is_zero | is_positive, 0, -np.inf), np.where(is_zero | is_negative, 0, np.inf)
    return np.column_stack([least, most])
