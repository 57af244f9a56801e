"""From a history with gaps to the returns that an estimate uses. No gap is ever filled.

common    Only dates on which every asset has a value. A return runs from one such date to the next, for every
          asset alike, so a holiday in one market neither loses a move nor puts it on the wrong day.
pairwise  The same among the assets that are listed at the time, so a late listing costs the others nothing.
refuse    Any gap is an error.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from riskbudget.errors import InputError, refusal
from riskbudget.market.periods import Dates, Period, date_text, infer_period, steps_in_days, typical_step
from riskbudget.market.wording import counted, every, quoted
from riskbudget.model.arrays import Array, Indices, Mask
from riskbudget.text.messages import Message, first_few, joined, phrase

Kind = Literal["prices", "returns"]
Gaps = Literal["common", "pairwise", "refuse"]

FEWEST_RETURNS = 2
_WITH_EXCLUDE = phrase("(for a file, with `exclude`)")  # a problem's history has no such option
_USEFUL_ROWS = 30
_LARGEST_RETURN = 1e6
_HOLE_STEPS, _HOLE_DAYS = 3, 14  # a return across more than both together is not one period's


@dataclass(frozen=True)
class Series:
    """Prices or simple returns as fractions, oldest first, with NaN for a gap."""

    kind: Kind
    assets: Sequence[str]
    values: Array
    dates: Dates | None = None
    currencies: Mapping[str, str] = field(default_factory=dict)  # the sign or code of each price that shows one

    def when(self, row: int) -> str:
        return f"in row {row}" if self.dates is None else f"on {date_text(self.dates[row])}"


@dataclass(frozen=True)
class Returns:
    values: Array  # NaN only under the pairwise policy
    rows: Indices  # the row of the series at which each return ends
    period: Period | None


def returns_of(series: Series, gaps: Gaps, warnings: list[str]) -> Returns:
    check_values(series)
    seen = ~np.isnan(series.values)
    rows = np.flatnonzero(_usable_rows(series, seen, gaps))
    if len(rows) < FEWEST_RETURNS + (series.kind == "prices"):
        raise too_few(series, gaps)
    if dropped := int(seen.any(axis=1).sum()) - len(rows):
        pairwise = phrase("; set `gaps` to pairwise to keep the rows before a late listing")
        remedy = pairwise if _is_ragged(series, seen, gaps) else ""
        warnings.append(
            Message(
                "rows_left_out",
                "{dropped} of {total} rows were left out because an asset has no value there (most often "
                "{gappiest}){remedy}",
                dropped=dropped,
                total=dropped + len(rows),
                gappiest=_gappiest(series, seen),
                remedy=remedy,
            )
        )
    dates = None if series.dates is None else series.dates[rows]
    if series.kind == "returns":
        returns = Returns(series.values[rows], rows, None if dates is None else infer_period(dates))
    else:
        returns = _price_returns(series, rows, warnings)
    if (~np.isnan(returns.values)).sum(axis=0).min() < FEWEST_RETURNS:
        raise too_few(series, gaps)
    _refuse_cells(series, returns.values > _LARGEST_RETURN, "gains over a million times; correct it", returns.rows)
    return returns


def first_cell(mask: Mask) -> tuple[int, int]:
    return divmod(int(np.argmax(mask)), int(mask.shape[1]))


def check_values(series: Series) -> None:
    values = series.values
    if empty := [series.assets[i] for i in np.flatnonzero(np.isnan(values).all(axis=0)).tolist()]:
        raise refusal(
            "/values",
            "no_values_for_asset",
            "there is no value for {assets}; give some, or leave it out {exclude}",
            assets=every(empty),
            exclude=_WITH_EXCLUDE,
        )
    _refuse_cells(series, np.abs(values) > 1e30, "is too large to use; correct it")
    if series.kind == "prices":
        bad = values < 1e-30
        remedy = _without(series, bad) or phrase("set `kind` to returns if these are returns")
        _refuse_cells(
            series, bad, phrase("is not a positive price; leave a missing price empty, or {remedy}", remedy=remedy)
        )
    else:
        bad = values < -1
        remedies = [phrase("returns are fractions, so divide percentages by 100"), _without(series, bad)]
        remedy = joined(filter(None, remedies), ", or ")
        _refuse_cells(series, bad, phrase("loses more than everything; {remedy}", remedy=remedy))
        if np.nanmin(values) > 0 and np.nanmedian(values) > 0.9:
            raise refusal(
                "/kind",
                "look_like_prices",
                "every return is positive and most are above 90%, so they look like prices; set `kind` to prices",
            )


def _without(series: Series, bad: Mask) -> Message | None:
    """The advice to leave out the assets with a bad cell, unless none would be left."""
    columns = np.flatnonzero(bad.any(axis=0)).tolist()
    return _leaving_out(series, columns) if len(columns) < len(series.assets) else None


def _leaving_out(series: Series, columns: list[int]) -> Message:
    return phrase("leave out {assets} {how}", assets=every(series.assets[k] for k in columns), how=_WITH_EXCLUDE)


def _refuse_cells(series: Series, bad: Mask, fault: str, rows: Indices | None = None) -> None:
    if bad.any():
        row, column = first_cell(bad)
        row = row if rows is None else int(rows[row])
        value, asset = series.values[row, column], quoted(series.assets[column])
        raise refusal(
            "/values",
            "bad_value",
            "{asset} is {value} {when}, which {fault}",
            asset=asset,
            value=value,
            when=series.when(row),
            fault=fault,
        )


def _usable_rows(series: Series, seen: Mask, gaps: Gaps) -> Mask:
    missing = ~seen & seen.any(axis=1, keepdims=True)
    if gaps == "refuse" and missing.any():
        row, column = first_cell(missing)
        raise refusal(
            "/gaps",
            "gaps_refused",
            "{asset} has no value {when} ({gaps} in all); fill the gaps, or set `gaps` to common or pairwise",
            asset=quoted(series.assets[column]),
            when=series.when(row),
            gaps=counted(missing.sum(), "gap"),
        )
    if gaps == "pairwise":
        # A return stands alone, but a price is compared with the one before, which must be the same day's for all.
        missing = missing & while_listed(seen) if series.kind == "prices" else np.zeros_like(missing)
    return np.asarray(seen.any(axis=1) & ~missing.any(axis=1))


def while_listed(seen: Mask) -> Mask:
    """From each asset's first value to its last."""
    return np.logical_or.accumulate(seen) & np.logical_or.accumulate(seen[::-1])[::-1]


def is_hole(dates: Dates) -> Mask:
    """For each step from one date to the next, whether it is too long to be one period."""
    return steps_in_days(dates) > _HOLE_STEPS * typical_step(dates) + _HOLE_DAYS


def _is_ragged(series: Series, seen: Mask, gaps: Gaps) -> bool:
    return gaps == "common" and while_listed(seen).all(axis=1).mean() < 0.95 and _would_pairwise_do(series, seen)


def _would_pairwise_do(series: Series, seen: Mask) -> bool:
    usable = seen[_usable_rows(series, seen, "pairwise")]
    return fewest_shared(usable[1:] & usable[:-1] if series.kind == "prices" else usable) >= FEWEST_RETURNS


def fewest_shared(seen: Mask) -> int:
    """The fewest rows that any two assets both have."""
    counts = seen.astype(np.float32)
    return int((counts.T @ counts).min())


def _price_returns(series: Series, rows: Indices, warnings: list[str]) -> Returns:
    prices = series.values if len(rows) == len(series.values) else series.values[rows]
    values = prices[1:] / prices[:-1]
    values -= 1
    kept, period = ~np.isnan(values).all(axis=1), None
    if series.dates is not None:
        dates = series.dates[rows]
        spans = steps_in_days(dates)
        holes = is_hole(dates)
        if holes.any():
            where = first_few([f"{date_text(dates[i])} to {date_text(dates[i + 1])}" for i in np.flatnonzero(holes)])
            warnings.append(
                Message("hole_in_dates", "no return was taken across a long hole in the dates: {holes}", holes=where)
            )
        kept &= ~holes
        period = infer_period(dates, spans[~holes])
    return Returns(values if kept.all() else values[kept], rows[1:][kept], period)


def _gappiest(series: Series, seen: Mask) -> str:
    missing = (~seen[seen.any(axis=1)]).sum(axis=0)
    worst = [i for i in np.argsort(-missing, kind="stable")[:3] if missing[i]]
    return ", ".join(f"{quoted(series.assets[i])}: {counted(missing[i], 'row')}" for i in worst)


def too_few(series: Series, gaps: Gaps) -> InputError:
    """Each way out that it names is one that works."""
    seen, needed = ~np.isnan(series.values), FEWEST_RETURNS + (series.kind == "prices")
    cause = f"an estimate needs {needed} rows of {series.kind} or more"
    if not (gappiest := _gappiest(series, seen)):
        return refusal("/values", "too_few_rows", "{cause}, and there are too few; give more history", cause=cause)
    remedies = [phrase("give more history")]
    if 0 < len(apart := _apart(seen, needed)) < len(series.assets):
        remedies.append(_leaving_out(series, apart))
    if gaps != "pairwise" and _would_pairwise_do(series, seen):
        remedies.append(phrase("set `gaps` to pairwise"))
    return refusal(
        "/gaps",
        "too_few_shared_rows",
        "{cause}, and the gaps leave too few that the assets share (missing: {gappiest}); {remedies}",
        cause=cause,
        gappiest=gappiest,
        remedies=joined(remedies, ", or "),
    )


def _apart(seen: Mask, needed: int) -> list[int]:
    """Assets without which the others share enough rows. Those still quoted are kept first, then the longest."""
    counts = seen.sum(axis=0)
    enough = max(needed, min(_USEFUL_ROWS, int(counts.max()) // 2))
    is_current = seen[-max(len(seen) // 20, 1) :].any(axis=0)
    shared, apart = np.ones(len(seen), dtype=bool), []
    for column in np.lexsort((-counts, ~is_current)).tolist():
        if (shared & seen[:, column]).sum() >= enough:
            shared &= seen[:, column]
        else:
            apart.append(column)
    return sorted(apart)
