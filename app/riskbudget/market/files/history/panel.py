"""A grid of dated values to one column an asset, whether the file is wide, long or one ticker's quotes."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import PurePosixPath

import numpy as np

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.date_spellings import spelling
from riskbudget.market.files.cells.dates import read_dates
from riskbudget.market.files.cells.grid import Grid, codes_of, distinct_pairs
from riskbudget.market.files.cells.labels import check_labels, folded, unified
from riskbudget.market.files.cells.numbers import is_gap, read_numbers
from riskbudget.market.files.cells.vocabulary import plain
from riskbudget.market.files.history.body import Body
from riskbudget.market.files.history.columns import Table, column_roles, table_of
from riskbudget.market.files.history.header import choose_field
from riskbudget.market.files.source import Source
from riskbudget.market.periods import Dates, date_text
from riskbudget.market.wording import counted, listed, quoted
from riskbudget.model.arrays import Array, Indices, Mask

_SAYS_PERCENT = re.compile(r"\(%\)|\bin %|\bper ?cent\b", re.IGNORECASE)


@dataclass(frozen=True)
class Panel:
    """Values as the file writes them, oldest first, with NaN for a gap."""

    assets: list[str]
    values: Array
    dates: Dates | None
    percent: Mask  # by a sign in the cell, or in a header that sets its column apart
    said_percent: bool  # by the title or by every header, which a workbook may say of what it stores as fractions
    has_currency: bool
    title: str
    classes: dict[str, dict[str, str]] = field(default_factory=dict)  # classification -> asset -> group


def read_panel(grid: Grid, body: Body, source: Source) -> Panel:
    table = table_of(grid, body, source)
    stamps, ticker, numeric = column_roles(table)
    if ticker is not None and stamps is not None:
        return _long(table, stamps, ticker, numeric)
    return _wide(table, stamps, numeric)


def _wide(table: Table, stamps: list[str] | None, columns: list[int]) -> Panel:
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
    marked = np.array([c in header.percent for c in columns])
    percent = numbers.percent | (marked & ~marked.all())
    said = bool(marked.all() or _SAYS_PERCENT.search(header.title))
    classes = {
        name: {asset: cells[c] for asset, c in zip(assets, columns, strict=True) if cells[c]}
        for name, cells in header.classes.items()
    }
    if stamps is None:
        return Panel(assets, numbers.values, None, percent, said, numbers.has_currency, header.title, classes)
    dates = _dates(table, stamps, np.zeros(len(stamps), dtype=np.intp))
    rows = _first_of_each(table, dates.astype(np.int64), numbers.values, lambda row: date_text(dates[row]))
    if (jumps := np.diff(rows) > 0).any() and not jumps.all():
        # A spreadsheet that expects the other order turns only some days into months.
        odd = rows[1:][np.argmax(jumps != (jumps.mean() > 0.5))]
        source.warn(f"the dates are out of order near {table.where(odd)}, and were sorted; check that they are right")
    elif rows[0] > rows[-1]:
        source.note("The newest row came first, and the rows were sorted.")
    return Panel(
        assets, numbers.values[rows], dates[rows], percent[rows], said, numbers.has_currency, header.title, classes
    )


def _report_unused(table: Table, used: list[int], stamps: list[str] | None) -> None:
    fields, empty, text = table.header.fields, list[str](), list[str]()
    kept = {table.header.names[column] for column in used}
    for column in sorted(set(table.header.names) - set(used)):
        name, cells = table.header.names[column], table.cells(column)
        first = next((cell for cell in cells if not is_gap(cell)), None)
        if first and spelling(first) and stamps and cells != stamps and any(c > column for c in used):
            if table.body.key is not None and any(table.body.key < c < column for c in used):
                raise table.source.fault(
                    f"column {column + 1} has dates of its own, which differ from the first; "
                    "use one column of dates, or rows of date, ticker and value"
                )
        elif name and name not in kept and (not fields or column in fields or first):
            (text if first and not (fields and column in fields) else empty).append(name)
    if empty:
        table.source.warn(f"{listed(dict.fromkeys(empty))} had no values to read, and was left out")
    if text:
        table.source.note(f"Left out, as not prices or returns: {listed(text)}.")


def _name_from_file(source: Source) -> str:
    stem = PurePosixPath((source.reading.name or "").replace("\\", "/")).name
    name = re.sub(r"(\.(csv|tsv|txt|xls[xmb]?|ods|gz|zip))+$", "", stem, flags=re.IGNORECASE)[:200] or "asset"
    source.note(f"The file holds one asset and does not name it, so it is called {quoted(name)}.")
    return name


def _long(table: Table, stamps: list[str], ticker: int, numeric: list[int]) -> Panel:
    source, names = table.source, table.cells(ticker)
    source.reading.layout = "a row for each date and asset"
    chosen = choose_field([table.label(c) for c in numeric], source)
    column = next(c for c in numeric if plain(table.label(c)) == chosen)
    if "" in names:
        raise source.fault(f"{table.where(names.index(''))} has no {quoted(table.label(ticker))}; name the asset")
    at_stamp, loosely = codes_of(stamps), codes_of(folded(name) for name in names)
    if distinct_pairs(at_stamp, loosely) == distinct_pairs(at_stamp, codes_of(names)):
        names = unified(names, source)  # unless two spellings share a date, and so are two assets
    at_asset = codes_of(names)
    assets = [names[row] for row in np.unique(at_asset, return_index=True)[1]]
    check_labels(assets, f"the column {quoted(table.label(ticker))}", source)
    numbers = read_numbers([table.cells(column)], lambda row, _: table.where(row), source)
    stamped = _dates(table, stamps, at_asset)
    dates, at_date = np.unique(stamped, return_inverse=True)
    if len(dates) * len(assets) > source.options.max_cells:
        raise source.too_large()
    cells = at_date * len(assets) + at_asset
    rows = _first_of_each(table, cells, numbers.values, lambda r: f"{quoted(names[r])} on {date_text(stamped[r])}")
    values = np.full((len(dates), len(assets)), np.nan)
    percent = np.zeros(values.shape, dtype=bool)
    said = bool(column in table.header.percent or _SAYS_PERCENT.search(table.header.title))
    values.flat[cells[rows]] = numbers.values[rows, 0]
    percent.flat[cells[rows[numbers.percent[rows, 0]]]] = True
    classes = {
        table.label(c): {name: group for name, group in zip(names, table.cells(c), strict=True) if group}
        for c in table.header.names
        if c not in numeric and words.mentions(table.label(c), words.GROUP)
    }
    return Panel(assets, values, dates, percent, said, numbers.has_currency, table.header.title, classes)


def _dates(table: Table, stamps: list[str], assets: Indices) -> Dates:
    """With one value a day, each market's own calendar day is kept, so that closes in different zones line up."""
    moments = read_dates(stamps, table.where, table.source)
    if np.array_equal(moments.local_days, moments.instants):
        return moments.instants
    a_day, an_instant = (
        distinct_pairs(assets, np.unique(dates, return_inverse=True)[1])
        for dates in (moments.local_days, moments.instants)
    )
    return moments.local_days if a_day == an_instant else moments.instants


def _first_of_each(table: Table, keys: Indices, values: Array, name: Callable[[int], str]) -> Indices:
    """The rows in order of key. A key may be repeated only with the same values."""
    empty = np.asarray(np.isnan(values).all(axis=1))  # such as the row that announces a dividend
    order = np.argsort(empty, kind="stable")
    distinct, at = np.unique(keys[order], return_index=True)
    first, group = order[at], np.searchsorted(distinct, keys)
    if len(first) < len(keys):
        same = (values == values[first[group]]) | (np.isnan(values) & np.isnan(values[first[group]]))
        same |= empty[:, None]
        if not same.all():
            row = int(np.argmin(same.all(axis=1)))
            raise table.source.fault(
                f"{name(row)} is repeated with different values, on {table.where(first[group[row]])} and "
                f"{table.where(row)}; keep one"
            )
        table.source.note(f"Left out {counted(len(keys) - len(first), 'row')} that repeated a date and added nothing.")
    return first
