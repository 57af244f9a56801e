"""The most even shares of risk that fit the budgets on assets.

Budgets are linear in the shares, low <= A s <= high. The shares of most entropy within them are s = softmax(A'm), where
the multipliers m minimise the dual

    log(sum(exp(A'm))) - sum(m * end),    with end = low where m > 0, and high where m < 0.

Any m bounds the entropy by that value. Newton's method finds the best, with steps that keep the sign of each range's
multiplier. See Boyd and Vandenberghe, "Convex Optimization" (2004), section 5.2.4.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array, Mask
from riskbudget.model.covariance import riskless_assets
from riskbudget.model.problem import Problem
from riskbudget.solver.numerics.clock import Clock
from riskbudget.solver.numerics.linalg import semidefinite_factor

_MOST_STEPS = 200
_ACCURATE = 1e-13  # the largest miss of a budget
_NO_SHARE = 1e-11  # a smaller share is on its way to zero
_NO_SHARES_FIT = -1e-3  # no entropy is negative, so a dual this low rules all shares out
_DAMPING = 0.1  # times the miss: it keeps dependent budgets solvable, and vanishes at the end
_ROUNDING = 1e-14
_MOST_HALVINGS = 40


@dataclass(frozen=True)
class EvenShares:
    shares: Array | None  # None if none were found that fit
    multipliers: Array  # of the budgets


def even_shares(problem: Problem, clock: Clock) -> EvenShares:
    budgets, may_carry = problem.budgets, _may_carry_risk(problem)
    if not may_carry.any():
        return EvenShares(None, np.zeros(len(budgets)))
    if (partition := budgets.partition) is not None:
        counts = np.bincount(partition.labels, may_carry, len(partition.shares))
        if counts.all():
            each = partition.shares / counts
            of_rest = each[-1] if len(each) > len(budgets) else 1.0
            return EvenShares(each[partition.labels] * may_carry, np.log(each[: len(budgets)] / of_rest))
    if not problem.fits_search:
        return EvenShares(None, np.zeros(len(budgets)))
    on_assets = ~budgets.is_on_factors
    dual = _Dual(budgets.asset_weights[on_assets][:, may_carry], budgets.low[on_assets], budgets.high[on_assets])
    multipliers, shares = np.zeros(len(budgets)), np.zeros(problem.size)
    multipliers[on_assets], fits = dual.minimize(clock)
    shares[may_carry] = dual.at(multipliers[on_assets])[1]
    shares[shares < _NO_SHARE] = 0.0
    return EvenShares(shares / shares.sum() if fits else None, multipliers)


def _may_carry_risk(problem: Problem) -> Mask:
    has_none = problem.limits.upper <= 0
    if (measure := problem.measure.elliptical) is not None:
        has_none |= riskless_assets(problem.covariance) & (measure.mean == 0)
    return ~has_none


@dataclass(frozen=True)
class _Dual:
    members: Array
    low: Array
    high: Array

    def at(self, multipliers: Array) -> tuple[float, Array]:
        """The dual's value, and the shares."""
        exponents = multipliers @ self.members
        shares = np.exp(exponents - exponents.max())
        ends = np.where(multipliers > 0, self.low, np.where(multipliers < 0, self.high, 0.0))
        return float(exponents.max() + np.log(shares.sum()) - multipliers @ ends), shares / shares.sum()

    def minimize(self, clock: Clock) -> tuple[Array, bool]:
        """The multipliers, and whether their shares fit."""
        multipliers = np.zeros(len(self.low))
        value, shares = self.at(multipliers)
        for _ in range(_MOST_STEPS):
            carried = self.members @ shares
            nearest = np.clip(carried, self.low, self.high)
            misses = carried - np.where(multipliers > 0, self.low, np.where(multipliers < 0, self.high, nearest))
            if np.abs(misses).max(initial=0.0) < _ACCURATE:
                return multipliers, True
            if value < _NO_SHARES_FIT or clock.expired():
                break
            signs = np.where(multipliers == 0, -np.sign(misses), np.sign(multipliers))
            step = self._newton_step(shares, misses, moving=signs != 0)
            for halvings in range(_MOST_HALVINGS):
                trial = multipliers + 0.5**halvings * step
                trial[(trial * signs < 0) & (self.low < self.high)] = 0.0
                if (reached := self.at(trial))[0] <= value + _ROUNDING * (1 + np.abs(trial).max()):
                    break
            else:
                break
            multipliers, (value, shares) = trial, reached
        return multipliers, False

    def _newton_step(self, shares: Array, misses: Array, moving: Mask) -> Array:
        members = self.members[moving]
        carried = members @ shares
        hessian = (members * shares) @ members.T - np.outer(carried, carried)
        hessian[np.diag_indices(len(carried))] += _DAMPING * np.abs(misses).max()
        step = -misses
        if (factor := semidefinite_factor(hessian)) is not None:
            step[moving] = factor.solve(step[moving])
        return step
