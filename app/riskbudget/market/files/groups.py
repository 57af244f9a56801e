"""A table of groups and budgets, in any of the ways that people lay one out.

a row for each asset   its classifications in columns, and budgets for the asset or for one of its groups
a row for each group   its assets in one cell, or in another file
a grid of ticks        a column for each group, and a row of targets
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from riskbudget.market.files import vocabulary as words
from riskbudget.market.files.date_spellings import spelling
from riskbudget.market.files.expected import upright
from riskbudget.market.files.grid import Grid
from riskbudget.market.files.labels import Labels, check_labels
from riskbudget.market.files.numbers import Numbers, read_numbers
from riskbudget.market.files.records import BUDGET_WORDS, Records, read_records
from riskbudget.market.files.shares import budget_fractions
from riskbudget.market.files.source import Source
from riskbudget.market.files.vocabulary import mentions, plain
from riskbudget.market.wording import listed, quoted
from riskbudget.model.arrays import Array

_TICKS = {"1", "1.0", "x", "y", "yes", "true", "✓", "✔"}
_BLANKS = {"", "0", "0.0", "-", "n", "no", "false"}
_NO_GROUP = {"", "-", "--", "n/a", "#n/a", "nan", "null"}  # NA is North America
_NOT_BUDGETS = frozenset({"weight", "weights", "price", "market", "mkt", "return", "returns", "shares"})


@dataclass
class Group:
    """With no `classification`, a budget on one name, which may be an asset's or a group's from another file."""

    name: str
    classification: str | None
    assets: list[str]
    ends: dict[str, float] = field(default_factory=dict)  # any of target, min and max


def read_groups(grid: Grid, known: Labels, source: Source) -> list[Group]:
    records = read_records(upright(grid), known, source)
    source.reading.kind = "groups"
    ends = {c: end for c in records.columns if (end := _end_of(records, c))}
    others = [c for c in records.columns if c not in ends]
    members = next((c for c in others if _lists_members(records, c, known)), None)
    if members is not None and len(others) > 1:
        return _by_group(records, members, others, ends, known)
    key = records.key_column(known, others)
    if key is None and others and not records.is_numeric(others[0]):
        key = others[0]
    if key is None:
        raise source.no_table("no column names the assets; give a column of assets and a column of groups or budgets")
    others.remove(key)
    if ticks := [c for c in others if _is_ticks(records, c, key)]:
        others = [c for c in others if c not in ticks]
    classes = [c for c in others if _is_classification(records, c)]
    ends = ends or _unnamed_budgets(records, [c for c in others if c not in classes], classes + ticks)
    _report_unused(records, [c for c in others if c not in classes and c not in ends])
    if not (ticks or classes or ends):
        raise source.no_table("there are no groups or budgets; add a column such as sector, or one called target")
    source.reading.layout = "a row for each asset"
    return _by_asset(records, key, classes, ends) + _from_ticks(records, key, ticks)


def _end_of(records: Records, column: int) -> str | None:
    label = records.header[column]
    if mentions(label, _NOT_BUDGETS) or not (records.is_numeric(column) or plain(label) in BUDGET_WORDS - {"budget"}):
        return None
    if plain(label) not in BUDGET_WORDS and _is_ticks(records, column, None):
        return None  # Min Vol, Large Cap
    for end, vocabulary in (("min", words.LOWEST), ("max", words.HIGHEST), ("target", words.TARGET | {"risk"})):
        if mentions(label, vocabulary):
            return end
    return None


def _unnamed_budgets(records: Records, spare: list[int], classes: list[int]) -> dict[int, str]:
    numeric = [c for c in spare if records.is_numeric(c)]
    if len(numeric) != 1:
        return {}
    if classes and records.header[numeric[0]]:
        return {}
    records.source.warn(f"the numbers under {quoted(records.label(numeric[0]))} were read as target shares of risk")
    return {numeric[0]: "target"}


def _report_unused(records: Records, columns: list[int]) -> None:
    numeric = [c for c in columns if records.is_numeric(c) and plain(records.header[c]) not in words.ROW_NUMBER]
    if numeric:
        names = listed(map(records.label, numeric))
        records.source.warn(
            f"the numbers under {names} were not used; a column of budgets is called target, min or max"
        )
    if text := [records.label(c) for c in columns if c not in numeric]:
        records.source.note(f"Left out, as not a classification: {listed(text)}.")


def _is_classification(records: Records, column: int) -> bool:
    label, cells = records.header[column], [cell for cell in records.cells(column) if cell]
    if mentions(label, words.GROUP) or plain(label) in ("budget", "currency"):
        return not records.is_numeric(column) or all(cell.isdigit() for cell in cells)
    if records.is_numeric(column) or plain(label) in words.REMARK or spelling(cells[0]):
        return False
    return len(set(cells)) < len(cells) or (plain(label) not in words.ASSET and len(records.columns) == 2)


def _split(cell: str, known: Labels) -> list[str]:
    """Names in one cell. Spaces part them only if nothing else does, and the cell is not itself a name."""
    if known.find(cell):
        return [cell]
    parts = [part.strip(" '\"") for part in re.split(r"[;,|]", cell.strip("[]"))]
    if len(parts) == 1 and (not known.names or any(map(known.find, cell.split()))):
        parts = cell.split()
    return [part for part in parts if part]


def _lists_members(records: Records, column: int, known: Labels) -> bool:
    if records.is_numeric(column) and not known.names:
        return False
    lists = [names for cell in records.cells(column) if len(names := _split(cell, known)) > 1]
    if plain(records.header[column]) in words.MEMBERS:
        return bool(lists)
    return any(all(map(known.find, names)) for names in lists)


def _by_group(records: Records, members: int, others: list[int], ends: dict[int, str], known: Labels) -> list[Group]:
    spare = [c for c in others if c != members]
    texts = [c for c in spare if not records.is_numeric(c) and plain(records.header[c]) not in words.REMARK] or spare
    key = max(texts, key=lambda c: (len(set(records.cells(c))), mentions(records.header[c], words.GROUP | {"name"})))
    spare.remove(key)
    ends = ends or _unnamed_budgets(records, spare, [])
    _report_unused(records, [c for c in spare if c not in ends])
    records.source.reading.layout = "a row for each group"
    names = records.cells(key)
    if "" in names:
        raise records.source.fault(f"{records.where(names.index(''))} has no name for its group; give it one")
    check_labels(names, f"the column {quoted(records.label(key))}", records.source)
    cells = records.cells(members)
    groups = [Group(name, records.label(key), _split(cell, known)) for name, cell in zip(names, cells, strict=True)]
    values = _fractions(records, list(ends), [])
    for k, end in enumerate(ends.values()):
        for row, group in enumerate(groups):
            _set_end(group, end, values[row, k], records.where(row), records.source)
    return groups


def _fractions(records: Records, columns: list[int], classes: list[int]) -> Array:
    numbers = records.numbers(columns)
    totals = [total for values in numbers.values.T for total in _totals(records, values, classes).values()]
    return budget_fractions(numbers, totals, records.source).reshape(len(records.rows), len(columns))


def _totals(records: Records, values: Array, classes: list[int]) -> dict[int | None, float]:
    """What the values sum to if they are the assets' (None), and if they are the groups' of each column they fit."""
    totals: dict[int | None, float] = {None: float(np.nansum(values))}
    for column in classes:
        given = {(cell, value) for cell, value in zip(records.cells(column), values, strict=True) if value == value}
        if len(given) == len(dict(given)) and not any(cell.casefold() in _NO_GROUP for cell, _ in given):
            totals[column] = float(sum(dict(given).values()))
    return totals


def _by_asset(records: Records, key: int, classes: list[int], ends: dict[int, str]) -> list[Group]:
    assets, source = records.cells(key), records.source
    groups: dict[tuple[int | None, str], Group] = {}
    for column in classes:
        for asset, cell in zip(assets, records.cells(column), strict=True):
            for name in _group_names(cell):
                group = groups.setdefault((column, name), Group(name, records.label(column), []))
                group.assets += [asset] if asset else []
    values = _fractions(records, list(ends), classes)
    for k, (column, end) in enumerate(ends.items()):
        owner = _owner(records, key, column, values[:, k], classes)
        if owner is None:
            check_labels([asset for asset in assets if asset], f"the column {quoted(records.label(key))}", source)
        for row in np.flatnonzero(~np.isnan(values[:, k])).tolist():
            name = assets[row] if owner is None else records.grid.rows[records.rows[row]][owner]
            if not name or (owner is not None and (owner, name) not in groups):
                raise source.fault(f"{records.where(row)} has a budget, but not one asset or group for it; name one")
            group = groups.setdefault((owner, name), Group(name, None, [name]))
            _set_end(group, end, values[row, k], records.where(row), source)
    return list(groups.values())


def _group_names(cell: str) -> list[str]:
    """A comma is part of many a sector's name, so only ; and | part several."""
    return [name for part in re.split("[;|]", cell) if (name := part.strip()).casefold() not in _NO_GROUP]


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
        records.source.note(f"The budgets under {label} are each asset's own.")
        return None
    owner = (whole or fitting or sorted(classes, key=lambda c: (c > column, abs(c - column))))[0]
    reading = f"budgets under {label} are those of the groups under {quoted(records.label(owner))}"
    if may_be_assets and not whole:
        records.source.warn(
            f"the {reading}; if they are each asset's own, call the column 'asset {records.label(column)[:40]}'"
        )
    else:
        records.source.note(f"The {reading}.")
    return owner


def _set_end(group: Group, end: str, value: float, where: str, source: Source) -> None:
    if not np.isnan(value) and group.ends.setdefault(end, float(value)) != value:
        raise source.fault(
            f"{quoted(group.name)} has the {end} {group.ends[end]:g}, and then {value:g} on {where}; give it one, "
            f"or call the column 'asset {end}' if the budgets are each asset's own"
        )


def _end_row(cell: str) -> str | None:
    vocabularies = (("target", words.TARGET | {"risk budget"}), ("min", words.LOWEST), ("max", words.HIGHEST))
    is_ticker = cell.isupper() and len(cell) <= 4
    return next((end for end, vocabulary in vocabularies if plain(cell) in vocabulary and not is_ticker), None)


def _is_ticks(records: Records, column: int, key: int | None) -> bool:
    rows = [records.grid.rows[r] for r in records.rows]
    cells = {row[column].casefold() for row in rows if not any(map(_end_row, row if key is None else [row[key]]))}
    return bool(records.header[column] and cells & _TICKS) and cells <= _TICKS | _BLANKS


def _from_ticks(records: Records, key: int, columns: list[int]) -> list[Group]:
    grid, assets = records.grid, records.cells(key)
    check_labels([records.header[c] for c in columns], "the header", records.source)
    groups = []
    for column in columns:
        ticked = [a for a, cell in zip(assets, records.cells(column), strict=True) if cell.casefold() in _TICKS]
        groups.append(Group(records.header[column], "group", [a for a in ticked if a and not _end_row(a)]))
    rows = [r for r, row in enumerate(grid.rows) if columns and _end_row(row[key])]
    if rows:
        cells = [grid.column(c, rows) for c in columns]
        numbers: Numbers = read_numbers(cells, lambda row, _: grid.where(rows[row]), records.source)
        values = budget_fractions(numbers, np.nansum(numbers.values, axis=1).tolist(), records.source)
        for r, row in zip(rows, values, strict=True):
            for group, value in zip(groups, row, strict=True):
                _set_end(group, _end_row(grid.rows[r][key]) or "", value, grid.where(r), records.source)
    return groups
