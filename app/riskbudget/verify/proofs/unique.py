"""The `unique` certificate: with a positive target on each asset, and each active sign fixed, one direction is left.

Every portfolio that meets the budgets is origin + k * y* for some k > 0, and `targets` shows that y* is near the
certificate's `portfolio`. Each limit allows an interval of k. Along the ray the risk is linear and the costs are
convex, so the objective is concave, and is largest at an end of the interval or at a kink of the costs.
"""

from __future__ import annotations

import numpy as np

from riskbudget.verify.proofs.targets import SHARE_ROUNDING, asset_targets, drift
from riskbudget.verify.ray import Ray, Scales
from riskbudget.verify.reading import Json, numbers, require
from riskbudget.verify.rounding import EPSILON, RISKLESS, ROUNDING, exact_sum
from riskbudget.verify.statement import Statement
from riskbudget.verify.weights import BORDERLINE


def unique_bound(statement: Statement, certificate: Json, caution: float) -> float:
    targets = asset_targets(statement)
    require(statement.measure.is_convex, "the theorem does not apply: the risk measure is not known to be convex")
    y = numbers(certificate["portfolio"], statement.size)
    is_long, is_short = statement.lower >= statement.origin, statement.upper <= statement.origin
    has_fixed_sign = (is_long & (y > 0)) | (is_short & (y < 0))
    require(has_fixed_sign.all(), "the theorem does not apply: the bounds do not fix the portfolio's signs")

    marginals = statement.measure.marginals(y, certificate.get("scenario_weights"))
    risk = exact_sum(y * marginals.values)
    require(risk > 0, "the portfolio has no risk to share")
    contribution_errors = caution * EPSILON * np.abs(y) * marginals.term_sizes
    share_errors = np.maximum(caution * SHARE_ROUNDING * np.sqrt(targets), contribution_errors / risk)
    misses = np.abs(y * marginals.values / risk - targets) + share_errors
    ray = Ray(statement.origin, y, drift(misses, targets, marginals.shortfall / risk) * np.abs(y) / np.sqrt(targets))

    scales = _allowed_scales(statement, ray)
    return -np.inf if scales.is_empty else _best_objective(statement, ray, scales, risk - contribution_errors.sum())


def _allowed_scales(statement: Statement, ray: Ray) -> Scales:
    undiversified = statement.covariance.undiversified
    # Any nearer to the benchmark, a portfolio has no shares. That holds twice over, to leave room for y*.
    scales = Scales(least=RISKLESS / BORDERLINE / 2 * undiversified(ray.origin) / undiversified(ray.direction))
    # Easing the net exposure would lift the bound by as much, where all other margins here are far smaller.
    scales &= statement.net.scales(ray, ease=0.0)
    for limit in statement.limits:
        scales &= limit.scales(ray)
    return scales


def _best_objective(statement: Statement, ray: Ray, scales: Scales, risk: float) -> float:
    """`risk` is no more than that of y*."""
    utility = statement.utility
    returns, kinks = utility.returns, [kink for kink in utility.kinks.values() if kink.rates.any()]
    penalty = utility.risk_aversion * risk
    gain = exact_sum(returns * ray.direction, ray.doubt(returns), -penalty, ROUNDING * abs(penalty))
    costs = ray.absolute_sums([(kink.rates, kink.centre) for kink in kinks])
    # The objective lies below each of these lines, and so below the one that it follows at its best scale.
    intercepts, slopes = utility.base_return - costs.intercepts, gain - costs.slopes
    best = np.clip(costs.kinks[slopes > 0].max(initial=0.0), scales.least, scales.most)
    require(best < np.inf, "the objective has no largest value: the limits leave the scale free")
    lines = intercepts + slopes * best + ROUNDING * (np.abs(intercepts) + np.abs(slopes) * best)
    return float(lines.min())
