"""The `signs` certificate: with a positive target on each of a few assets, list every portfolio that meets them.

Under volatility each orthant holds exactly one y with y * (Sy) = targets, and `targets` says how near to it a computed
one is. Since y and -y have the same shares, a fixed net exposure c makes one portfolio of each such pair: c y / sum(y).
See Bai, Scheinberg and Tutuncu, "Least-squares approach to risk parity in portfolio selection" (2016).
"""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.verify.measures.elliptical import EllipticalRisk
from riskbudget.verify.proofs.box import implied_box
from riskbudget.verify.proofs.targets import SHARE_ROUNDING, asset_targets, drift
from riskbudget.verify.reading import Json, Rejected, require
from riskbudget.verify.rounding import EASE, ROUNDING
from riskbudget.verify.statement import Statement

MOST_SIGNED_ASSETS = 16  # 2^15 patterns take a second or two
_MOST_NEWTON_STEPS = 60
_LAST_STEP = 1e-8  # of a weight: Newton's method squares it, so the next would be rounding
_LONGEST_STEP = 0.7  # of the way to zero, so that no weight changes sign
_SURE_SUM = 0.25  # of sum(y): with less doubt than this, dividing by it is safe


def signs_bound(statement: Statement, certificate: Json, caution: float) -> float:
    measure, net, size = statement.measure, statement.fixed_net, statement.size
    if not isinstance(measure, EllipticalRisk) or measure.mean.any():
        raise Rejected("the theorem does not apply: the risk is not a multiple of the volatility")
    if statement.has_benchmark or not net:
        raise Rejected("the theorem does not apply: it needs a fixed net exposure that is not zero, and no benchmark")
    require(size <= MOST_SIGNED_ASSETS, "the theorem does not apply: there are too many patterns of signs")
    targets, covariance = asset_targets(statement), statement.covariance.rows(np.arange(size))

    signs = 1.0 - 2 * (np.arange(2 ** (size - 1))[:, None] >> np.arange(size) & 1)
    y = _solve_each_orthant(covariance, targets, signs)
    require((y * signs > 0).all(), "a pattern of signs has no accurate solution")
    share_errors = caution * SHARE_ROUNDING * np.abs(y) * (np.abs(y) @ np.abs(covariance))
    misses = np.abs(y * (y @ covariance) - targets) + share_errors
    doubt = drift(misses, targets) * np.sqrt((y**2 / targets).sum(axis=1))  # in summed weight

    # Where the sum of y may be zero the portfolio is huge, and only the box can rule it out.
    total = y.sum(axis=1)
    is_sure = doubt < _SURE_SUM * np.abs(total)
    least_largest_weight = abs(net) * (np.abs(y).max(axis=1) - doubt) / (np.abs(total) + doubt)
    is_too_large = least_largest_weight > np.abs(implied_box(statement)).max()
    require((is_sure | is_too_large).all(), "the weights of a pattern of signs sum to nearly zero")

    y, total, doubt = y[is_sure], total[is_sure], doubt[is_sure]
    x = net * y / total[:, None]
    distance = doubt * (abs(net) + np.abs(x).sum(axis=1)) / (np.abs(total) - doubt)  # from the exact portfolio
    is_ruled_out = np.zeros(len(x), dtype=bool)
    for limit in statement.limits:
        is_ruled_out |= limit.distance(x) > distance + EASE
    return float(_most_objective(statement, measure, x, distance)[~is_ruled_out].max(initial=-np.inf))


def _most_objective(statement: Statement, measure: EllipticalRisk, x: Array, distance: Array) -> Array:
    """Within `distance` of each portfolio, in summed weight."""
    covariance, utility = statement.covariance, statement.utility
    per_volatility = utility.risk_aversion * measure.multiple
    steepest = np.abs(utility.returns).max() + per_volatility * covariance.volatilities.max() + utility.steepest_cost
    kinks = utility.kinks.values()
    rounding = ROUNDING * (abs(utility.base_return) + sum(kink.rates @ np.abs(kink.centre) for kink in kinks))
    costs = sum(np.abs(x - kink.centre) @ kink.rates for kink in kinks)
    value = x @ utility.returns + utility.base_return - per_volatility * covariance.volatility(x) - costs
    most: Array = value + steepest * distance + rounding
    return most


def _solve_each_orthant(covariance: Array, targets: Array, signs: Array) -> Array:
    """Damped Newton steps on y'Sy / 2 - targets' log|y|, for each row of signs. The caller checks what they reach."""
    y = signs * np.sqrt(targets / covariance.diagonal())
    unsettled, diagonal = np.arange(len(y)), np.arange(len(targets))
    for _ in range(_MOST_NEWTON_STEPS):
        now = y[unsettled]
        hessians = np.tile(covariance, (len(now), 1, 1))
        hessians[:, diagonal, diagonal] += targets / now**2
        step = np.linalg.solve(hessians, (targets / now - now @ covariance)[..., None])[..., 0]
        towards_zero = (-step / now).max(axis=1, keepdims=True)
        y[unsettled] = now + step / np.maximum(1, towards_zero / _LONGEST_STEP)
        unsettled = unsettled[np.abs(step / now).max(axis=1) > _LAST_STEP]
        if not len(unsettled):
            break
    return y
