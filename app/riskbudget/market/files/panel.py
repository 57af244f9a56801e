"""A grid of dated values to one column an asset, whether the file is wide, long or one ticker's quotes."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath

import numpy as np

from riskbudget.market.files import vocabulary as words
from riskbudget.market.files.body import Body
from riskbudget.market.files.date_spellings import spelling
from riskbudget.market.files.dates import read_dates
from riskbudget.market.files.grid import Grid, spread
from riskbudget.market.files.header import Header, choose_field, read_header
from riskbudget.market.files.labels import check_labels
from riskbudget.market.files.numbers import is_gap, is_number, read_numbers
from riskbudget.market.files.source import Source
from riskbudget.market.files.vocabulary import plain
from riskbudget.market.periods import Dates, date_text
from riskbudget.market.wording import counted, listed, quoted
from riskbudget.model.arrays import Array, Indices, Mask

_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[AaPp][Mm])?")


@dataclass(frozen=True)
class Panel:
    """Values as the file writes them, oldest first, with NaN for a gap."""

    assets: list[str]
    values: Array
    dates: Dates | None
    percent: Mask  # marked so, by a sign in the cell or in its header
    has_currency: bool
    title: str
    classes: dict[str, dict[str, str]] = field(default_factory=dict)  # classification -> asset -> group


@dataclass(frozen=True)
class _Table:
    grid: Grid
    body: Body
    header: Header
    source: Source

    def cells(self, column: int) -> list[str]:
        return self.grid.column(column, self.body.rows)

    def label(self, column: int) -> str:
        return (self.header.fields or {}).get(column) or self.header.names.get(column, "")

    def where(self, row: int) -> str:
        return self.grid.where(self.body.rows[row])


def read_panel(grid: Grid, body: Body, source: Source) -> Panel:
    grid = _with_corner(grid, body)
    sample = spread(body.rows, 40)
    used = [
        c for c in range(grid.width) if c != body.key and any(row[c] for row in map(grid.rows.__getitem__, body.rows))
    ]
    named = [c for c in range(grid.width) if c != body.key and body.above and grid.rows[body.above[-1]][c]]
    header = read_header(grid, body.above, body.key, sorted({*used, *named}), source)
    table = _Table(grid, body, header, source)
    _check_lengths(table)
    numeric = [c for c in header.names if _is_numeric(grid.column(c, sample)) or _is_numeric(table.cells(c))]
    stamps = None if body.key is None else _stamps(table, body.key)
    ticker = _ticker_column(table, numeric, stamps)
    numeric = [c for c in numeric if c != ticker and not _is_bookkeeping(table, c)]
    if not numeric:
        raise source.no_table("no column holds prices or returns")
    if ticker is not None and stamps is not None:
        return _long(table, stamps, ticker, numeric)
    return _wide(table, stamps, numeric)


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


def _check_lengths(table: _Table) -> None:
    """A cell too many or too few moves every later value under another asset's name."""
    grid, rows = table.grid, table.body.rows
    length = max(grid.lengths[r] for r in table.body.above if r >= table.header.row)
    if (long := next((r for r in rows if any(grid.rows[r][length:])), None)) is not None:
        raise table.source.fault(
            f"{grid.where(long)} has {grid.lengths[long]} cells, but the header has {length}; name every column, "
            "and put quotes around a number that holds the separator"
        )
    needed = max((column for column, name in table.header.names.items() if name), default=0) + 1
    if short := [r for r in rows if 1 < grid.lengths[r] < needed]:
        table.source.warn(
            f"{counted(len(short), 'row')} had fewer cells than the header, first {grid.where(short[0])}; "
            "the last columns were taken to be the missing ones"
        )


def _is_numeric(cells: list[str]) -> bool:
    """Mostly digits will do, so that a misspelt number is named rather than its column left out."""
    given = [cell for cell in cells if not is_gap(cell)][:200]
    if not given or spelling(given[0]) or _CLOCK.fullmatch(given[0]):
        return False
    return any(map(is_number, given)) or all(re.fullmatch(r"[-+$€£]?\d[\d.,]* ?\D{0,3}", cell) for cell in given)


def _is_bookkeeping(table: _Table, column: int) -> bool:
    """Row numbers, parts of the date, codes and remarks."""
    label = table.label(column)
    word, cells = plain(label), [cell for cell in table.cells(column) if cell]
    whole = all(cell.isdigit() for cell in cells)
    if word in words.ROW_NUMBER and whole and (not word or _counts_up(cells)):
        return not any(table.grid.rows[table.header.row][:column]) or _counts_up(cells)
    return (whole and word in words.DATE | words.IDENTIFIER) or (word in words.REMARK and not _mostly_numbers(cells))


def _counts_up(cells: list[str]) -> bool:
    return all(len(cell) < 10 for cell in cells) and set(np.diff([int(float(c)) for c in cells if c.isascii()])) <= {
        1,
        -1,
    }


def _mostly_numbers(cells: list[str]) -> bool:
    return 2 * sum(map(is_number, cells[:200])) > len(cells[:200])


def _stamps(table: _Table, key: int) -> list[str]:
    """The dates, joined to the time of day if that has a column of its own."""
    stamps = table.cells(key)
    for column in table.header.names:
        if _CLOCK.fullmatch(table.grid.rows[table.body.rows[0]][column]) and ":" not in stamps[0]:
            return [f"{day} {clock}".strip() for day, clock in zip(stamps, table.cells(column), strict=True)]
    return stamps


def _ticker_column(table: _Table, numeric: list[int], stamps: list[str] | None) -> int | None:
    if stamps is None:
        return None
    columns = [c for c in table.header.names if c not in numeric or not _has_decimals(table.cells(c))]
    for known in (words.TICKER, words.NAME, words.IDENTIFIER):
        for column in columns:
            if plain(table.label(column)) in known and (len(numeric) < 12 or column not in numeric):
                return column
    days = len(set(stamps))
    if days > 0.75 * len(stamps):
        return None
    pairs = {c: len(set(zip(stamps, table.cells(c), strict=True))) for c in columns if c not in numeric}
    return next((c for c, count in pairs.items() if count == max(pairs.values()) > days), None)


def _has_decimals(cells: list[str]) -> bool:
    return any(is_number(cell) and not cell.isdigit() for cell in cells[:50])


def _wide(table: _Table, stamps: list[str] | None, columns: list[int]) -> Panel:
    header, source = table.header, table.source
    source.reading.layout = "a column for each asset"
    if header.fields:
        fields = header.fields
        chosen = choose_field(list(dict.fromkeys(fields[c] for c in columns if c in fields)), source)
        columns = [c for c in columns if plain(fields.get(c, "")) == chosen]
    _report_unused(table, columns, stamps)
    assets = [header.names[c] for c in columns]
    if header.fields and assets == [""]:
        assets, source.reading.layout = [_name_from_file(source)], "one asset's quotes"
    if "" in assets:
        raise source.fault(f"column {columns[assets.index('')] + 1} has numbers but no name; name it, or remove it")
    check_labels(assets, "the header", source)
    numbers = read_numbers(
        [table.cells(c) for c in columns], lambda row, k: f"{table.where(row)}, under {quoted(assets[k])},", source
    )
    percent = numbers.percent | np.array([c in header.percent for c in columns])
    classes = {
        name: {asset: cells[c] for asset, c in zip(assets, columns, strict=True) if cells[c]}
        for name, cells in header.classes.items()
    }
    if stamps is None:
        source.warn("there are no dates, so the rows were taken to be oldest first")
        return Panel(assets, numbers.values, None, percent, numbers.has_currency, header.title, classes)
    dates = _dates(table, stamps, [""] * len(stamps))
    rows = _first_of_each(table, dates.astype(np.int64), numbers.values, lambda row: date_text(dates[row]))
    if len(rows) > 1 and rows[0] > rows[-1]:
        source.note("The newest row came first, and the rows were sorted.")
    return Panel(assets, numbers.values[rows], dates[rows], percent[rows], numbers.has_currency, header.title, classes)


def _report_unused(table: _Table, used: list[int], stamps: list[str] | None) -> None:
    fields, empty, text = table.header.fields, list[str](), list[str]()
    for column in sorted(set(table.header.names) - set(used)):
        name, cells = table.header.names[column], table.cells(column)
        first = next((cell for cell in cells if not is_gap(cell)), None)
        if first and spelling(first) and stamps and cells != stamps and any(c > column for c in used):
            if table.body.key is not None and any(table.body.key < c < column for c in used):
                raise table.source.fault(
                    f"column {column + 1} has dates of its own, which differ from the first; "
                    "use one column of dates, or rows of date, ticker and value"
                )
        elif name and (not fields or plain(fields.get(column, "")) == plain(table.source.reading.field or "")):
            (text if first else empty).append(name)
    if empty:
        table.source.warn(f"{listed(empty)} had no values, and was left out")
    if text:
        table.source.note(f"Left out, as not prices or returns: {listed(text)}.")


def _name_from_file(source: Source) -> str:
    stem = PurePosixPath((source.reading.name or "").replace("\\", "/")).name
    name = re.sub(r"(\.(csv|tsv|txt|xls[xmb]?|ods|gz|zip))+$", "", stem, flags=re.IGNORECASE)[:200] or "asset"
    source.note(f"The file holds one asset and does not name it, so it is called {quoted(name)}.")
    return name


def _long(table: _Table, stamps: list[str], ticker: int, numeric: list[int]) -> Panel:
    source, names = table.source, table.cells(ticker)
    source.reading.layout = "a row for each date and asset"
    chosen = choose_field([table.label(c) for c in numeric], source)
    column = next(c for c in numeric if plain(table.label(c)) == chosen)
    if "" in names:
        raise source.fault(f"{table.where(names.index(''))} has no {quoted(table.label(ticker))}; name the asset")
    position = {name: k for k, name in enumerate(dict.fromkeys(names))}
    check_labels(list(position), f"the column {quoted(table.label(ticker))}", source)
    numbers = read_numbers([table.cells(column)], lambda row, _: table.where(row), source)
    stamped = _dates(table, stamps, names)
    dates, at_date = np.unique(stamped, return_inverse=True)
    if len(dates) * len(position) > source.options.max_cells:
        raise source.too_large()
    cells = at_date * len(position) + np.array([position[name] for name in names])
    rows = _first_of_each(table, cells, numbers.values, lambda r: f"{quoted(names[r])} on {date_text(stamped[r])}")
    values = np.full((len(dates), len(position)), np.nan)
    percent = np.full(values.shape, column in table.header.percent)
    values.flat[cells[rows]] = numbers.values[rows, 0]
    percent.flat[cells[rows[numbers.percent[rows, 0]]]] = True
    classes = {
        table.label(c): {name: group for name, group in zip(names, table.cells(c), strict=True) if group}
        for c in table.header.names
        if c not in numeric and words.mentions(table.label(c), words.GROUP)
    }
    return Panel(list(position), values, dates, percent, numbers.has_currency, table.header.title, classes)


def _dates(table: _Table, stamps: list[str], names: list[str]) -> Dates:
    """With one value a day, each market's own calendar day is kept, so that closes in different zones line up."""
    moments = read_dates(stamps, table.where, table.source)
    if np.array_equal(moments.local_days, moments.instants):
        return moments.instants
    a_day, an_instant = (
        len(set(zip(names, dates.astype(np.int64).tolist(), strict=True)))
        for dates in (moments.local_days, moments.instants)
    )
    return moments.local_days if a_day == an_instant else moments.instants


def _first_of_each(table: _Table, keys: Indices, values: Array, name: Callable[[int], str]) -> Indices:
    """The rows in order of key. A key may be repeated only with the same values."""
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    if len(first) < len(keys):
        same = (values == values[first[group]]) | (np.isnan(values) & np.isnan(values[first[group]]))
        if not same.all():
            row = int(np.argmin(same.all(axis=1)))
            raise table.source.fault(
                f"{name(row)} is repeated with different values, on {table.where(first[group[row]])} and "
                f"{table.where(row)}; keep one"
            )
        table.source.note(f"Left out {counted(len(keys) - len(first), 'row')} that repeated another exactly.")
    return first
