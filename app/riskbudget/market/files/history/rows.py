"""The rows of a dated table: their dates, their order, and which of them repeat another."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from riskbudget.market.files.cells.dates import read_dates
from riskbudget.market.files.cells.grid import distinct_pairs
from riskbudget.market.files.cells.store import Coded
from riskbudget.market.files.history.columns import Table
from riskbudget.market.periods import Dates
from riskbudget.market.wording import counted
from riskbudget.model.arrays import Array, Indices


def dates_of(table: Table, stamps: Coded, assets: Indices) -> tuple[Dates, Indices]:
    """The distinct dates in order, and each row's place among them.

    With one value a day, each market's own calendar day is kept, so that closes in different zones line up.
    """
    moments = read_dates(stamps.labels, lambda code: table.where(stamps.first_row(code)), table.source)

    def placed(dates: Dates) -> tuple[Dates, Indices]:
        distinct, places = np.unique(dates, return_inverse=True)
        return distinct, places[stamps.codes]

    instants = placed(moments.instants)
    if np.array_equal(moments.local_days, moments.instants):
        return instants
    days = placed(moments.local_days)
    return days if distinct_pairs(assets, days[1]) == distinct_pairs(assets, instants[1]) else instants


def first_of_each(table: Table, keys: Indices, values: Array, name: Callable[[int], str]) -> Indices:
    """The rows in order of key. A key may be repeated only with the same values."""
    order = np.argsort(keys, kind="stable")
    if np.diff(keys[order]).all():
        return order
    empty = np.asarray(np.isnan(values).all(axis=1))  # such as the row that announces a dividend
    order = np.argsort(empty, kind="stable")
    distinct, at = np.unique(keys[order], return_index=True)
    first, group = order[at], np.searchsorted(distinct, keys)
    same = (values == values[first[group]]) | (np.isnan(values) & np.isnan(values[first[group]]))
    same |= empty[:, None]
    if not same.all():
        row = int(np.argmin(same.all(axis=1)))
        raise table.source.fault(
            "date_repeated",
            "{name} is repeated with different values, on {first} and {second}; keep one",
            name=name(row),
            first=table.where(first[group[row]]),
            second=table.where(row),
        )
    table.source.note(
        "repeated_dates_left_out",
        "Left out {rows} that repeated a date and added nothing.",
        rows=counted(len(keys) - len(first), "row"),
    )
    return first
