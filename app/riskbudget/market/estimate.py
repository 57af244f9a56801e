"""A history of prices or returns to a covariance and expected returns, with what a user should know about them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.errors import refusal
from riskbudget.market.estimators import DEFAULT_HALF_LIFE, Estimator, Fit, fit
from riskbudget.market.jumps import jump_warnings
from riskbudget.market.padding import Padding, without_padding
from riskbudget.market.returns import FEWEST_RETURNS, Gaps, Returns, Series, fewest_shared, returns_of, too_few
from riskbudget.market.wording import quoted
from riskbudget.model.arrays import Array, Indices
from riskbudget.text.messages import Message, first_few, phrase

RELEASED_DEFAULT: Estimator = "ledoit_wolf"  # what the first release used whenever no estimator was named
_KEEPS_VOLATILITY: Estimator = "ledoit_wolf_correlation"
DEFAULTS = (RELEASED_DEFAULT, _KEEPS_VOLATILITY)

# Ratios by which shrinkage raises an asset's volatility.
_TOLERATED_SHRINK = 1.1  # in the default. Among shares alone, over two years or more, it stays near 1.05 or below
_NOTABLE_SHRINK = 1.25  # in an estimator that the user chose


@dataclass(frozen=True)
class Method:
    estimator: Estimator | None = None  # Ledoit-Wolf, of the correlations alone if it would distort a volatility
    gaps: Gaps = "common"
    periods_per_year: float | None = None
    half_life: float | None = None
    factors: int | None = None
    padding: Padding = "keep"


@dataclass(frozen=True)
class Estimate:
    """`covariance` and `expected_returns` are annual if `periods_per_year` is known, and otherwise per period."""

    covariance: Array
    expected_returns: Array
    scenarios: Array  # simple returns per period, the rows with no gap
    periods_per_year: float | None
    period: str | None  # as the dates suggest
    rows_used: Indices  # returns, for each asset
    estimator: Estimator  # the one used
    shrinkage: float | None
    warnings: list[str]


def estimate(series: Series, method: Method) -> Estimate:
    _check_method(method, len(series.assets))
    warnings: list[str] = []
    series = without_padding(series, method.padding, warnings)
    returns = returns_of(series, method.gaps, warnings)
    seen = ~np.isnan(returns.values)
    fewest = len(seen) if seen.all() else fewest_shared(seen)
    if fewest < FEWEST_RETURNS:
        raise too_few(series, method.gaps)
    if estimator := method.estimator:
        fitted = fit(returns.values, estimator, method.half_life or DEFAULT_HALF_LIFE, method.factors or 1)
    else:
        estimator, fitted = _default_fit(series, returns, warnings)
    warnings += jump_warnings(series, returns) + _doubts(series, returns, method, fitted, fewest)
    per_year = method.periods_per_year or (returns.period.per_year if returns.period else None)
    return Estimate(
        covariance=fitted.covariance * (per_year or 1),
        expected_returns=(np.mean if seen.all() else np.nanmean)(returns.values, axis=0) * (per_year or 1),
        scenarios=returns.values if seen.all() else returns.values[seen.all(axis=1)],
        periods_per_year=per_year,
        period=returns.period.name if returns.period else None,
        rows_used=seen.sum(axis=0),
        estimator=estimator,
        shrinkage=fitted.shrinkage,
        warnings=warnings,
    )


def _check_method(method: Method, size: int) -> None:
    for option, estimator in (("half_life", "ewma"), ("factors", "pca")):
        if getattr(method, option) is not None and method.estimator != estimator:
            raise refusal(
                f"/{option}",
                "option_of_another_estimator",
                "`{option}` applies only to [the estimator {estimator}](estimator={estimator}); "
                "set that, or remove `{option}`",
                option=option,
                estimator=estimator,
            )
    if (method.factors or 1) > size:
        raise refusal(
            "/factors",
            "too_many_components",
            "`factors` is {factors}, more than the {size} assets; lower it",
            factors=method.factors,
            size=size,
        )


def _default_fit(series: Series, returns: Returns, warnings: list[str]) -> tuple[Estimator, Fit]:
    """Ledoit-Wolf pulls every variance towards their mean, which lends cash the risk of shares."""
    fitted = fit(returns.values, RELEASED_DEFAULT)
    if not (distorted := _distorted(series, returns, fitted, _TOLERATED_SHRINK)):
        return RELEASED_DEFAULT, fitted
    warnings.append(
        Message(
            "only_correlations_shrunk",
            "only the correlations were shrunk ([the estimator "
            "ledoit_wolf_correlation](estimator=ledoit_wolf_correlation)), since [ledoit_wolf](estimator=ledoit_wolf) "
            "would have distorted a volatility ({distorted}); set `estimator` to choose for yourself",
            distorted=first_few(distorted),
        )
    )
    return _KEEPS_VOLATILITY, fit(returns.values, _KEEPS_VOLATILITY)


def _distorted(series: Series, returns: Returns, fitted: Fit, limit: float) -> list[str]:
    """The assets whose volatility the fit raised by more than this ratio, the worst first."""
    ratio = np.sqrt(np.diag(fitted.covariance)) / np.maximum(np.nanstd(returns.values, axis=0), 1e-300)
    return [f"{quoted(series.assets[i])} {ratio[i]:.1f} times" for i in np.argsort(-ratio) if ratio[i] > limit]


def _doubts(series: Series, returns: Returns, method: Method, fitted: Fit, fewest: int) -> list[str]:
    size, doubts = len(series.assets), list[str]()
    if fewest <= size:
        singular = method.estimator in ("sample", "ewma")
        effect = "the covariance is singular, so some hedges look riskless" if singular else "the estimate is rough"
        remedy = phrase(
            "give more history, or use [the estimator ledoit_wolf](estimator=ledoit_wolf)"
            if singular
            else "give more history"
        )
        relation = "fewer observations than" if fewest < size else "only as many observations as"
        doubts.append(
            Message(
                "few_observations",
                "there are {relation} assets ({returns} returns, {size} assets): {effect}; {remedy}",
                relation=relation,
                returns=fewest,
                size=size,
                effect=effect,
                remedy=remedy,
            )
        )
    if fitted.repaired:
        doubts.append(
            Message(
                "correlations_adjusted",
                "correlations from different dates contradicted each other, and were adjusted; variances were not",
            )
        )
    if series.kind == "returns" and np.median(np.nanstd(returns.values, axis=0)) > 0.5:
        doubts.append(
            Message(
                "returns_look_like_percent",
                "returns typically move by over 50% a period; if they are percentages, divide them by 100",
            )
        )
    if method.estimator == "ledoit_wolf" and (raised := _distorted(series, returns, fitted, _NOTABLE_SHRINK)):
        doubts.append(
            Message(
                "shrinkage_raised_volatility",
                "Ledoit-Wolf shrinkage raised the volatility of quiet assets ({raised}); "
                "[the estimator ledoit_wolf_correlation](estimator=ledoit_wolf_correlation) keeps each asset's own",
                raised=first_few(raised),
            )
        )
    given, inferred = method.periods_per_year, returns.period
    if given and inferred and not 2 / 3 < given / inferred.per_year < 1.5:
        doubts.append(
            Message(
                "periods_unlike_dates",
                "`periods_per_year` is {given}, but the dates are {period}, {per_year} a year; {given} was used",
                given=given,
                period=inferred.name,
                per_year=inferred.per_year,
            )
        )
    return doubts
