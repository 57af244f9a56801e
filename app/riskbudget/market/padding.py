"""Prices that a vendor repeats after a delisting, or before a listing, to fill its table.

Such rows pass as days with no risk. If a share p of an asset's other returns are zero, k zeros in a row come by chance
with a probability of about p^k; a run at either end of the history is padding if that is very small.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np

from riskbudget.market.returns import Series
from riskbudget.market.wording import counted, quoted
from riskbudget.model.arrays import Array, Indices
from riskbudget.text.messages import Message, first_few

Padding = Literal["keep", "drop"]

_SHORTEST_RUN = 5  # rows: markets close for up to four weekdays in most years
_ONE_WAY = 0.05  # of its moves: cash hardly ever falls, and does stand still while rates are zero
_CHANCE = 1e-4


def without_padding(series: Series, padding: Padding, warnings: list[str]) -> Series:
    """The same series, unless `padding` is drop. Either way the padded assets are named."""
    found = {
        (column, end): rows
        for column in _may_be_padded(series)
        for end in ("last", "first")
        if len(rows := _padded_rows(series.values[:, column], series.kind == "prices", end == "last"))
    }
    if not found:
        return series
    runs = first_few(
        [
            f"{quoted(series.assets[column])} in its {end} {counted(len(rows), 'row')}, "
            f"starting {series.when(int(rows.min()))}"
            for (column, end), rows in found.items()
        ]
    )
    if padding == "keep":
        warnings.append(
            Message(
                "padded_prices",
                "a price never changes, as if repeated after a delisting or before a listing, which hides risk: "
                "{runs}; leave the asset out (`exclude`), "
                "or [set padding to drop](set padding=drop) to read those rows as gaps",
                runs=runs,
            )
        )
        return series
    warnings.append(Message("padding_dropped", "a price that never changes was read as missing: {runs}", runs=runs))
    values = series.values.copy()
    for (column, _), rows in found.items():
        values[rows, column] = np.nan
    return replace(series, values=values)


def _may_be_padded(series: Series) -> list[int]:
    """The columns that do not plainly move at both ends."""
    values = series.values
    if len(values) < _SHORTEST_RUN:
        return []
    moves = values[[0, -1]] - values[[1, -2]] if series.kind == "prices" else values[[0, -1]]
    return [int(column) for column in np.flatnonzero(~(np.abs(moves) > 0).all(axis=0))]


def _padded_rows(column: Array, is_prices: bool, at_end: bool) -> Indices:
    rows = np.flatnonzero(~np.isnan(column))[:: -1 if at_end else 1]
    moves = np.diff(column[rows]) if is_prices else column[rows]
    is_still = moves == 0
    run = int(np.argmin(is_still)) if len(moves) else 0  # also 0 for an asset that never moves
    if run < _SHORTEST_RUN or min(np.sum(moves < 0), np.sum(moves > 0)) < _ONE_WAY * np.sum(~is_still):
        return rows[:0]
    rest = is_still[run:]
    share_still = (rest.sum() + 1) / (len(rest) + 1)
    return rows[:run] if share_still**run < _CHANCE else rows[:0]
