"""Expected returns: a row for each asset, or the assets across the top and one row of values."""

from __future__ import annotations

import numpy as np

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.grid import Grid, filled, is_comment
from riskbudget.market.files.cells.labels import Labels, check_labels
from riskbudget.market.files.cells.numbers import is_number
from riskbudget.market.files.instructions import unclear_role
from riskbudget.market.files.source import Source
from riskbudget.market.files.tables.figure_labels import (
    arithmetic_among,
    is_arithmetic,
    names_return,
    names_volatility,
    warn_if_compound,
)
from riskbudget.market.files.tables.records import Records, read_records
from riskbudget.market.files.tables.shares import return_fractions


def read_expected_returns(grid: Grid, known: Labels, source: Source) -> dict[str, float]:
    """By the file's own labels; NaN where it leaves a value out."""
    records = read_records(upright(grid), known, source)
    key = records.key_column(known, records.columns)
    numeric = [c for c in records.columns if c != key and records.is_numeric(c)]
    if key is None or not numeric:
        raise source.no_table(
            "no_expected_returns", "no expected returns were found; give a column of assets and a column of numbers"
        )
    column = _value_column(records, numeric)
    records.show({key: "asset", column: "expected_return"})
    labels, values = (
        records.cells(key),
        return_fractions(records.numbers([column]), records.says_percent([column]), source)[:, 0],
    )
    for row, label in enumerate(labels):
        if not label and not np.isnan(values[row]):
            raise source.fault(
                "number_without_asset",
                "{where} has a number but no asset; name it, or remove the row",
                where=records.where(row),
            )
    check_labels([known.find(label) or label for label in labels if label], "the column of assets", source)
    reading = source.reading
    reading.kind, reading.layout, reading.field = "expected_returns", "a row for each asset", records.label(column)
    return {label: value for label, value in zip(labels, values.tolist(), strict=True) if label}


def upright(grid: Grid) -> Grid:
    """Turns a table of one row of numbers, under the assets' names, into columns."""
    rows = [r for r, row in enumerate(grid.rows[:30]) if filled(row) > 1 and not is_comment(row)]
    if len(rows) == 2 and not grid.roles and len(grid.rows) < 30:
        names, values = (grid.rows[r] for r in rows)
        if not any(map(is_number, names)) and sum(map(is_number, values)) >= max(2, filled(values) - 1):
            return Grid([names, values], rows, [grid.width] * 2).transposed(0)
    return grid


def _value_column(records: Records, numeric: list[int]) -> int:
    numeric = records.grid.columns_given("expected_return") or numeric
    numeric = [c for c in numeric if not names_volatility(records.header[c])] or numeric
    numeric = [c for c in numeric if names_return(records.header[c]) or is_arithmetic(records.header[c])] or numeric
    numeric = [numeric[k] for k in arithmetic_among([records.header[c] for c in numeric])]
    for vocabulary in (words.EXPECTED - {"expected"}, frozenset({"expected"})):
        numeric = [c for c in numeric if words.mentions(records.header[c], vocabulary)] or numeric
    if len(numeric) > 1:
        raise unclear_role("expected_return", records.header, numeric, records.source)
    warn_if_compound(records.header[numeric[0]], records.source)
    return numeric[0]
