"""From a history with gaps to the returns that an estimate uses. No gap is ever filled.

common    Only dates on which every asset has a value. A return runs from one such date to the next, for every
          asset alike, so a holiday in one market neither loses a move nor puts it on the wrong day.
pairwise  The same among the assets that are listed at the time, so a late listing costs the others nothing.
refuse    Any gap is an error.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from riskbudget.errors import InputError
from riskbudget.market.periods import Dates, Period, date_text, infer_period, steps_in_days, typical_step
from riskbudget.market.wording import counted, listed, quoted, some
from riskbudget.model.arrays import Array, Indices, Mask

Kind = Literal["prices", "returns"]
Gaps = Literal["common", "pairwise", "refuse"]

FEWEST_RETURNS = 2
_LARGEST_RETURN = 1e6
_HOLE_STEPS, _HOLE_DAYS = 3, 14  # a return across more than both together is not one period's


@dataclass(frozen=True)
class Series:
    """Prices or simple returns as fractions, oldest first, with NaN for a gap."""

    kind: Kind
    assets: Sequence[str]
    values: Array
    dates: Dates | None = None

    def when(self, row: int) -> str:
        return f"in row {row}" if self.dates is None else f"on {date_text(self.dates[row])}"


@dataclass(frozen=True)
class Returns:
    values: Array  # NaN only under the pairwise policy
    rows: Indices  # the row of the series at which each return ends
    period: Period | None


def returns_of(series: Series, gaps: Gaps, warnings: list[str]) -> Returns:
    _check_values(series)
    seen = ~np.isnan(series.values)
    rows = np.flatnonzero(_usable_rows(series, seen, gaps))
    if len(rows) < FEWEST_RETURNS + (series.kind == "prices"):
        raise _too_few(series, seen)
    if dropped := int(seen.any(axis=1).sum()) - len(rows):
        remedy = "; set gaps to pairwise to keep the rows before a late listing" if _is_ragged(seen, gaps) else ""
        warnings.append(
            f"{dropped} of {dropped + len(rows)} rows were left out because an asset has no value there "
            f"(most often {_gappiest(series, seen)}){remedy}"
        )
    dates = None if series.dates is None else series.dates[rows]
    if series.kind == "returns":
        returns = Returns(series.values[rows], rows, None if dates is None else infer_period(dates))
    else:
        returns = _price_returns(series, rows, warnings)
    if (~np.isnan(returns.values)).sum(axis=0).min() < FEWEST_RETURNS:
        raise _too_few(series, seen)
    _refuse_cells(series, returns.values > _LARGEST_RETURN, "gains over a million times; correct it", returns.rows)
    return returns


def first_cell(mask: Mask) -> tuple[int, int]:
    return divmod(int(np.argmax(mask)), int(mask.shape[1]))


def _check_values(series: Series) -> None:
    values = series.values
    if empty := [series.assets[i] for i in np.flatnonzero(np.isnan(values).all(axis=0)).tolist()]:
        raise InputError.at("/values", f"there is no value for {listed(empty)}; give some, or leave the asset out")
    _refuse_cells(series, np.abs(values) > 1e30, "is too large to use; correct it")
    if series.kind == "prices":
        remedy = "leave a missing price empty, or set kind to returns if these are returns"
        _refuse_cells(series, values < 1e-30, f"is not a positive price; {remedy}")
    else:
        remedy = "returns are fractions, so divide percentages by 100"
        _refuse_cells(series, values < -1, f"loses more than everything; {remedy}")
        if np.nanmin(values) > 0 and np.nanmedian(values) > 0.9:
            raise InputError.at(
                "/kind", "every return is positive and most are above 90%, so they look like prices; set kind to prices"
            )


def _refuse_cells(series: Series, bad: Mask, fault: str, rows: Indices | None = None) -> None:
    if bad.any():
        row, column = first_cell(bad)
        row = row if rows is None else int(rows[row])
        value, asset = series.values[row, column], quoted(series.assets[column])
        raise InputError.at("/values", f"{asset} is {value:g} {series.when(row)}, which {fault}")


def _usable_rows(series: Series, seen: Mask, gaps: Gaps) -> Mask:
    missing = ~seen & seen.any(axis=1, keepdims=True)
    if gaps == "refuse" and missing.any():
        row, column = first_cell(missing)
        raise InputError.at(
            "/gaps",
            f"{quoted(series.assets[column])} has no value {series.when(row)} ({counted(missing.sum(), 'gap')} in "
            "all); fill the gaps, or set gaps to common or pairwise",
        )
    if gaps == "pairwise":
        # A return stands alone, but a price is compared with the one before, which must be the same day's for all.
        missing = missing & _listed(seen) if series.kind == "prices" else np.zeros_like(missing)
    return np.asarray(seen.any(axis=1) & ~missing.any(axis=1))


def _listed(seen: Mask) -> Mask:
    """From each asset's first value to its last."""
    return np.logical_or.accumulate(seen) & np.logical_or.accumulate(seen[::-1])[::-1]


def _is_ragged(seen: Mask, gaps: Gaps) -> bool:
    return gaps == "common" and _listed(seen).all(axis=1).mean() < 0.95


def _price_returns(series: Series, rows: Indices, warnings: list[str]) -> Returns:
    prices = series.values[rows]
    values = prices[1:] / prices[:-1] - 1
    kept, period = ~np.isnan(values).all(axis=1), None
    if series.dates is not None:
        dates = series.dates[rows]
        spans = steps_in_days(dates)
        holes = spans > _HOLE_STEPS * typical_step(dates) + _HOLE_DAYS
        if holes.any():
            where = some([f"{date_text(dates[i])} to {date_text(dates[i + 1])}" for i in np.flatnonzero(holes)])
            warnings.append(f"no return was taken across a long hole in the dates: {where}")
        kept &= ~holes
        period = infer_period(dates, spans[~holes])
    return Returns(values[kept], rows[1:][kept], period)


def _gappiest(series: Series, seen: Mask) -> str:
    missing = (~seen[seen.any(axis=1)]).sum(axis=0)
    worst = [i for i in np.argsort(-missing, kind="stable")[:3] if missing[i]]
    return ", ".join(f"{quoted(series.assets[i])}: {counted(missing[i], 'row')}" for i in worst)


def _too_few(series: Series, seen: Mask) -> InputError:
    needed = f"an estimate needs {FEWEST_RETURNS + (series.kind == 'prices')} rows of {series.kind} or more"
    if gappiest := _gappiest(series, seen):
        return InputError.at(
            "/gaps",
            f"{needed}, and the gaps leave too few (missing: {gappiest}); "
            "leave those assets out, give more history, or set gaps to pairwise",
        )
    return InputError.at("/values", f"{needed}, and there are too few; give more history")
