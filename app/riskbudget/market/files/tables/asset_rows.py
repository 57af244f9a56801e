"""Groups and budgets from a row for each asset. The hard part is whom a column of budgets is for."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.labels import check_labels, unified
from riskbudget.market.files.cells.vocabulary import plain
from riskbudget.market.files.preview import Role
from riskbudget.market.files.tables.group import Group, set_end
from riskbudget.market.files.tables.records import BUDGET_WORDS, Records
from riskbudget.market.files.tables.shares import budget_fractions
from riskbudget.market.wording import quoted
from riskbudget.model.arrays import Array

_NO_GROUP = {"", "-", "--", "n/a", "#n/a", "nan", "null"}  # NA is North America


def column_fractions(records: Records, columns: list[int], classes: list[int]) -> Array:
    numbers = records.numbers(columns)
    totals = [total for values in numbers.values.T for total in _totals(records, values, classes).values()]
    return budget_fractions(numbers, totals, records.says_percent(columns), records.source).reshape(
        len(records.rows), len(columns)
    )


def _totals(records: Records, values: Array, classes: list[int]) -> dict[int | None, float]:
    """What the values sum to if they are the assets' (None), and if they are the groups' of each column they fit."""
    totals: dict[int | None, float] = {None: float(np.nansum(values))}
    for column in classes:
        given = {(cell, value) for cell, value in zip(records.cells(column), values, strict=True) if value == value}
        if len(given) == len(dict(given)) and not any(cell.casefold() in _NO_GROUP for cell, _ in given):
            totals[column] = float(sum(dict(given).values()))
    return totals


def groups_by_asset(records: Records, key: int, classes: list[int], ends: dict[int, Role]) -> list[Group]:
    records = _respelt(records, classes, key)
    assets, source = records.cells(key), records.source
    groups: dict[tuple[int | None, str], Group] = {}
    for column in classes:
        alone = set(records.cells(column)) - {""}
        pairs = [
            (a, name)
            for a, cell in zip(assets, records.cells(column), strict=True)
            for name in _group_names(cell, alone)
        ]
        for (asset, _), name in zip(pairs, unified([name for _, name in pairs], source), strict=True):
            group = groups.setdefault((column, name), Group(name, records.label(column), []))
            group.assets += [asset] if asset else []
    values = column_fractions(records, list(ends), classes)
    for k, (column, end) in enumerate(ends.items()):
        owner = _owner(records, key, column, values[:, k], classes)
        if owner is None:
            check_labels([asset for asset in assets if asset], f"the column {quoted(records.label(key))}", source)
        for row in np.flatnonzero(~np.isnan(values[:, k])).tolist():
            name = assets[row] if owner is None else records.grid.rows[records.rows[row]][owner]
            if not name or (owner is not None and (owner, name) not in groups):
                raise source.fault(
                    "budget_without_owner",
                    "{where} has a budget, but not one asset or group for it; name one",
                    where=records.where(row),
                )
            group = groups.setdefault((owner, name), Group(name, None, [name]))
            set_end(group, end, values[row, k], records.where(row), source)
    return list(groups.values())


def _respelt(records: Records, columns: list[int], key: int) -> Records:
    rows = list(records.grid.rows)
    for column in columns:
        names = unified(records.cells(column), records.source)
        given = [name for name in names if name]
        if column < key and names[0] and len(set(given)) == len(given) < len(names):
            label = quoted(records.label(column))
            records.source.warn(
                "group_carried_down",
                "an empty cell under {label} was read as the one above; write - there for no group",
                label=label,
            )
            for row in range(1, len(names)):
                names[row] = names[row] or names[row - 1]
        for r, name in zip(records.rows, names, strict=True):
            if name != rows[r][column]:
                rows[r] = (*rows[r][:column], name, *rows[r][column + 1 :])
    return replace(records, grid=replace(records.grid, rows=rows))


def _group_names(cell: str, alone: set[str]) -> list[str]:
    """A comma is part of many a sector's name, so it parts only names of which one also stands `alone`."""
    has_list = any(part.strip() in alone for part in cell.split(",")) if "," in cell else False
    parts = re.split("[;|,]" if has_list else "[;|]", cell)
    return [name for part in parts if (name := part.strip()).casefold() not in _NO_GROUP]


def _owner(records: Records, key: int, column: int, values: Array, classes: list[int]) -> int | None:
    """The classification whose groups a column of budgets is for; None if it is for the assets."""
    said = set(plain(records.header[column]).split()) - BUDGET_WORDS - {"risk"}
    if not classes or (said and " ".join(said) in words.ASSET):
        return None
    named = [c for c in classes if said and said <= set(plain(records.header[c]).split())]
    totals = _totals(records, values, classes)
    # The nearest classification to the left comes first, then the nearest to the right.
    fitting = sorted((c for c in classes if c in totals), key=lambda c: (c > column, abs(c - column)))
    whole = [c for c in fitting if abs(totals[c] - 1) < 0.005]
    assets = [asset for asset in records.cells(key) if asset]
    may_be_assets = len(set(assets)) == len(assets) == len(values) and "group" not in said
    if named:
        return min(named, key=lambda c: len(records.header[c]))
    label = quoted(records.label(column))
    if not whole and may_be_assets and (abs(totals[None] - 1) < 0.005 or (not fitting and totals[None] < 1)):
        records.source.note("budgets_of_assets", "The budgets under {label} are each asset's own.", label=label)
        return None
    owner = (whole or fitting or sorted(classes, key=lambda c: (c > column, abs(c - column))))[0]
    reading = f"budgets under {label} are those of the groups under {quoted(records.label(owner))}"
    if may_be_assets and not whole:
        records.source.warn(
            "budgets_of_groups_assumed",
            "the {reading}; if they are each asset's own, call the column 'asset {label}'",
            reading=reading,
            label=records.label(column)[:40],
        )
    else:
        records.source.note("budgets_of_groups", "The {reading}.", reading=reading)
    return owner
