"""Groups as columns of ticks, with their budgets in rows called target, min and max."""

from __future__ import annotations

import numpy as np

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.labels import check_labels
from riskbudget.market.files.cells.numbers import read_numbers
from riskbudget.market.files.cells.vocabulary import plain
from riskbudget.market.files.tables.group import Group, set_end
from riskbudget.market.files.tables.records import Records
from riskbudget.market.files.tables.shares import budget_fractions

_TICKS = {"1", "1.0", "x", "y", "yes", "true", "✓", "✔"}
_BLANKS = {"", "0", "0.0", "-", "n", "no", "false"}


def _end_row(cell: str) -> str | None:
    vocabularies = (("target", words.TARGET | {"risk budget"}), ("min", words.LOWEST), ("max", words.HIGHEST))
    is_ticker = cell.isupper() and len(cell) <= 4
    return next((end for end, vocabulary in vocabularies if plain(cell) in vocabulary and not is_ticker), None)


def is_ticks(records: Records, column: int, key: int | None) -> bool:
    rows = [records.grid.rows[r] for r in records.rows]
    cells = {row[column].casefold() for row in rows if not any(map(_end_row, row if key is None else [row[key]]))}
    return bool(records.header[column] and cells & _TICKS) and cells <= _TICKS | _BLANKS


def ticked_headers(records: Records, columns: list[int]) -> list[list[str]]:
    rows = (records.grid.rows[r] for r in records.rows)
    return [[records.header[c] for c in columns if row[c].casefold() in _TICKS] for row in rows]


def groups_from_ticks(records: Records, key: int, columns: list[int]) -> list[Group]:
    grid, assets = records.grid, records.cells(key)
    check_labels([records.header[c] for c in columns], "the header", records.source)
    groups = []
    for column in columns:
        ticked = [a for a, cell in zip(assets, records.cells(column), strict=True) if cell.casefold() in _TICKS]
        groups.append(Group(records.header[column], "group", [a for a in ticked if a and not _end_row(a)]))
    rows = [r for r, row in enumerate(grid.rows) if columns and _end_row(row[key])]
    if rows:
        cells = [grid.column(c, rows) for c in columns]
        numbers = read_numbers(cells, lambda row, _: grid.where(rows[row]), records.source)
        values = budget_fractions(numbers, np.nansum(numbers.values, axis=1).tolist(), False, records.source)
        for r, row in zip(rows, values, strict=True):
            for group, value in zip(groups, row, strict=True):
                set_end(group, _end_row(grid.rows[r][key]) or "", value, grid.where(r), records.source)
    return groups
