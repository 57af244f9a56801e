"""What each column of a dated table is for: dates, tickers, values or bookkeeping."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.date_spellings import spelling
from riskbudget.market.files.cells.grid import Grid, codes_of, distinct_pairs, spread
from riskbudget.market.files.cells.numbers import is_gap, is_number
from riskbudget.market.files.cells.vocabulary import plain
from riskbudget.market.files.history.body import Body
from riskbudget.market.files.history.header import Header, read_header
from riskbudget.market.files.source import Source
from riskbudget.market.wording import counted

_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[AaPp][Mm])?")


@dataclass(frozen=True)
class Table:
    grid: Grid
    body: Body
    header: Header
    source: Source
    _cells: dict[int, list[str]] = field(default_factory=dict)

    def cells(self, column: int) -> list[str]:
        if column not in self._cells:
            self._cells[column] = self.grid.column(column, self.body.rows)
        return self._cells[column]

    def label(self, column: int) -> str:
        return (self.header.fields or {}).get(column) or self.header.names.get(column, "")

    def where(self, row: int) -> str:
        return self.grid.where(self.body.rows[row])


def table_of(grid: Grid, body: Body, source: Source) -> Table:
    grid = _with_corner(grid, body)
    rows = [grid.rows[r] for r in (*body.above[-1:], *body.rows)]
    columns = [c for c in range(grid.width) if c != body.key and any(row[c] for row in rows)]
    table = Table(grid, body, read_header(grid, body.above, body.key, columns, source), source)
    _check_lengths(table)
    return table


def column_roles(table: Table) -> tuple[list[str] | None, int | None, list[int]]:
    """Each row's date, the column of tickers if the table is long, and the columns of values."""
    sample = spread(table.body.rows, 40)
    numeric = [
        c for c in table.header.names if _is_numeric(table.grid.column(c, sample)) or _is_numeric(table.cells(c))
    ]
    stamps = None if table.body.key is None else _stamps(table, table.body.key)
    ticker = None if stamps is None else _ticker_column(table, numeric, stamps)
    numeric = [c for c in numeric if c != ticker and not _is_bookkeeping(table, c)]
    if not numeric:
        raise table.source.no_table("no column holds prices or returns")
    return stamps, ticker, numeric


def _with_corner(grid: Grid, body: Body) -> Grid:
    """R writes no header above its row names, so that every name is one cell to the left."""
    if body.key != 0 or not body.above:
        return grid
    r, first = body.above[-1], body.rows[0]
    row, length = grid.rows[r], grid.lengths[r]
    if length + 1 != grid.lengths[first] or not grid.rows[first][length] or not row[0] or plain(row[0]) in words.DATE:
        return grid
    lengths = [*grid.lengths[:r], length + 1, *grid.lengths[r + 1 :]]
    return replace(grid, rows=[*grid.rows[:r], ("", *row[:-1]), *grid.rows[r + 1 :]], lengths=lengths)


def _check_lengths(table: Table) -> None:
    """A cell too many or too few moves every later value under another asset's name."""
    grid, rows = table.grid, table.body.rows
    length = max(grid.lengths[r] for r in table.body.above if r >= table.header.row)
    if (long := next((r for r in rows if any(grid.rows[r][length:])), None)) is not None:
        raise table.source.fault(
            f"{grid.where(long)} has {grid.lengths[long]} cells, but the header has {length}; name every column, "
            "and put quotes around a number that holds the separator"
        )
    needed = max((column for column, name in table.header.names.items() if name), default=0) + 1
    if short := [r for r in rows if 1 < grid.lengths[r] < needed and not table.header.fields]:
        table.source.warn(
            f"{counted(len(short), 'row')} had fewer cells than the header, first {grid.where(short[0])}; "
            "the last columns were taken to be the missing ones"
        )


def _is_numeric(cells: list[str]) -> bool:
    """Mostly digits will do, so that a misspelt number is named rather than its column left out."""
    given = list(islice((cell for cell in cells if not is_gap(cell)), 200))
    if not given or spelling(given[0]) or _CLOCK.fullmatch(given[0]):
        return False
    return any(map(is_number, given)) or all(re.fullmatch(r"[-+$€£]?\d[\d.,]* ?\D{0,3}", cell) for cell in given)


def _is_bookkeeping(table: Table, column: int) -> bool:
    """Row numbers, parts of the date, codes, volumes and remarks."""
    label = table.label(column)
    word, cells = plain(label), [cell for cell in table.cells(column) if cell]
    if word in words.REMARK and not _mostly_numbers(cells):
        return True
    if not table.header.fields and "volume" in word.split():
        return True
    if not all(cell.isdecimal() and len(cell) < 20 for cell in cells):
        return False
    if word in words.ROW_NUMBER:
        return (not word and column == 0) or {int(b) - int(a) for a, b in pairwise(cells)} in ({1}, {-1})
    return words.is_date_word(label) or word in words.IDENTIFIER


def _mostly_numbers(cells: list[str]) -> bool:
    return 2 * sum(map(is_number, cells[:200])) > len(cells[:200])


def _stamps(table: Table, key: int) -> list[str]:
    """The dates, joined to the time of day if that has a column of its own."""
    stamps = table.cells(key)
    for column in table.header.names:
        if _CLOCK.fullmatch(table.grid.rows[table.body.rows[0]][column]) and ":" not in stamps[0]:
            return [f"{day} {clock}".strip() for day, clock in zip(stamps, table.cells(column), strict=True)]
    return stamps


def _ticker_column(table: Table, numeric: list[int], stamps: list[str]) -> int | None:
    dates = codes_of(stamps)
    days = int(dates.max()) + 1
    repeats = days <= 0.75 * len(stamps)
    texts = [c for c in table.header.names if c not in numeric]
    codes = [c for c in numeric if repeats and not _has_decimals(table.cells(c))]
    for known in (words.TICKER, words.NAME, words.IDENTIFIER):
        for column in texts + codes:
            if plain(table.label(column)) in known and (repeats or len(numeric) == 1 or table.header.fields):
                return column
    pairs = {c: distinct_pairs(dates, codes_of(table.cells(c))) for c in texts if repeats}
    return next((c for c, count in pairs.items() if count == max(pairs.values()) > days), None)


def _has_decimals(cells: list[str]) -> bool:
    return any(is_number(cell) and not cell.isdigit() for cell in cells[:50])
