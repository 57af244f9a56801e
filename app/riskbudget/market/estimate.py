"""A history of prices or returns to a covariance and expected returns, with what a user should know about them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.errors import InputError
from riskbudget.market.estimators import DEFAULT_HALF_LIFE, Estimator, Fit, fit
from riskbudget.market.returns import FEWEST_RETURNS, Gaps, Returns, Series, returns_of
from riskbudget.market.wording import quoted, some
from riskbudget.model.arrays import Array, Indices

_SPLIT_SIZE = 0.55  # in log price: a 2-for-1 split is 0.69, less that day's own move
_SPLIT_DEVIATIONS, _SMALL_SPLIT_DEVIATIONS = 6, 15  # real crashes are often the size of a 3-for-2 split
_NOTABLE_SHRINK = 1.25  # in volatility


@dataclass(frozen=True)
class Method:
    estimator: Estimator = "ledoit_wolf"
    gaps: Gaps = "common"
    periods_per_year: float | None = None
    half_life: float | None = None
    factors: int | None = None


@dataclass(frozen=True)
class Estimate:
    """`covariance` and `expected_returns` are annual if `periods_per_year` is known, and otherwise per period."""

    covariance: Array
    expected_returns: Array
    scenarios: Array  # simple returns per period, the rows with no gap
    periods_per_year: float | None
    period: str | None  # as the dates suggest
    rows_used: Indices  # returns, for each asset
    shrinkage: float | None
    warnings: list[str]


def estimate(series: Series, method: Method) -> Estimate:
    _check_method(method, len(series.assets))
    warnings: list[str] = []
    returns = returns_of(series, method.gaps, warnings)
    seen = ~np.isnan(returns.values)
    fewest = len(seen) if seen.all() else _fewest_shared(series, seen.astype(float))
    fitted = fit(returns.values, method.estimator, method.half_life or DEFAULT_HALF_LIFE, method.factors or 1)
    warnings += _jumps(series, returns) + _doubts(series, returns, method, fitted, fewest)
    per_year = method.periods_per_year or (returns.period.per_year if returns.period else None)
    return Estimate(
        covariance=fitted.covariance * (per_year or 1),
        expected_returns=np.nanmean(returns.values, axis=0) * (per_year or 1),
        scenarios=returns.values[seen.all(axis=1)],
        periods_per_year=per_year,
        period=returns.period.name if returns.period else None,
        rows_used=seen.sum(axis=0),
        shrinkage=fitted.shrinkage,
        warnings=warnings,
    )


def _check_method(method: Method, size: int) -> None:
    for option, estimator in (("half_life", "ewma"), ("factors", "pca")):
        if getattr(method, option) is not None and method.estimator != estimator:
            raise InputError.at(
                f"/{option}", f"{option} applies only to the estimator {estimator}; set that, or remove {option}"
            )
    if (method.factors or 1) > size:
        raise InputError.at("/factors", f"factors is {method.factors}, more than the {size} assets; lower it")


def _fewest_shared(series: Series, seen: Array) -> int:
    shared = seen.T @ seen
    if shared.min() < FEWEST_RETURNS:
        first, second = (quoted(series.assets[i]) for i in divmod(int(np.argmin(shared)), len(shared)))
        raise InputError.at(
            "/values", f"{first} and {second} share too few dates to have a correlation; leave one of them out"
        )
    return int(shared.min())


def _jumps(series: Series, returns: Returns) -> list[str]:
    """Moves the size of a split that are also far outside the asset's own habit."""
    moves = np.log(np.maximum(1 + returns.values, 1e-12))
    sizes = np.abs(moves)
    three_for_two = np.abs(moves - np.log(2 / 3)) < 0.02
    if len(series.assets) >= 5:  # not on a day when the whole market fell
        three_for_two &= np.nanmedian(moves, axis=1, keepdims=True) > -0.03
    found = []
    for column in np.flatnonzero(((sizes > _SPLIT_SIZE) | three_for_two).any(axis=0)).tolist():
        size = np.nan_to_num(sizes[:, column])
        deviation = 1.4826 * np.nanquantile(sizes[:, column], 0.5, method="lower")
        odd = size > max(_SPLIT_SIZE, _SPLIT_DEVIATIONS * deviation)
        odd |= three_for_two[:, column] & (size > _SMALL_SPLIT_DEVIATIONS * deviation)
        if odd.any():
            row = np.argmax(size * odd)
            asset, move = quoted(series.assets[column]), returns.values[row, column]
            found.append(f"{asset} {move:+.0%} {series.when(returns.rows[row])}")
    if not found:
        return []
    return [f"a jump looks like a split or a bad price, and was used as it is: {some(found)}; use adjusted prices"]


def _doubts(series: Series, returns: Returns, method: Method, fitted: Fit, fewest: int) -> list[str]:
    size, doubts = len(series.assets), []
    if fewest <= size:
        singular = method.estimator in ("sample", "ewma")
        effect = "the covariance is singular, so some hedges look riskless" if singular else "the estimate is rough"
        remedy = "give more history" + (", or use the estimator ledoit_wolf" if singular else "")
        relation = "fewer observations than" if fewest < size else "only as many observations as"
        doubts.append(f"there are {relation} assets ({fewest} returns, {size} assets): {effect}; {remedy}")
    if fitted.repaired:
        doubts.append(
            "correlations from different dates contradicted each other, and were adjusted; variances were not"
        )
    sample = np.nanstd(returns.values, axis=0)
    if series.kind == "returns" and np.median(sample) > 0.5:
        doubts.append("returns typically move by over 50% a period; if they are percentages, divide them by 100")
    if method.estimator == "ledoit_wolf":
        ratio = np.sqrt(np.diag(fitted.covariance)) / np.maximum(sample, 1e-300)
        raised = [f"{quoted(series.assets[i])} {ratio[i]:.1f} times" for i in np.argsort(-ratio)]
        if raised := raised[: int(np.sum(ratio > _NOTABLE_SHRINK))]:
            doubts.append(
                f"Ledoit-Wolf shrinkage raised the volatility of quiet assets ({some(raised)}); "
                "the estimator ledoit_wolf_correlation keeps each asset's own"
            )
    given, inferred = method.periods_per_year, returns.period
    if given and inferred and not 2 / 3 < given / inferred.per_year < 1.5:
        doubts.append(
            f"periods_per_year is {given:g}, but the dates are {inferred.name}, {inferred.per_year:g} a year; "
            f"{given:g} was used"
        )
    return doubts
