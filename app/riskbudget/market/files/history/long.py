"""A table with a row for each date and asset."""

from __future__ import annotations

from functools import cache

import numpy as np

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.currencies import mark_of_amount
from riskbudget.market.files.cells.grid import distinct_pairs
from riskbudget.market.files.cells.labels import check_labels, usual_spellings
from riskbudget.market.files.cells.store import Coded
from riskbudget.market.files.history.columns import Table
from riskbudget.market.files.history.fields import Choice, choose_field
from riskbudget.market.files.history.panel import Panel
from riskbudget.market.files.history.rows import dates_of, first_of_each
from riskbudget.market.periods import date_text
from riskbudget.market.wording import folded, quoted
from riskbudget.model.arrays import Array, Indices


def long_panel(table: Table, stamps: Coded, ticker: int, numeric: list[int]) -> Panel:
    source, names = table.source, _names(table, stamps, ticker)
    source.reading.layout = "a row for each date and asset"
    assets = names.labels
    dates, at_date = dates_of(table, stamps, names.codes)
    if len(dates) * len(assets) > source.options.max_cells:
        raise source.too_large()

    @cache
    def by_asset() -> Indices:
        return np.argsort(names.codes * len(dates) + at_date, kind="stable")

    def stacked(field: int, most: int | None) -> Array:
        rows = by_asset()[:most]
        starts = np.flatnonzero(np.diff(names.codes[rows])) + 1
        return np.insert(table.store.loose_numbers(numeric[field], rows), starts, np.nan)

    cells = at_date * len(assets) + names.codes
    has_repeats = np.bincount(cells).max() > 1
    rows: Indices | slice = slice(None)
    if has_repeats and len(numeric) == 1 and (fields := _field_of_each_row(table, ticker, numeric, cells)):
        column = numeric[0]
        choice = _one_field_of_rows(table, fields, column, names.codes * (len(dates) + 1) + at_date)
        rows, has_repeats = np.flatnonzero(fields.codes == choice.index), False
    else:
        choice = choose_field([table.label(c) for c in numeric], stacked, source)
        column = numeric[choice.index]
    numbers = table.store.numbers([column], lambda row, _: table.where(row), source)
    if has_repeats:
        rows = first_of_each(
            table, cells, numbers.values, lambda row: f"{quoted(names.at(row))} on {date_text(dates[at_date[row]])}"
        )
    values = np.full((len(dates), len(assets)), np.nan)
    percent = np.zeros(values.shape, dtype=bool)
    values.ravel()[cells[rows]] = numbers.values[rows, 0]
    percent.ravel()[cells[rows]] = numbers.percent[rows, 0]
    said = column in table.header.percent or table.header.title_says_percent
    classes = {
        table.label(c): _last_given(names, table.coded(c))
        for c in table.header.names
        if c not in numeric and c != ticker and words.mentions(table.label(c), words.GROUP)
    }
    table.show([column], ticker)
    has_currency, currencies = any(numbers.currencies), _currencies(table, names, column, numbers.currencies[0])
    return Panel(
        assets,
        values,
        dates,
        percent,
        said,
        has_currency,
        table.header.title,
        classes,
        choice.proven,
        currencies=currencies,
    )


def _currencies(table: Table, names: Coded, values: int, marks: set[str]) -> dict[str, set[str]]:
    """By the signs beside each asset's values, or by a column of currencies."""
    column = next((c for c in table.header.names if words.plain(table.label(c)) in words.CURRENCY), None)
    if len(marks) < 2 and column is None:
        return dict.fromkeys(names.labels, marks)
    cells = table.coded(values if column is None else column)
    cells = cells.relabelled(map(mark_of_amount, cells.labels))
    found: dict[str, set[str]] = {}
    for pair in np.unique(names.codes * len(cells.labels) + cells.codes).tolist():
        asset, mark = divmod(pair, len(cells.labels))
        found.setdefault(names.labels[asset], set()).update({cells.labels[mark]} - {""})
    return found


def _field_of_each_row(table: Table, ticker: int, numeric: list[int], cells: Indices) -> Coded | None:
    """A column that says what each row's one value is, such as `close` or `volume`."""
    for column in set(table.header.names) - {ticker, *numeric}:
        fields = table.coded(column)
        if any(map(words.is_field, fields.labels)) and distinct_pairs(cells, fields.codes) == len(cells):
            return fields
    return None


def _one_field_of_rows(table: Table, fields: Coded, column: int, places: Indices) -> Choice:
    """`places` orders the rows by asset and then by date, with a place left empty between assets."""

    def stacked(field: int, most: int | None) -> Array:
        rows = np.flatnonzero(fields.codes == field)
        values = np.full(places.max() + 1, np.nan)
        values[places[rows]] = table.store.loose_numbers(column, rows)
        return values[:most]

    return choose_field(fields.labels, stacked, table.source)


def _names(table: Table, stamps: Coded, ticker: int) -> Coded:
    names, label = table.coded(ticker), quoted(table.label(ticker))
    if "" in names.labels:
        row = names.first_row(names.labels.index(""))
        raise table.source.fault(
            "row_without_asset", "{where} has no {label}; name the asset", where=table.where(row), label=label
        )
    loosely = names.relabelled(folded(name).rstrip(".") for name in names.labels)
    are_alike = len(loosely.labels) < len(names.labels)
    # Two spellings are one asset, unless they share a date.
    if are_alike and distinct_pairs(stamps.codes, loosely.codes) == distinct_pairs(stamps.codes, names.codes):
        counts = dict(zip(names.labels, np.bincount(names.codes).tolist(), strict=True))
        spelt = usual_spellings(counts, table.source)
        names = names.relabelled(spelt[name] for name in names.labels)
    check_labels(names.labels, f"the column {label}", table.source)
    return names


def _last_given(names: Coded, groups: Coded) -> dict[str, str]:
    rows = np.flatnonzero(np.array([bool(label) for label in groups.labels])[groups.codes])
    last = np.full(len(names.labels), -1)
    np.maximum.at(last, names.codes[rows], rows)
    return {name: groups.at(row) for name, row in zip(names.labels, last.tolist(), strict=True) if row >= 0}
