"""Securities side by side, each with its own column of dates: one grid for each."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from itertools import pairwise

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.date_spellings import spelling
from riskbudget.market.files.cells.dates import any_spelling, are_numeric_dates
from riskbudget.market.files.cells.grid import HEAD, Grid, filled
from riskbudget.market.files.cells.numbers import is_gap, is_number
from riskbudget.market.files.cells.vocabulary import plain

_COPY_NUMBER = re.compile(r"(\.+|_| )?\d{1,4}$")  # pandas and R make a repeated header distinct so: Date.1
_GLANCE = 5  # cells, which rule out most columns
_FEWEST_DATES = 3


@dataclass(frozen=True)
class Block:
    grid: Grid
    key: int  # its column of dates
    name: str | None  # written once, above it


def date_blocks(grid: Grid, key: int) -> list[Block]:
    """None, unless the grid has several columns of dates, each beside values of its own."""
    first = next((r for r, row in enumerate(grid.rows) if _is_dated(row, key)), None)
    if first is None:
        return []
    head = range(first, min(first + HEAD, len(grid.rows)))
    keys = [c for c in range(grid.width) if _holds_own_dates(grid, c, head)]
    if key not in keys or len(keys) < 2:
        return []

    def has_values(columns: range) -> bool:
        return any(is_number(grid.rows[r][c]) for c in columns for r in head)

    spans = [range(start, stop) for start, stop in pairwise([*keys, grid.width])]
    if not has_values(spans[-1][1:]) and has_values(range(1, keys[0]) or range(keys[0])) and _ends_each(grid, keys):
        spans = [range(start + 1, stop + 1) for start, stop in pairwise([-1, *keys])]
    found = [(span, k) for span, k in zip(spans, keys, strict=True) if has_values(_without(span, k))]
    if len(found) < 2:
        return []
    spans = [span for span, _ in found]
    name_row = _name_row(grid, first, spans)
    return [_block(grid, span, k, name_row) for span, k in found]


def _is_dated(row: tuple[str, ...], key: int) -> bool:
    return bool(any_spelling(row[key])) and any(is_number(cell) for c, cell in enumerate(row) if c != key)


def _without(span: range, key: int) -> range:
    return span[1:] if key == span[0] else span[:-1]


def _ends_each(grid: Grid, keys: list[int]) -> bool:
    """Whether the dates stand to the right of their values."""
    return not any(row[c] for row in grid.rows[:HEAD] for c in range(keys[-1] + 1, grid.width))


def _holds_own_dates(grid: Grid, column: int, rows: range) -> bool:
    """Dates that do not repeat, which a long table's do, and so do those of a column such as `Ex-dividend date`."""
    glance = [cell for cell in grid.column(column, rows[:_GLANCE]) if not is_gap(cell)]
    if glance and not any(map(any_spelling, glance)):
        return False
    cells = [cell for cell in grid.column(column, rows) if not is_gap(cell)]
    dates = [cell for cell in cells if any_spelling(cell)]
    if len(dates) < max(_FEWEST_DATES, 0.8 * len(cells)) or len(set(dates)) < 0.8 * len(dates):
        return False
    labels = [_COPY_NUMBER.sub("", row[column]) for row in grid.rows[: rows[0]]]
    is_named = any(map(words.is_date_word, labels))
    if len(cells) < len(rows) / 2 and not glance and not is_named:
        return False  # a few events, each on its own day's row
    return any(map(spelling, dates)) or are_numeric_dates(dates, is_named)


def _name_row(grid: Grid, first: int, spans: list[range]) -> int | None:
    """The row above the values that has one cell over each block, and a different one over each."""
    found = []
    for r, row in enumerate(grid.rows[:first]):
        parts = [row[span.start : span.stop] for span in spans]
        names = [_name_in(part) for part in parts]
        if len(set(names) - {None}) == len(spans):
            is_labelled = any(plain(cell) in words.ASSET for cell in parts[0] if cell)
            found.append((not is_labelled, r))
    return min(found)[1] if found else None


def _name_in(cells: tuple[str, ...]) -> str | None:
    """The one cell, or the one beside a label such as `Security`."""
    given = [cell for cell in cells if cell]
    if len(given) == 2 and plain(given[0]) in words.ASSET:
        return given[1]
    is_name = filled(cells) == 1 and not words.is_date_word(given[0]) and not spelling(given[0])
    return given[0] if is_name else None


def _block(grid: Grid, span: range, key: int, name_row: int | None) -> Block:
    columns, own_key = slice(span.start, span.stop), key - span.start
    block = grid.block(slice(None), columns)
    # A shorter history leaves gaps such as #N/A below it, which are no rows of its own.
    kept = [r for r, row in enumerate(block.rows) if not all(map(is_gap, row))]
    first = next((r for r in kept if any_spelling(block.rows[r][own_key])), 0)
    name = None
    if name_row is not None:
        name = _name_in(grid.rows[name_row][columns])
        headers = [r for r in kept if r < first and block.lines[r] > grid.lines[name_row]]
        kept = [*headers[-1:], *(r for r in kept if r >= first)]
    rows, lines = [block.rows[r] for r in kept], [block.lines[r] for r in kept]
    if name_row is not None and not headers:
        rows.insert(0, tuple("Date" if c == own_key else name or "" for c in range(len(span))))
        rows[0] = tuple(cell if any(row[c] for row in rows[1:]) else "" for c, cell in enumerate(rows[0]))
        lines.insert(0, grid.lines[name_row])
    rows = [_without_copy_numbers(row) if r < first else row for r, row in enumerate(rows)]
    return Block(replace(block, rows=rows, lines=lines, lengths=[len(span)] * len(rows)), own_key, name)


def _without_copy_numbers(row: tuple[str, ...]) -> tuple[str, ...]:
    """`Date.1` and `Close.1` are a date and a close, but `Fund.1` is a name."""
    bare = [_COPY_NUMBER.sub("", cell) if re.search(r"[._]\d+$", cell) else cell for cell in row]
    return tuple(new if plain(new) in words.DATE | words.FIELDS else old for old, new in zip(row, bare, strict=True))
