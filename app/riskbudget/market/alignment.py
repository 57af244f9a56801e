"""Assets' and factors' returns over the same periods, though their files have different calendars.

The periods are those of the less frequent file. The other's returns are compounded within each, and a period that it
does not cover from end to end is left out.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from riskbudget.errors import refusal
from riskbudget.market.periods import Dates, Period, date_text, infer_period, steps_in_days, typical_step
from riskbudget.market.returns import Series, is_hole, while_listed
from riskbudget.model.arrays import Array

# Steps between rows, in days.
_DAILY, _MONTHLY = 1.5, 27
_DAYS_A_MONTH = 30.44
_CLOSED_DAYS = 4  # a long weekend, by which a period's last row may fall short of its end
_DAY = np.timedelta64(1, "D")


@dataclass(frozen=True)
class Aligned:
    """Simple returns, a row for each period, with NaN for a gap."""

    assets: Array
    factors: Array
    dates: Dates  # at which the periods end
    period: Period
    is_compounded: bool  # the periods are longer than the assets' own


def aligned(assets: Series, factors: Series) -> Aligned:
    asset_days, factor_days = _days(assets, "/file"), _days(factors, "/factor_returns")
    own_step = typical_step(_dates(assets))
    asset_step, factor_step = _step(asset_days), _step(factor_days)
    assets, asset_days = _with_start(assets, asset_days)
    factors, factor_days = _with_start(factors, factor_days)
    longer = max(asset_step, factor_step)
    if _DAILY < min(asset_step, factor_step) < _MONTHLY and longer > 1.5 * min(asset_step, factor_step):
        raise refusal(
            "/factor_returns",
            "weeks_and_months",
            "one file is weekly, and weeks do not fit the other's periods; make either one daily",
        )
    if longer < _DAILY:
        ends = np.intersect1d(_complete_days(assets, asset_days), factor_days)
    elif factor_step >= _MONTHLY and asset_step >= _MONTHLY:
        asset_days, factor_days = _month_ends(asset_days), _month_ends(factor_days)
        ends = factor_days if factor_step > 1.5 * asset_step else asset_days
    elif factor_step > _DAILY and asset_step > _DAILY:
        ends = asset_days
        factor_days = _nearest(factor_days, ends)
    else:
        ends = factor_days if factor_step > asset_step else asset_days
    ends = np.unique(ends)
    ends = ends[(ends >= max(asset_days[0], factor_days[0]) - _CLOSED_DAYS * _DAY)]
    ends = ends[(ends <= min(asset_days[-1], factor_days[-1]) + _CLOSED_DAYS * _DAY)]
    if len(ends) < 2:
        raise refusal(
            "/factor_returns",
            "no_shared_dates",
            "the factor returns run from {first} to {last}, and the assets from {own_first} to {own_last}; "
            "give files that cover the same dates",
            first=date_text(factor_days[0]),
            last=date_text(factor_days[-1]),
            own_first=date_text(asset_days[0]),
            own_last=date_text(asset_days[-1]),
        )
    holes = is_hole(ends)
    own, theirs = _over(assets, asset_days, ends), _over(factors, factor_days, ends)
    own[holes] = np.nan
    period = infer_period(ends, steps_in_days(ends)[~holes])
    return Aligned(own, theirs, ends[1:], period, is_compounded=typical_step(ends) > 1.5 * own_step)


def _dates(series: Series) -> Dates:
    assert series.dates is not None
    return series.dates


def _days(series: Series, pointer: str) -> Dates:
    """A month dated by its first day is moved to its last, which is when its return or close is known."""
    if series.dates is None or len(np.unique(series.dates.astype("datetime64[D]"))) < 2:
        raise refusal(
            pointer, "factors_need_dates", "a regression on factors needs several days' dates in both files; add them"
        )
    days = series.dates.astype("datetime64[D]")
    months = days.astype("datetime64[M]")
    return _month_ends(days) if (days == months).all() else days


def _with_start(series: Series, days: Dates) -> tuple[Series, Dates]:
    """An empty row at the date from which the first return runs. For a day's return that date is unknown."""
    step = _step(days)
    if series.kind == "prices" or step < _DAILY:
        return series, days
    start = days[:1] - round(step) * _DAY
    if step >= _MONTHLY:
        start = _month_ends(days[:1].astype("datetime64[M]") - round(step / _DAYS_A_MONTH))
    values = np.vstack([np.full(len(series.assets), np.nan), series.values])
    return replace(series, values=values), np.concatenate([start, days])


def _step(days: Dates) -> float:
    return typical_step(np.unique(days))


def _month_ends(days: Dates) -> Dates:
    ends: Dates = (days.astype("datetime64[M]") + 1).astype("datetime64[D]") - _DAY
    return ends


def _complete_days(series: Series, days: Dates) -> Dates:
    """Without the holidays of any listed asset, so that a price's move over one is not lost."""
    if series.kind == "returns":
        return days
    seen = ~np.isnan(series.values)
    return np.asarray(days[seen.any(axis=1) & (seen | ~while_listed(seen)).all(axis=1)])


def _nearest(days: Dates, ends: Dates) -> Dates:
    """Two weekly files may date the same week a day or two apart."""
    after = np.minimum(np.searchsorted(ends, days - _CLOSED_DAYS * _DAY + _DAY), len(ends) - 1)
    return np.where(np.abs(ends[after] - days) < _CLOSED_DAYS * _DAY, ends[after], days)


def _over(series: Series, days: Dates, ends: Dates) -> Array:
    """The return from each end to the next."""
    last = np.searchsorted(days, ends, side="right") - 1  # the row at which each period ends
    reach = np.minimum(_CLOSED_DAYS, typical_step(ends) - 1).astype(int) * _DAY
    if series.kind == "prices":
        seen_at = np.where(np.isnan(series.values), -1, np.arange(len(days))[:, None])
        latest = np.maximum.accumulate(seen_at)[np.maximum(last, 0)]
        is_fresh = (latest >= 0) & (last >= 0)[:, None] & (ends[:, None] - days[latest] <= reach)
        prices = np.where(is_fresh, np.take_along_axis(series.values, latest, axis=0), np.nan)
        return prices[1:] / prices[:-1] - 1
    blank = np.zeros((1, series.values.shape[1]))
    growth = np.vstack([blank, np.cumsum(np.nan_to_num(np.log(np.maximum(1 + series.values, 1e-12))), axis=0)])
    is_missing = np.isnan(series.values) & ~np.isnan(series.values).all(axis=1, keepdims=True)
    missing = np.vstack([blank, np.cumsum(is_missing | np.r_[False, is_hole(days)][:, None], axis=0)])
    given = np.vstack([blank, np.cumsum(~np.isnan(series.values), axis=0)])
    is_closed = (last >= 0) & (ends - days[last] <= reach)
    is_whole = (is_closed[1:] & is_closed[:-1])[:, None]
    is_whole = is_whole & (np.diff(missing[last + 1], axis=0) == 0) & (np.diff(given[last + 1], axis=0) > 0)
    return np.where(is_whole, np.expm1(np.minimum(np.diff(growth[last + 1], axis=0), 50)), np.nan)
