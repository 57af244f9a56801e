"""Whether dated values are prices or returns, and in percent or fractions. What they do not show is asked."""

from __future__ import annotations

import re
from itertools import permutations
from typing import Literal

import numpy as np

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.history.panel import Panel
from riskbudget.market.files.source import Source, Units
from riskbudget.market.periods import infer_period
from riskbudget.market.returns import Kind, Series
from riskbudget.market.wording import counted, listed
from riskbudget.model.arrays import Array

Look = Literal["prices", "returns", "growth factors", "running totals", "unclear"]

_MISSING_CODES = (-99.99, -999.0, -9999.0)
_LARGEST_PRICE_STEP = 0.15  # the typical change in log price from one row to the next
_FEWEST_FOR_MEMORY = 12  # rows, to tell a series that wanders from one that is drawn afresh each row
# For values to pass as fractions: the typical asset's median move and mean, scaled to a year. Bitcoin moves by about
# 0.35 on this scale, and a bond fund whose returns are in percent by 1 or more.
_LARGEST_MOVE, _LARGEST_MEAN = 0.75, 2.0
_LARGEST_UNDATED_MOVE = 0.2


def look_of(column: Array) -> Look:
    values = column[~np.isnan(column)]
    positive = values[values > 0]
    if len(values) < 2 or not values.any():
        return "unclear"
    spread = values.std()
    memory = np.diff(values).std() / spread if spread and len(values) >= _FEWEST_FOR_MEMORY else np.nan
    if len(positive) < 2:
        return "returns"
    level, step = np.median(positive), np.median(np.abs(np.diff(np.log(positive))))
    losses = np.mean(values < 0)
    is_stray = losses < 0.02 or (losses <= 0.25 and level > 2 and step < 0.05)  # a bad cell among prices
    if not is_stray:
        return "running totals" if memory < 0.3 and len(values) > 60 else "returns"
    if step > _LARGEST_PRICE_STEP:
        return "prices" if (level > 20 and step < 0.4) or level > 200 or memory < 0.7 else "unclear"
    if 0.95 < level < 1.05 and memory > 1.2:
        return "growth factors"
    return "prices" if level > 0.5 or memory < 0.7 or step < 0.05 else "unclear"


def kind_of(values: Array) -> Kind | None:
    """Cash earns a small, steady, positive return, so one column with losses outweighs such columns."""
    looks = [look_of(column) for column in values.T]
    if "returns" in looks:
        return "returns" if looks.count("returns") >= len(price_columns(values)) else "prices"
    if looks.count("prices") > looks.count("growth factors") + looks.count("running totals"):
        return "prices"
    return None


def price_columns(values: Array, least: float = 0.9) -> list[int]:
    return [k for k, column in enumerate(values.T) if look_of(column) == "prices" and np.nanmedian(column) > least]


def series_of(panel: Panel, source: Source) -> Series:
    values = np.where(np.isin(panel.values, _MISSING_CODES), np.nan, panel.values)
    if coded := int(np.isin(panel.values, _MISSING_CODES).sum()):
        source.note(f"Read {counted(coded, 'value')} of -99.99, -999 or -9999 as missing.")
    if np.nan_to_num(np.abs(values)).max(initial=0) > 1e30:
        raise source.fault("a number is too large to be a price or a return; correct it")
    kind = source.options.kind or _kind(panel, values, source)
    source.reading.kind = kind
    if kind == "prices":
        return Series("prices", panel.assets, _without_zeros(panel, values, source), panel.dates)
    bare = np.where(panel.percent, np.nan, values)
    units = source.options.units or _units(panel, bare, source)
    source.reading.units = units
    values = values / np.where(panel.percent | (units == "percent"), 100, 1)
    return Series(
        "returns", panel.assets, np.expm1(np.minimum(values, 50)) if kind == "log_returns" else values, panel.dates
    )


def _kind(panel: Panel, values: Array, source: Source) -> Literal["prices", "returns", "log_returns"]:
    field = words.plain(source.reading.field or "")
    looks = [look_of(column) for column in values.T]
    cumulative = 2 * looks.count("running totals") > len(looks)
    kind = kind_of(values)
    if field in words.ADJUSTED + words.CLOSING and field not in ("price", "close", "adj close"):
        return "prices"  # those three also head returns that were computed from them
    if kind is None and not cumulative and "growth factors" not in looks:
        if panel.percent.any() or panel.said_percent or field in words.RETURN:
            kind = "returns"
        elif panel.has_currency or field in words.USABLE_FIELDS:
            kind = "prices"
    if kind == "prices" and panel.percent.all() and not cumulative:
        kind = "returns"
    if kind is None or cumulative:
        cause = "the values could be prices or returns; set kind to prices or returns"
        if cumulative or "growth factors" in looks:
            cause = f"the values look like {'cumulative returns' if cumulative else 'returns with 1 added'}"
            cause += ", which are neither prices nor returns; convert them, or set kind to read them as they are"
        raise source.fault(cause, "kind")
    if kind == "returns" and re.search(r"\b(log|logarithmic)[ _-]?ret", f"{panel.title} {field}", re.IGNORECASE):
        return "log_returns"
    return kind


def refuse_mixture(series: Series, source: Source) -> None:
    """Prices among returns would pass as enormous gains."""
    if series.kind == "returns":
        levels = price_columns(series.values, 0.25)
        if levels and len(levels) < len(series.assets):
            names = listed(series.assets[k] for k in levels)
            raise source.fault(f"{names} looks like prices, among returns; remove it, or name it in exclude", "exclude")


def warn_of_quotes(series: Series, source: Source) -> None:
    """One asset's open, high, low and close, under headers in a language that is not known here."""
    values = series.values[~np.isnan(series.values).any(axis=1)]
    if series.kind != "prices" or not 3 <= len(series.assets) <= 8 or len(values) < 10:
        return
    for high, low in permutations(values.T, 2):
        between = ((values <= high[:, None]) & (values >= low[:, None])).all(axis=0)
        moves = np.median(np.abs(np.diff(high)))
        if between.sum() >= 3 and 0 < np.median(high - low) < 3 * moves:
            names = listed(series.assets[k] for k in np.flatnonzero(between).tolist())
            source.warn(f"{names} looks like one asset's open, high, low and close; if so, set assets to the close")
            return


def _without_zeros(panel: Panel, values: Array, source: Source) -> Array:
    zeros = values == 0
    if zeros.any():
        names = listed(panel.assets[k] for k in np.flatnonzero(zeros.any(axis=0)))
        source.warn(f"a price of 0 was read as missing, {counted(zeros.sum(), 'time')}, for {names}")
    return np.where(zeros, np.nan, values)


def _units(panel: Panel, bare: Array, source: Source) -> Units:
    """Of the returns that carry no percent sign."""
    columns = [column[~np.isnan(column)] for column in bare.T if np.nan_to_num(column).any()]
    if not columns:
        return "percent" if panel.percent.any() else "fractions"
    per_year = source.options.periods_per_year
    if not per_year and panel.dates is not None and len(panel.dates) > 1:
        per_year = infer_period(panel.dates).per_year
    move = float(np.median([np.median(np.abs(column[column != 0])) for column in columns]))
    mean = abs(float(np.median([column.mean() for column in columns])))
    if per_year:
        # Few rows of a real asset can look far wilder than its year will.
        slack = 1 + 2 / len(bare)
        plausible = move < 0.35 and move * np.sqrt(per_year) < _LARGEST_MOVE * slack
        plausible = plausible and (mean * per_year < _LARGEST_MEAN or len(bare) < 2 * per_year)
    else:
        plausible = move < _LARGEST_UNDATED_MOVE
    titled = panel.said_percent
    impossible_losses = int(np.sum(bare < -1))
    if plausible and not titled:
        return "fractions"
    if not plausible and (titled or impossible_losses):
        reason = "the header says so" if titled else "as fractions some would lose more than everything"
        source.note(f"The returns were read as percent, since {reason}. If not so, set units.")
        return "percent"
    cause = f"a typical return is {move:.3g}, which could be {move:.3g}% or {100 * move:.3g}%"
    raise source.fault(f"{cause}; set units to percent or fractions", "units")
