"""A table with a row for each date: a column for each asset, or for each field of each asset."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.date_spellings import spelling
from riskbudget.market.files.cells.labels import check_labels
from riskbudget.market.files.cells.numbers import is_gap
from riskbudget.market.files.cells.store import Coded
from riskbudget.market.files.cells.vocabulary import plain
from riskbudget.market.files.history.columns import Table
from riskbudget.market.files.history.fields import Choice, choose_field
from riskbudget.market.files.history.one_security import columns_to_read
from riskbudget.market.files.history.panel import Panel
from riskbudget.market.files.history.rows import dates_of, first_of_each
from riskbudget.market.files.source import Source
from riskbudget.market.periods import date_text
from riskbudget.market.wording import listed, quoted
from riskbudget.model.arrays import Array, Indices


def wide_panel(table: Table, stamps: Coded | None, columns: list[int]) -> Panel:
    header, source = table.header, table.source
    source.reading.layout = "a column for each asset"
    dates, at_date = None, np.arange(len(table.store))
    if stamps is not None:
        dates, at_date = dates_of(table, stamps, np.zeros_like(at_date))
    proven = None
    if header.fields:
        columns, choice = _one_field(table, header.fields, columns, np.argsort(at_date, kind="stable"))
        proven = choice.proven
    if not table.grid.columns_given("value"):
        _report_unused(table, columns, stamps)
    assets = [header.names[c] for c in columns]
    is_unnamed = bool(header.fields) and assets == [""]
    if is_unnamed:
        assets = [_name_from_file(source)]
    if "" in assets:
        raise source.fault(
            "column_without_name",
            "column {column} has numbers but no name; name it, or remove it",
            column=columns[assets.index("")] + 1,
        )
    numbers = table.store.numbers(columns, lambda row, k: f"{table.where(row)}, under {quoted(assets[k])},", source)
    marked = np.array([c in header.percent for c in columns])
    values, percent = numbers.values, numbers.percent | (marked & ~marked.all())
    if dates is not None:
        rows = first_of_each(table, at_date, values, lambda row: date_text(dates[at_date[row]]))
        if not np.array_equal(rows, np.arange(len(values))):
            _report_order(table, rows)
            values, percent = values[rows], percent[rows]
    classes = {
        name: {asset: cells[c] for asset, c in zip(assets, columns, strict=True) if cells[c]}
        for name, cells in header.classes.items()
    }
    said = bool(marked.all()) or header.title_says_percent
    has_currency = any(numbers.currencies)
    marks = [own or {header.currencies.get(c, "")} - {""} for c, own in zip(columns, numbers.currencies, strict=True)]
    panel = Panel(assets, values, dates, percent, said, has_currency, header.title, classes, proven, is_unnamed)
    panel = replace(panel, currencies=dict(zip(assets, marks, strict=True)))
    kept = panel if header.fields or table.grid.columns_given("value") else _without_kin(panel, source)
    # A column such as `Change` may be repeated, if it is left out each time.
    names = set(kept.assets)
    table.show([c for c, asset in zip(columns, assets, strict=True) if asset in names] or columns)
    check_labels([asset for asset in assets if asset in names or kept.is_unnamed], "the header", source)
    check_labels(kept.assets, "the header", source)
    return kept


def _one_field(table: Table, fields: dict[int, str], columns: list[int], order: Indices) -> tuple[list[int], Choice]:
    """The columns of the field that is read."""
    by_field: dict[str, list[int]] = {}
    for column in columns:
        if column in fields:
            by_field.setdefault(plain(fields[column]), []).append(column)
    groups = list(by_field.values())
    assets = list(dict.fromkeys(table.header.names[c] for c in columns))

    def stacked(field: int, most: int | None) -> Array:
        rows = order[-(most or 0) :]
        own = {table.header.names[c]: c for c in groups[field]}
        wanted = assets[: most // len(rows) + 1] if most else assets
        values = np.full((len(wanted), len(rows) + 1), np.nan)
        for k, asset in enumerate(wanted):
            if asset in own:
                values[k, :-1] = table.store.loose_numbers(own[asset], rows)
        return values.ravel()

    choice = choose_field([fields[group[0]] for group in groups], stacked, table.source)
    return groups[choice.index], choice


def _without_kin(panel: Panel, source: Source) -> Panel:
    choices = columns_to_read(panel.assets, panel.values, source)
    kept = panel.columns([choice.index for choice in choices])
    if kept is panel:
        return panel
    kept = replace(kept, proven=choices[0].proven)
    if len(choices) == 1 and words.is_field(kept.assets[0]):
        return replace(kept.named(_name_from_file(source)), is_unnamed=True)
    return replace(kept, assets=[choice.name or panel.assets[choice.index] for choice in choices])


def _report_order(table: Table, rows: Indices) -> None:
    if (jumps := np.diff(rows) > 0).any() and not jumps.all():
        # A spreadsheet that expects the other order turns only some days into months.
        odd = rows[1:][np.argmax(jumps != (jumps.mean() > 0.5))]
        table.source.warn(
            "dates_out_of_order",
            "the dates are out of order near {where}, and were sorted; check that they are right",
            where=table.where(odd),
        )
    elif rows[0] > rows[-1]:
        table.source.note("newest_first", "The newest row came first, and the rows were sorted.")


def _report_unused(table: Table, used: list[int], stamps: Coded | None) -> None:
    fields, empty, text = table.header.fields, list[str](), list[str]()
    kept = {table.header.names[column] for column in used}
    for column in sorted(set(table.header.names) - set(used)):
        name = table.header.names[column]
        first = next((cell for cell in table.store.distinct(column) if not is_gap(cell)), None)
        if first and spelling(first) and stamps and any(c > column for c in used):
            is_between = table.body.key is not None and any(table.body.key < c < column for c in used)
            if is_between and not fields and table.coded(column).labels != stamps.labels:
                raise table.source.fault(
                    "second_dates_differ",
                    "column {column} has dates that differ from the first column's, and that repeat or are few; "
                    "remove it, or give each of its dates once",
                    column=column + 1,
                )
        elif name and name not in kept and (not fields or column in fields or first):
            (text if first and not (fields and column in fields) else empty).append(name)
    if empty:
        table.source.warn(
            "empty_columns_left_out",
            "{names} had no values to read, and was left out",
            names=listed(dict.fromkeys(empty)),
        )
    if text:
        table.source.note("text_columns_left_out", "Left out, as not prices or returns: {names}.", names=listed(text))


def _name_from_file(source: Source) -> str:
    source.reading.layout = "one asset's quotes"
    if source.piece is None:
        source.note(
            "named_after_file",
            "The file holds one asset and does not name it, so it is called {name}.",
            name=quoted(source.file_stem),
        )
    return source.file_stem
