"""A factor model, by regression of each asset's returns on the factors' (Fama and French, 1993).

For asset i, with f_t the k factor returns of period t and c_t the risk-free rate if the file has one,

    r_it - c_t = a_i + b_i' f_t + e_it

is fitted by least squares over the asset's n_i periods. The loadings are b_i, the specific variance is
sum_t e_it^2 / (n_i - k - 1), and the factor covariance is the sample covariance of f_t over the periods used.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.errors import InputError
from riskbudget.market.alignment import Aligned, aligned
from riskbudget.market.files.cells.vocabulary import plain
from riskbudget.market.files.source import of_part
from riskbudget.market.periods import Dates, Period
from riskbudget.market.returns import Gaps, Series
from riskbudget.market.wording import counted, every, listed, quoted
from riskbudget.model.arrays import Array, Indices
from riskbudget.text.messages import Message, phrase

_RISK_FREE = ("rf", "r f", "rfr", "risk free", "riskfree", "risk free rate", "t bill", "tbill")
_ROWS_A_FACTOR = 10  # with fewer, the loadings are mostly noise
_COLLINEAR = 1e-6  # the least eigenvalue of the factors' correlations
_BETTER_WHEN_SHIFTED = 0.1  # in the share of variance explained


@dataclass(frozen=True)
class Regression:
    """The variances are annual."""

    factors: list[str]
    loadings: Array  # a row for each asset
    factor_covariance: Array
    specific_variance: Array
    r_squared: Array
    rows_used: Indices
    dates: Dates  # at which the periods end
    period: Period
    risk_free: str | None


def regress(series: Series, factors: Series, gaps: Gaps, per_year: float | None, warnings: list[str]) -> Regression:
    """`per_year` overrides the number of the assets' own rows in a year."""
    rate = next((k for k, name in enumerate(factors.assets) if plain(name) in _RISK_FREE), None)
    kept = [k for k in range(len(factors.assets)) if k != rate]
    names = [factors.assets[k] for k in kept]
    if not names:
        raise _fault("no_factors", "the file holds only a risk-free rate; add a column for each factor")
    both = aligned(series, factors)
    rows = _usable_rows(both, gaps)
    returns, moves = both.assets[rows], both.factors[rows][:, kept]
    if rate is not None:
        returns = returns - both.factors[rows][:, [rate]]
    rows_used = np.sum(~np.isnan(returns), axis=0)
    _check_rows(series, both, rows_used, len(names), warnings)
    loadings, residual, r_squared = _fit(returns, moves, names)
    _warn_of_shift(returns, moves, names, warnings)
    period = Period(both.period.name, per_year) if per_year and not both.is_compounded else both.period
    return Regression(
        factors=names,
        loadings=loadings,
        factor_covariance=np.atleast_2d(np.cov(moves, rowvar=False)) * period.per_year,
        specific_variance=residual / (rows_used - len(names) - 1) * period.per_year,
        r_squared=r_squared,
        rows_used=rows_used,
        dates=both.dates[rows],
        period=period,
        risk_free=None if rate is None else factors.assets[rate],
    )


def _fault(code: str, template: str, /, **values: object) -> InputError:
    return InputError.at("/factor_returns", of_part(Message(code, template, **values), "factor_returns"))


def _usable_rows(both: Aligned, gaps: Gaps) -> Indices:
    seen = ~np.isnan(both.assets)
    has_assets = seen.any(axis=1) if gaps == "pairwise" else seen.all(axis=1)
    return np.flatnonzero(has_assets & ~np.isnan(both.factors).any(axis=1))


def _check_rows(series: Series, both: Aligned, rows_used: Indices, size: int, warnings: list[str]) -> None:
    fewest, needed = int(rows_used.min()), size + 2
    shared = f"{counted(fewest, f'{both.period.name} return')} with the factors"
    if fewest < needed:
        own = np.sum(~np.isnan(both.assets) & ~np.isnan(both.factors).any(axis=1, keepdims=True), axis=0)
        short = [asset for asset, count in zip(series.assets, own, strict=True) if count < needed]
        may_exclude = 0 < len(short) < len(own)
        raise _fault(
            "too_few_for_factors",
            "the assets share {shared}, and {factors} need {needed}; "
            "give files that cover more of the same dates{remedy}",
            shared=shared,
            factors=counted(size, "factor"),
            needed=needed,
            remedy=phrase(", or name {assets} in `exclude`", assets=every(short)) if may_exclude else "",
        )
    if fewest < _ROWS_A_FACTOR * size:
        warnings.append(
            Message(
                "rough_loadings",
                "{asset} shares only {shared}, so the loadings are rough; give more history, "
                "or more frequent factor returns",
                asset=quoted(series.assets[int(np.argmin(rows_used))]),
                shared=shared,
            )
        )


def _fit(returns: Array, moves: Array, names: list[str]) -> tuple[Array, Array, Array]:
    """The loadings, the sums of squared residuals, and the shares of variance explained."""
    loadings = np.zeros((returns.shape[1], len(names)))
    residual, total = np.zeros((2, returns.shape[1]))
    patterns, pattern_of = np.unique(~np.isnan(returns.T), axis=0, return_inverse=True)
    for number, rows in enumerate(patterns):  # assets with the same gaps share one factorisation
        columns = np.flatnonzero(pattern_of.ravel() == number)
        x, y = moves[rows], returns[np.ix_(rows, columns)]
        x, y = x - x.mean(axis=0), y - y.mean(axis=0)
        _refuse_collinear(x, names)
        slopes = np.linalg.lstsq(x, y)[0]
        loadings[columns] = slopes.T
        residual[columns] = np.sum((y - x @ slopes) ** 2, axis=0)
        total[columns] = np.sum(y**2, axis=0)
    return loadings, residual, 1 - np.divide(residual, total, out=np.ones_like(total), where=total > 0)


def _refuse_collinear(centred: Array, names: list[str]) -> None:
    sizes = np.linalg.norm(centred, axis=0)
    if (still := sizes < 1e-12).any():
        raise _fault(
            "constant_factor",
            "{name} never varies, so it is no factor; remove it",
            name=quoted(names[int(np.argmax(still))]),
        )
    values, vectors = np.linalg.eigh(centred.T @ centred / np.outer(sizes, sizes))
    if values[0] < _COLLINEAR:
        involved = listed(name for name, part in zip(names, vectors[:, 0], strict=True) if abs(part) > 0.05)
        raise _fault(
            "collinear_factors",
            "one of {names} is a combination of the others, so no loading is determined; remove one",
            names=involved,
        )


def _warn_of_shift(returns: Array, moves: Array, names: list[str], warnings: list[str]) -> None:
    """Some vendors date a period by its first day, which puts each return beside its neighbour's factors."""
    if len(moves) < _ROWS_A_FACTOR * (len(names) + 1):
        return
    average = np.nanmean(returns, axis=1, keepdims=True)
    pairs = ((average, moves), (average[1:], moves[:-1]), (average[:-1], moves[1:]))
    as_dated, *shifted = (_fit(y, x, names)[2][0] for y, x in pairs)
    if max(shifted) > 2 * as_dated + _BETTER_WHEN_SHIFTED:
        warnings.append(
            Message(
                "factors_look_shifted",
                "the factors explain the assets far better when moved by one period, so the loadings are likely wrong; "
                "check that both files date each period by its last day",
            )
        )
