"""How often a series is observed, from its dates."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from riskbudget.model.arrays import Array

Dates = NDArray[np.datetime64]

DAYS_A_YEAR = 365.25
TRADING_DAYS = 252
_WEEKDAYS = DAYS_A_YEAR * 5 / 7
_FEWEST_TO_COUNT = 30  # returns; in fewer, one holiday moves the observed rate too far
_SHORTFALL = 0.92  # of the calendar's rate: no large exchange's holidays alone take it lower
# Name, shortest and longest typical step in days, periods a year.
_CALENDAR = (
    ("weekly", 6, 8, 52),
    ("fortnightly", 13, 15, 26),
    ("monthly", 27, 33, 12),
    ("quarterly", 88, 95, 4),
    ("half-yearly", 178, 187, 2),
    ("yearly", 360, 370, 1),
)


@dataclass(frozen=True)
class Period:
    name: str
    per_year: float


def steps_in_days(dates: Dates) -> Array:
    steps: Array = (dates[1:] - dates[:-1]) / np.timedelta64(1, "D")
    return steps


def typical_step(dates: Dates) -> float:
    """The lower median, so that a weekend among three dates does not count."""
    steps = np.sort(steps_in_days(dates))
    return float(steps[(len(steps) - 1) // 2])


def date_text(date: np.datetime64) -> str:
    return str(date.astype("datetime64[s]")).removesuffix("T00:00:00")


def infer_period(dates: Dates, spans: Array | None = None) -> Period:
    """The period of two or more ascending dates.

    `spans` holds the days that each return covers, where returns bridge missing dates. If many do, a year holds
    fewer and longer returns than the convention says, and their observed number is used instead.
    """
    step = typical_step(dates)
    days = dates.astype("datetime64[D]").astype(np.int64)
    bars = np.bincount(days - days[0])  # on each day of the calendar
    by_weekday = np.bincount((bars.nonzero()[0] + days[0] + 3) % 7, minlength=7)
    every_day = min(by_weekday[5], by_weekday[6]) / by_weekday.sum() > 0.05
    trading_days = 365 if every_day else TRADING_DAYS
    if step < 0.75:
        return Period(
            "hourly" if abs(step * 24 - 1) < 0.01 else "intraday", float(np.median(bars[bars > 0])) * trading_days
        )
    observed = DAYS_A_YEAR / float(np.mean(steps_in_days(dates) if spans is None else spans))
    if step < 1.5:
        period, full_rate = Period("daily", trading_days), 365 if every_day else _WEEKDAYS
    else:
        usual = [Period(name, per_year) for name, low, high, per_year in _CALENDAR if low <= step <= high]
        period = usual[0] if usual else Period("irregular", float(f"{observed:.4g}"))
        full_rate = period.per_year
    if spans is not None and len(spans) >= _FEWEST_TO_COUNT and observed < _SHORTFALL * full_rate:
        return Period(f"{period.name}, with dates missing", float(f"{observed:.4g}"))
    return period
