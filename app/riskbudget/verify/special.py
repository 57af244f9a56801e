"""Checks the certificates that need no branching. Each returns the bound proven: -inf if no portfolio exists."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.covariance import riskless_assets
from riskbudget.model.measures import Elliptical, OwnMeasure
from riskbudget.model.problem import Problem
from riskbudget.verify.branching import trading_terms
from riskbudget.verify.forms import SLACK, implied_box
from riskbudget.verify.portfolio import (
    excess,
    marginal_risk,
    numbers,
    objectives,
    require,
    volatilities,
    volatility_tangent,
)

MOST_SIGNED_ASSETS = 16  # 2^15 patterns take a second or two
_CANCELLED = 1e-13  # of the terms' size: a coefficient this small is zero but for rounding


def unique_bound(problem: Problem, certificate: Mapping[str, Any], caution: float) -> float:
    """Long-only, with a positive target b_i on each asset and a convex risk R, at most one portfolio meets the budgets.

    Scaled to R = 1, it is the minimum of the strictly convex R(y) - sum(b * log(y)). The subgradients of R are
    monotone, so a portfolio that misses b by a little lies within `drift` of it, in summed weight.
    """
    targets = problem.budgets.asset_targets
    applies = (problem.limits.lower >= 0).all() and not isinstance(problem.measure, OwnMeasure)
    if targets is None or not applies:
        raise ValueError("the theorem of the unique portfolio does not apply")
    x = numbers(certificate["portfolio"], problem.size, least=0)
    x /= x.sum()
    marginals = marginal_risk(problem, x, certificate.get("scenario_weights"))
    misses = np.abs(x * marginals / (x @ marginals) - targets) + caution * 1e-14 * np.sqrt(targets)
    require(
        float(x @ marginals) > 0 and (misses**2 / targets).sum() < 1e-4 * targets.min(),
        "the portfolio misses the budgets",
    )
    drift = 4 * np.sqrt((misses**2 / targets).sum() * (x**2 / targets).sum())
    if excess(problem, x) > drift + SLACK:
        return -np.inf
    steepest = np.abs(problem.expected_returns - problem.risk_aversion * marginals).max() + problem.costs.max()
    return float(objectives(problem, x, x @ marginals) + drift * steepest)


def signed_solutions(covariance: Array, targets: Array, signs: Array) -> Array:
    """For each row of signs, Newton's method for the y of those signs with y * (covariance y) = targets."""
    y = signs * np.sqrt(targets / covariance.diagonal())
    todo, diagonal = np.arange(len(y)), np.arange(len(targets))
    for _ in range(60):
        now = y[todo]
        hessians = np.tile(covariance, (len(todo), 1, 1))
        hessians[:, diagonal, diagonal] += targets / now**2
        step = np.linalg.solve(hessians, (targets / now - now @ covariance)[..., None])[..., 0]
        y[todo] = now + step / np.maximum(1, (-step / now).max(axis=1, keepdims=True) / 0.7)
        if not len(todo := todo[np.abs(step / now).max(axis=1) > 1e-8]):
            break
    return y


def all_signs(count: int) -> Array:
    """Every pattern whose last sign is +; the others give the same portfolios."""
    return 1.0 - 2 * (np.arange(2 ** (count - 1))[:, None] >> np.arange(count) & 1)


def signs_bound(problem: Problem, certificate: Mapping[str, Any], caution: float) -> float:
    """With shorts, the argument of `unique_bound` holds in each orthant: list them all, and take the best."""
    targets, measure = problem.budgets.asset_targets, problem.measure
    if (
        targets is None
        or not isinstance(measure, Elliptical)
        or measure.mean.any()
        or problem.size > MOST_SIGNED_ASSETS
    ):
        raise ValueError("the theorem of the sign patterns does not apply")
    covariance, signs = problem.covariance.columns(np.arange(problem.size)), all_signs(problem.size)
    y = signed_solutions(covariance, targets, signs)
    misses = np.abs(y * (y @ covariance) - targets) + caution * 1e-14 * np.abs(y) * (np.abs(y) @ np.abs(covariance))
    error = (misses**2 / targets).sum(axis=1)
    require((y * signs > 0).all() and error.max() < 1e-4 * targets.min(), "a sign pattern has no accurate solution")
    x = y / y.sum(axis=1, keepdims=True)
    of_sum = 2 * np.sqrt(error * (x**2 / targets).sum(axis=1))
    sure, drift = of_sum < 0.25, 2 * of_sum * (1 + np.abs(x).sum(axis=1))
    # Where the sum of y may be zero the portfolio is huge, and only a limit on the weights can rule it out.
    box = np.abs(implied_box(problem)).max()
    require(
        (
            sure
            | (
                np.abs(y).max(axis=1)
                > box * (np.abs(y.sum(axis=1)) + 2 * np.sqrt(error * (y**2 / targets).sum(axis=1)))
            )
        ).all(),
        "a sign pattern's weights sum to nearly zero",
    )
    kept = sure & (excess(problem, x) <= drift + SLACK)
    risk_slope = problem.risk_aversion * measure.multiple * np.sqrt(covariance.max())
    steepest = np.abs(problem.expected_returns).max() + risk_slope + problem.costs.max()
    values = objectives(problem, x, measure.multiple * volatilities(problem, x)) + drift * steepest
    return float(values[kept].max(initial=-np.inf))


def share_signs(problem: Problem) -> tuple[Array, Array]:
    """The least and the most of each asset's share that follow from signs alone."""
    limits, measure = problem.limits, problem.measure
    nothing, positive = (limits.lower == 0) & (limits.upper == 0), np.zeros(problem.size, dtype=bool)
    if isinstance(measure, Elliptical):
        nothing |= riskless_assets(problem.covariance) & (measure.mean == 0)
        if (limits.lower >= 0).all():
            blocks = np.array_split(np.arange(problem.size), problem.size // 200 + 1)
            positive = np.concatenate([problem.covariance.columns(block).min(axis=0) >= 0 for block in blocks])
            positive &= measure.mean <= 0
    return np.where(nothing | positive, 0, -np.inf), np.where(nothing, 0, np.inf)


def _largest(terms: Array, lower: Array, upper: Array) -> float:
    """The most that terms.sum(axis=0)'z can be over a box, with a margin for rounding."""
    slopes, sizes = terms.sum(axis=0), np.abs(terms).sum(axis=0)
    live = np.abs(slopes) > _CANCELLED * sizes
    return float(slopes[live] @ np.where(slopes > 0, upper, lower)[live] + SLACK * sizes.max())


def _row_terms(multipliers: Array, low: Array, high: Array) -> float:
    """A constant c with multipliers'values + c >= 0 whenever the values are in their ranges."""
    return -float(
        multipliers[multipliers > 0] @ low[multipliers > 0] + multipliers[multipliers < 0] @ high[multipliers < 0]
    )


def shares_bound(problem: Problem, certificate: Mapping[str, Any], caution: float) -> float:
    """Budgets are linear in the assets' shares, which sum to 1. Farkas's lemma shows when no shares fit."""
    budgets, total = problem.budgets, float(numbers([certificate["sum"]], 1)[0])
    multipliers = numbers(certificate["budgets"], len(budgets))
    terms = np.array(
        [
            np.maximum(multipliers, 0) @ budgets.members,
            np.minimum(multipliers, 0) @ budgets.members,
            np.full(problem.size, total),
        ]
    )
    most = _largest(terms, *share_signs(problem)) + _row_terms(multipliers, budgets.low, budgets.high) - total
    require(most < -caution * SLACK * np.abs(multipliers).sum(), "the multipliers show no conflict among the shares")
    return -np.inf


def tangent_bound(problem: Problem, certificate: Mapping[str, Any], caution: float) -> float:
    """Without the budgets, and with tangents for the convex risk and volatility, the problem is a linear program.

    With no `point` to take tangents at, it shows that the limits alone leave no weights.
    """
    limits, total, empty = problem.limits, float(numbers([certificate["sum"]], 1)[0]), "point" not in certificate
    multipliers = numbers(certificate["rows"], len(limits.rows))
    constant, vector = trading_terms(problem, certificate, problem.costs * (not empty))
    terms = [*(multipliers[:, None] * limits.rows), np.full(problem.size, total), vector]
    constant += _row_terms(multipliers, limits.row_low, limits.row_high) - total
    if not empty:
        require(not isinstance(problem.measure, OwnMeasure), "a user's own measure is not known to be convex")
        point = numbers(certificate["point"], problem.size)
        marginals = marginal_risk(problem, point, certificate.get("scenario_weights"), exact=False)
        terms += [problem.expected_returns, -problem.risk_aversion * marginals]
    if (price := float(numbers([certificate.get("volatility", 0)], 1, least=0)[0])) > 0:
        point = numbers(certificate["volatility_point"], problem.size)
        terms.append(-price * volatility_tangent(problem, point))
        constant += price * limits.max_volatility
    most = _largest(np.array(terms), *implied_box(problem)) + constant + caution * SLACK * np.abs(terms).max()
    require(np.isfinite(np.sum(terms)) and most < (0 if empty else np.inf), "the multipliers give no bound")
    return -np.inf if empty else most
