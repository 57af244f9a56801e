"""Numbers that stand for a gap. They are found before anything else is judged, so that none can decide the units."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from riskbudget.market.files.history.looks import LARGEST_PRICE_STEP, look_of
from riskbudget.market.files.source import Source
from riskbudget.market.wording import counted, listed
from riskbudget.model.arrays import Array, Mask

# A code is one digit over and over. No return is -99.99%, but one of -66% is possible, so that is a code only in a
# column whose other values are far from it.
_SURE_CODES = (-99.99, -999.0, -9999.0)
_NINES = [
    float("9" * whole + "." + "9" * places) for whole in range(1, 10) for places in range(5) if whole + places > 2
]
_REPEATED_DIGITS = [float(str(digit) * length) for digit in range(1, 10) for length in range(2, 8)]
_LIKELY_CODES = [-size for size in _NINES + _REPEATED_DIGITS]
_APART = 20  # times the column's largest other loss, or gain
_APART_FROM_PRICES = 2  # times the column's largest other price
_FEWEST_OTHERS = 5
_CLEAR_OF_ZERO = 5  # typical steps: a spread is near zero when it changes sign, and a price is not


def without_codes(values: Array, assets: Sequence[str], used: Sequence[int], source: Source) -> Array:
    """`used` holds the columns that the user is told about."""
    highest = np.fmax.reduce(values, axis=0)
    columns = np.flatnonzero((values < 0).any(axis=0) | np.isin(highest, _NINES)).tolist()
    if not columns:
        return values
    sure = np.isin(values, _SURE_CODES)
    if sure.any():
        source.note(
            "usual_codes_read_as_gaps",
            "Read {values} of -99.99, -999 or -9999 as missing.",
            values=counted(sure.sum(), "value"),
        )
    values = np.where(sure, np.nan, values)
    for find, what in ((_codes, "a code such as {:g}"), (_marked_prices, "a price with a minus sign, such as {:g},")):
        found = {k: rows for k in columns if (rows := find(values[:, k])).any()}
        if told := [k for k in used if k in found]:
            example = values[found[told[0]], told[0]][0]
            times = counted(sum(int(found[k].sum()) for k in told), "time")
            source.warn(
                "codes_read_as_gaps",
                "{what} was read as missing, {times}, for {assets}",
                what=what.format(example),
                times=times,
                assets=listed(assets[k] for k in told),
            )
        for k, rows in found.items():
            values[rows, k] = np.nan
    return values


def _codes(column: Array) -> Mask:
    negative = _negative_codes(column)
    return negative | _positive_codes(np.where(negative, np.nan, column))


def _positive_codes(column: Array) -> Mask:
    """A row of nines, far above everything else in its column."""
    highest = np.fmax.reduce(column)
    others = column[column < highest]
    if highest not in _NINES or len(others) < _FEWEST_OTHERS:
        return np.zeros(len(column), dtype=bool)
    apart = _APART_FROM_PRICES if look_of(others) == "prices" else _APART
    return np.asarray((column == highest) & (highest > apart * np.abs(others).max()))


def _negative_codes(column: Array) -> Mask:
    likely: Mask = np.isin(column, _LIKELY_CODES) if (column < -1).any() else np.zeros(len(column), dtype=bool)
    if not likely.any():
        return likely
    others = column[~likely & ~np.isnan(column)]
    if look_of(np.abs(others)) == "prices" and np.median(np.abs(others)) > 1:
        return likely
    worst_loss = -others.min(initial=0)
    return np.asarray(likely & ((column < -_APART * worst_loss) | ((column <= -99) & (worst_loss < 99))))


def _marked_prices(column: Array) -> Mask:
    """CRSP writes a minus before the midpoint of bid and ask on a day with no trade. Its size fits its neighbours."""
    marked = np.zeros(len(column), dtype=bool)
    rows = np.flatnonzero(np.nan_to_num(column))
    sizes, is_negative = np.abs(column[rows]), column[rows] < 0
    flips = is_negative[1:] != is_negative[:-1]
    if not flips.any():
        return marked
    steps = np.abs(np.diff(np.log(sizes)))
    is_clear = np.median(sizes[1:][flips]) > _CLEAR_OF_ZERO * np.median(np.abs(np.diff(sizes)))
    if is_clear and max(np.median(steps), np.median(steps[flips])) < LARGEST_PRICE_STEP and np.median(sizes) > 0.5:
        marked[rows[is_negative]] = True
    return marked
