"""Whether dated values are prices or returns, and in percent or fractions. What they do not show is asked."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Literal

import numpy as np

from riskbudget.errors import InputError
from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.currencies import may_be_one
from riskbudget.market.files.history.codes import without_codes
from riskbudget.market.files.history.looks import Look, kind_of, looks_of, price_columns
from riskbudget.market.files.history.panel import Panel
from riskbudget.market.files.source import Source, Units
from riskbudget.market.periods import infer_period, typical_step
from riskbudget.market.returns import Series
from riskbudget.market.wording import counted, every, listed, quoted
from riskbudget.text.messages import first_few, phrase

# For values to pass as fractions: the typical asset's median move and mean, scaled to a year. Bitcoin moves by about
# 0.35 on this scale, and a bond fund whose returns are in percent by 1 or more.
_LARGEST_MOVE, _LARGEST_MEAN = 0.75, 2.0
_LARGEST_UNDATED_MOVE = 0.2
_OUTLIER = 20  # typical moves: a value further out says nothing about the units
_LEAST_PRICE_AMONG_RETURNS = 0.25


def series_of(panel: Panel, source: Source) -> Series:
    """Only the assets in use are judged, so that excluding an odd column settles what it left open."""
    used = source.options.in_use(panel.assets)
    if (panel.values > 1e30).any() or (panel.values < -1e30).any():
        raise source.fault("number_too_large", "a number is too large to be a price or a return; correct it")
    values = without_codes(panel.values, panel.assets, used, source)
    judged = replace(panel, values=values).columns(used)
    looks = looks_of(judged.values)
    kind = source.options.kind or (panel.proven.kind if panel.proven else _kind(judged, looks, source))
    source.reading.kind = kind
    if kind == "prices":
        if (zeros := values == 0).any():
            _warn_of_zeros(judged, source)
            values = np.where(zeros, np.nan, values)
        return Series("prices", panel.assets, values, panel.dates, _currencies(panel, judged.assets, source))
    _refuse_mixture(judged, looks, source)
    _refuse_unlike_pieces(panel, source)
    units = source.options.units or (panel.proven.units if panel.proven else _units(judged, source))
    source.reading.units = units
    values = values / np.where(panel.percent | (units == "percent"), 100, 1)
    return Series(
        "returns", panel.assets, np.expm1(np.minimum(values, 50)) if kind == "log_returns" else values, panel.dates
    )


def _currencies(panel: Panel, used: Sequence[str], source: Source) -> dict[str, str]:
    """The sign or code of each asset that shows one. Prices are not converted, so a mixture is named."""
    marks = {asset: own for asset in panel.assets if (own := panel.currencies.get(asset))}
    if asset := next((asset for asset in used if asset in marks and not may_be_one(marks[asset])), None):
        raise source.fault(
            "currency_changes",
            "the prices of {asset} are in several currencies ({marks}); give them in one, or name it in `exclude`",
            asset=quoted(asset),
            marks=listed(sorted(marks[asset])),
        )
    currencies = {asset: max(sorted(own), key=len) for asset, own in marks.items()}
    examples = {currencies[asset]: asset for asset in reversed(used) if asset in currencies}
    if not may_be_one(examples):
        source.warn(
            "prices_in_several_currencies",
            "the prices are in several currencies ({examples}), and were not converted, so the risk of exchange rates "
            "is left out; orders need a rate for each",
            examples=first_few([f"{quoted(asset)} in {mark}" for mark, asset in sorted(examples.items())]),
        )
    return currencies


def _kind(panel: Panel, looks: Sequence[Look], source: Source) -> Literal["prices", "returns", "log_returns"]:
    field = words.plain(source.reading.field or "")
    cumulative = 2 * looks.count("running totals") > len(looks)
    kind = kind_of(panel.values, looks)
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
        if "running totals" in looks:
            _refuse_mixture(panel, looks, source)
        if cumulative or "growth factors" in looks:
            raise source.ask(
                "kind",
                "neither_prices_nor_returns",
                "the values look like {what}, which are neither prices nor returns; "
                "convert them, or set `{option}` to read them as they are",
                what="cumulative returns" if cumulative else "returns with 1 added",
            )
        raise source.ask(
            "kind", "kind_unclear", "the values could be prices or returns; set `{option}` to prices or returns"
        )
    if kind == "returns" and re.search(r"\b(log|logarithmic)[ _-]?ret", f"{panel.title} {field}", re.IGNORECASE):
        return "log_returns"
    return kind


def _refuse_mixture(panel: Panel, looks: Sequence[Look], source: Source) -> None:
    """Prices among returns would pass as enormous gains."""
    levels = price_columns(panel.values, looks, _LEAST_PRICE_AMONG_RETURNS)
    if not levels or len(levels) == len(panel.assets):
        return
    prices = [panel.assets[k] for k in levels]
    others = [asset for asset in panel.assets if asset not in prices]
    cause = f"{every(prices)} looks like prices, but {listed(others)} does not"
    if source.reading.part != "file":
        raise source.fault("prices_among_returns", "{cause}; remove the one or the other", cause=cause)
    field = phrase(", or set `field` to {name} if they all describe one security", name=quoted(prices[0]))
    raise source.ask(
        "exclude",
        "prices_among_returns",
        "{cause}; name the one or the other in `exclude`{remedy}",
        cause=cause,
        remedy=field if len(prices) == 1 else "",
    )


def _refuse_unlike_pieces(panel: Panel, source: Source) -> None:
    """Returns from different files must cover the same spans, and be in the same units."""
    used = {panel.assets[k] for k in source.options.in_use(panel.assets)}
    pieces = [piece for piece in panel.pieces if not used.isdisjoint(piece.assets)]
    steps = {
        piece.assets[0]: typical_step(piece.dates)
        for piece in pieces
        if piece.dates is not None and len(piece.dates) > 2
    }
    if steps and max(steps.values()) > 1.5 * min(steps.values()):
        short, long = min(steps, key=steps.__getitem__), max(steps, key=steps.__getitem__)
        raise source.fault(
            "periods_differ",
            "{short} has a return every {short_days} days, and {long} every {long_days}; "
            "give returns over the same periods, or prices",
            short=quoted(short),
            short_days=steps[short],
            long=quoted(long),
            long_days=steps[long],
        )
    units: dict[Units, str] = {}
    for piece in [] if source.options.units or panel.proven else pieces:
        with suppress(InputError):
            if not piece.percent.any():
                units[_units(piece, source.trial())] = piece.assets[0]
    if len(units) > 1:
        raise source.ask(
            "units",
            "units_differ",
            "the returns of {percent} look like percent, and those of {fractions} like fractions; "
            "write them alike, or set `{option}` if they are",
            percent=quoted(units["percent"]),
            fractions=quoted(units["fractions"]),
        )


def _warn_of_zeros(panel: Panel, source: Source) -> None:
    zeros = panel.values == 0
    if zeros.any():
        names = listed(panel.assets[k] for k in np.flatnonzero(zeros.any(axis=0)))
        source.warn(
            "zero_prices_read_as_gaps",
            "a price of 0 was read as missing, {times}, for {assets}",
            times=counted(zeros.sum(), "time"),
            assets=names,
        )


def _units(panel: Panel, source: Source) -> Units:
    """Of the returns that carry no percent sign."""
    bare = np.where(panel.percent, np.nan, panel.values)
    columns = [column[~np.isnan(column)] for column in bare.T if np.nan_to_num(column).any()]
    if not columns:
        return "percent" if panel.percent.any() else "fractions"
    per_year = source.options.periods_per_year
    if not per_year and panel.dates is not None and len(panel.dates) > 1:
        per_year = infer_period(panel.dates).per_year
    moves = [float(np.median(np.abs(column[column != 0]))) for column in columns]
    columns = [column[np.abs(column) <= _OUTLIER * move] for column, move in zip(columns, moves, strict=True)]
    move = float(np.median(moves))
    mean = abs(float(np.median([column.mean() for column in columns])))
    if per_year:
        # Few rows of a real asset can look far wilder than its year will.
        slack = 1 + 2 / len(bare)
        plausible = move < 0.35 and move * np.sqrt(per_year) < _LARGEST_MOVE * slack
        plausible = plausible and (mean * per_year < _LARGEST_MEAN or len(bare) < 2 * per_year)
    else:
        plausible = move < _LARGEST_UNDATED_MOVE
    titled = panel.said_percent
    impossible_losses = sum(int(np.sum(column < -1)) for column in columns)
    option = source.option("units")
    if plausible and not titled:
        return "fractions"
    if not plausible and (titled or impossible_losses):
        reason = "the header says so" if titled else "as fractions some would lose more than everything"
        source.note(
            "percent_assumed",
            "The returns were read as percent, since {reason}. If not so, set `{option}`.",
            reason=reason,
            option=option,
        )
        return "percent"
    cause = f"a typical return is {move:.3g}, which could be {move:.3g}% or {100 * move:.3g}%"
    raise source.ask("units", "units_unclear", "{cause}; set `{option}` to percent or fractions", cause=cause)
