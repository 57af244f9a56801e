"""What each column of a dated table is for: dates, tickers, values or bookkeeping."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import islice, pairwise

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.date_spellings import spelling
from riskbudget.market.files.cells.grid import HEAD, Grid, distinct_pairs, spread
from riskbudget.market.files.cells.numbers import is_gap, is_number
from riskbudget.market.files.cells.store import Coded, GridStore, Store
from riskbudget.market.files.cells.vocabulary import plain
from riskbudget.market.files.history.body import Body
from riskbudget.market.files.history.header import Header, read_header
from riskbudget.market.files.preview import Role
from riskbudget.market.files.source import Source
from riskbudget.market.wording import counted

_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[AaPp][Mm])?")
_NEARLY_A_NUMBER = re.compile(r"[-+$€£]?\d[\d.,]* ?[^\d.]{0,3}")
_ROUNDED_SIZE = re.compile(r"\d[\d.,]* ?(K|k|M|B|T|Mio\.?|Mrd\.?|Md|万|亿|億)")  # as a volume is written: 1.2M
_TICKER_WORDS = (words.TICKER, words.NAME, words.IDENTIFIER)
_SAMPLE = 40  # rows
_DATE: Role = "date"
_ASSET: Role = "asset"


@dataclass(frozen=True)
class Table:
    """`grid` holds at least the first rows of the body, and `store` holds them all."""

    grid: Grid
    body: Body
    header: Header
    store: Store
    source: Source
    _coded: dict[int, Coded] = field(default_factory=dict)

    def coded(self, column: int) -> Coded:
        if column not in self._coded:
            self._coded[column] = self.store.coded(column)
        return self._coded[column]

    def label(self, column: int) -> str:
        return (self.header.fields or {}).get(column) or self.header.names.get(column, "")

    def where(self, row: int) -> str:
        return self.store.where(row)

    def show(self, values: Iterable[int], ticker: int | None = None) -> None:
        """Records the roles and the rows for the preview."""
        grid, rows = self.grid, self.body.rows
        roles: dict[int, Role] = dict.fromkeys(values, "value")
        roles |= {column: role for column, role in ((self.body.key, _DATE), (ticker, _ASSET)) if column is not None}
        self.source.show_table(grid, self.header.row, roles)
        self.source.show_rows(grid, self.header.row, rows, more=len(self.store) - len(rows))


def table_of(grid: Grid, body: Body, source: Source, store: Store | None = None) -> Table:
    grid = _with_corner(grid, body)
    store = GridStore(grid, body.rows) if store is None else store
    is_headed = [bool(cell) for cell in grid.rows[body.above[-1]]] if body.above else [False] * grid.width
    columns = [c for c in range(grid.width) if c != body.key and (is_headed[c] or not store.is_empty(c))]
    table = Table(grid, body, read_header(grid, body.above, body.key, columns, source), store, source)
    _check_lengths(table)
    return table


def column_roles(table: Table) -> tuple[Coded | None, int | None, list[int]]:
    """Each row's date, the column of tickers if the table is long, and the columns of values."""
    sample = spread(table.body.rows, _SAMPLE)
    numeric = [
        c
        for c in table.header.names
        if _is_numeric(table.grid.column(c, sample)) or _is_numeric(table.store.distinct(c))
    ]
    stamps = None if table.body.key is None else _stamps(table, table.body.key)
    ticker = None if stamps is None else _ticker_column(table, numeric, stamps)
    numeric = table.grid.columns_given("value") or [c for c in numeric if c != ticker and not _is_bookkeeping(table, c)]
    if not numeric:
        raise table.source.no_table("no_values", "no column holds prices or returns")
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
            "row_too_long",
            "{where} has {cells} cells, but the header has {header}; name every column, "
            "and put quotes around a number that holds the separator",
            where=grid.where(long),
            cells=grid.lengths[long],
            header=length,
        )
    needed = max((column for column, name in table.header.names.items() if name), default=0) + 1
    if short := [r for r in rows if 1 < grid.lengths[r] < needed and not table.header.fields]:
        table.source.warn(
            "rows_too_short",
            "{rows} had fewer cells than the header, first {where}; the last columns were taken to be the missing ones",
            rows=counted(len(short), "row"),
            where=grid.where(short[0]),
        )


def _is_numeric(cells: Iterable[str]) -> bool:
    """Mostly digits will do, so that a misspelt number is named rather than its column left out."""
    given = islice((cell for cell in cells if not is_gap(cell)), HEAD)
    first = next(given, None)
    if first is None or spelling(first) or _CLOCK.fullmatch(first):
        return False
    if is_number(first):
        return True
    rest = list(given)
    return any(map(is_number, rest)) or all(_NEARLY_A_NUMBER.fullmatch(cell) for cell in (first, *rest))


def _is_bookkeeping(table: Table, column: int) -> bool:
    """Row numbers, parts of the date, codes, volumes and remarks."""
    label = table.label(column)
    word = plain(label)
    if word in words.REMARK:
        return not _mostly_numbers(list(islice(filter(None, table.store.distinct(column)), HEAD)))
    if not table.header.fields and "volume" in word.split():
        return True
    first_cells = table.grid.column(column, table.body.rows[:_SAMPLE])
    if 2 * sum(bool(_ROUNDED_SIZE.fullmatch(cell)) for cell in first_cells) > len(first_cells):
        return True
    if word not in words.ROW_NUMBER | words.IDENTIFIER and not words.is_date_word(label):
        return False
    if not all(cell.isdecimal() and len(cell) < 20 for cell in table.store.distinct(column) if cell):
        return False
    if word in words.ROW_NUMBER:
        numbers = [int(cell) for cell in table.grid.column(column, table.body.rows) if cell]
        return (not word and column == 0) or {b - a for a, b in pairwise(numbers)} in ({1}, {-1}) or word in words.INDEX
    return True


def _mostly_numbers(cells: list[str]) -> bool:
    return 2 * sum(map(is_number, cells)) > len(cells)


def _stamps(table: Table, key: int) -> Coded:
    """The dates, joined to the time of day if that has a column of its own."""
    days = table.coded(key)
    for column in table.header.names:
        if _CLOCK.fullmatch(table.grid.rows[table.body.rows[0]][column]) and ":" not in days.labels[0]:
            clocks = table.coded(column)
            return Coded.of(f"{days.at(row)} {clocks.at(row)}".strip() for row in range(len(days.codes)))
    return days


def _ticker_column(table: Table, numeric: list[int], stamps: Coded) -> int | None:
    """The column that tells apart the rows of one date: by its header, or else by its values."""
    if given := table.grid.columns_given("asset"):
        return given[0]
    days, rows = len(stamps.labels), len(stamps.codes)
    repeats = days <= 0.75 * rows
    texts = [c for c in table.header.names if c not in numeric]
    codes = [c for c in numeric if repeats and not _has_decimals(table.grid.column(c, table.body.rows[:_SAMPLE]))]
    named = [c for known in _TICKER_WORDS for c in texts + codes if plain(table.label(c)) in known]
    if not repeats:
        return named[0] if named and (len(numeric) == 1 or table.header.fields) else None
    if len(named) == 1:
        return named[0]
    # A ticker comes back on many dates, which a volume or a row's number does not.
    candidates = named or texts + [c for c in codes if len(table.coded(c).labels) <= 2 * rows / days + 1]
    pairs = {c: distinct_pairs(stamps.codes, table.coded(c).codes) for c in candidates}
    best = [c for c in candidates if pairs[c] == max(pairs.values()) and (named or pairs[c] > days)]
    return best[0] if best else None


def _has_decimals(cells: list[str]) -> bool:
    return any(is_number(cell) and not cell.isdigit() for cell in cells)
