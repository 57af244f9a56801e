"""A table of groups and budgets, in any of the ways that people lay one out.

a row for each asset   its classifications in columns, and budgets for the asset or for one of its groups
a row for each group   its assets in one cell, side by side, ticked in columns, or in another file
a grid of ticks        a column for each group, and a row of targets
"""

from __future__ import annotations

import re

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.date_spellings import spelling
from riskbudget.market.files.cells.grid import Grid, filled, is_comment
from riskbudget.market.files.cells.labels import Labels, check_labels
from riskbudget.market.files.cells.numbers import is_number
from riskbudget.market.files.cells.vocabulary import mentions, plain
from riskbudget.market.files.preview import Role
from riskbudget.market.files.source import Source
from riskbudget.market.files.tables.asset_rows import column_fractions, groups_by_asset
from riskbudget.market.files.tables.expected import upright
from riskbudget.market.files.tables.group import Group, set_end
from riskbudget.market.files.tables.records import BUDGET_WORDS, Records, is_header_word, read_records, without_preamble
from riskbudget.market.files.tables.ticks import groups_from_ticks, is_ticks, ticked_headers
from riskbudget.market.wording import listed, quoted

_ENDS: dict[Role, frozenset[str]] = {"min": words.LOWEST, "max": words.HIGHEST, "target": words.TARGET}
_NOT_BUDGETS = frozenset({"weight", "weights", "price", "market", "mkt", "return", "returns", "shares"})


def read_groups(grid: Grid, known: Labels, source: Source) -> list[Group]:
    grid = without_preamble(grid, known)
    if grid.roles or not (tables := _two_tables(grid)):
        return _read_table(grid, known, source)
    source.note("two_tables", "The file holds two tables, and both were read.")
    return [group for table in tables for group in _read_table(table, known, source)]


def _two_tables(grid: Grid) -> tuple[Grid, Grid] | None:
    """A list of sectors with a small table of their budgets beside it, above it or below it."""
    headers = [r for r, row in enumerate(grid.rows) if filled(row) > 1 and any(map(is_header_word, row[:50]))]
    headers = [r for r in headers if not is_comment(grid.rows[r]) and not any(map(is_number, grid.rows[r]))]
    if not headers:
        return None
    labels = [plain(cell) for cell in grid.rows[headers[0]]]
    for column in range(2, min(grid.width - 1, 50)):
        is_apart = not any(row[column - 1] for row in grid.rows) and any(labels[:column])
        is_again = labels[column] in labels[:column] and mentions(labels[column], words.GROUP)
        if (is_apart or is_again) and all(
            sum(map(is_header_word, side)) > 1 for side in (labels[:column], labels[column:])
        ):
            return grid.block(slice(None), slice(column)), grid.block(slice(None), slice(column, None))
    for r in headers[1:]:
        named = sum(plain(cell) in words.ASSET | words.GROUP or mentions(cell, BUDGET_WORDS) for cell in grid.rows[r])
        is_header = named == filled(grid.rows[r]) or (named > 1 and grid.lines[r] > grid.lines[r - 1] + 1)
        if is_header and r > headers[0] + 2 and grid.rows[r] not in grid.rows[headers[0] : headers[0] + 3]:
            return grid.block(slice(r), slice(None)), grid.block(slice(r, None), slice(None))
    return None


def _read_table(grid: Grid, known: Labels, source: Source) -> list[Group]:
    records = read_records(upright(grid), known, source)
    source.reading.kind = "groups"
    ends = {c: end for c in records.columns if (end := _end_of(records, c))}
    others = [c for c in records.columns if c not in ends]
    if listing := _members_by_row(records, others, known):
        columns, members = listing
        return _by_group(records, columns, members, [c for c in others if c not in columns], ends)
    key = records.key_column(known, others)
    if key is None and others and not records.is_numeric(others[0]):
        key = others[0]
    if key is None:
        raise source.no_table(
            "no_asset_column", "no column names the assets; give a column of assets and a column of groups or budgets"
        )
    others.remove(key)
    if ticks := [c for c in others if is_ticks(records, c, key)]:
        others = [c for c in others if c not in ticks]
    classes = [c for c in others if _is_classification(records, c)]
    ends = ends or _unnamed_budgets(records, [c for c in others if c not in classes], classes + ticks)
    _report_unused(records, [c for c in others if c not in classes and c not in ends])
    if not (ticks or classes or ends):
        raise source.no_table(
            "no_groups", "there are no groups or budgets; add a column such as sector, or one called target"
        )
    source.reading.layout = "a row for each asset"
    records.show({key: "asset", **dict.fromkeys(classes + ticks, "group"), **ends})
    return groups_by_asset(records, key, classes, ends) + groups_from_ticks(records, key, ticks)


def _end_of(records: Records, column: int) -> Role | None:
    given = records.grid.roles
    if column in given or not _ENDS.keys().isdisjoint(given.values()):
        return given[column] if given.get(column) in _ENDS else None
    label = records.header[column]
    if plain(label) in ("risk", "risk weight") and records.is_numeric(column):
        return "target"
    is_plain = plain(label) in BUDGET_WORDS - {"budget", "cap", "share"}  # these three may head something else
    if plain(label) == "cap" or mentions(label, _NOT_BUDGETS) or not (is_plain or records.is_numeric(column)):
        return None
    if plain(label) not in BUDGET_WORDS and is_ticks(records, column, None):
        return None  # Min Vol, Large Cap
    return next((end for end, vocabulary in _ENDS.items() if mentions(label, vocabulary)), None)


def _unnamed_budgets(records: Records, spare: list[int], classes: list[int]) -> dict[int, Role]:
    numeric = [c for c in spare if records.is_numeric(c)]
    if len(numeric) != 1:
        return {}
    if classes and records.header[numeric[0]]:
        return {}
    records.source.warn(
        "targets_assumed",
        "the numbers under {label} were read as target shares of risk",
        label=quoted(records.label(numeric[0])),
    )
    return {numeric[0]: "target"}


def _report_unused(records: Records, columns: list[int]) -> None:
    numeric = [c for c in columns if records.is_numeric(c) and plain(records.header[c]) not in words.ROW_NUMBER]
    if numeric:
        names = listed(map(records.label, numeric))
        records.source.warn(
            "numbers_not_used",
            "the numbers under {labels} were not used; a column of budgets is called target, min or max, "
            "or is given that role in `{option}`",
            option=records.source.option("columns"),
            labels=names,
        )
    if text := [records.label(c) for c in columns if c not in numeric]:
        records.source.note("not_classifications", "Left out, as not a classification: {labels}.", labels=listed(text))


def _is_classification(records: Records, column: int) -> bool:
    if given := records.grid.columns_given("group"):
        return column in given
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
        # Beside a column of tickers, a fund's `Holdings` are the companies' names.
        has_tickers = any(plain(label) in words.TICKER - words.MEMBERS for label in records.header)
        return bool(lists) and not has_tickers
    return any(all(map(known.find, names)) for names in lists)


def _members_by_row(records: Records, columns: list[int], known: Labels) -> tuple[list[int], list[list[str]]] | None:
    """If each row is a group: the columns that give its assets, and those assets."""
    listing = next((c for c in columns if _lists_members(records, c, known)), None)
    if listing is not None and len(columns) > 1:
        return [listing], [_split(cell, known) for cell in records.cells(listing)]
    beside = [
        c for c in columns if 2 * filled(known.find(cell) or "" for cell in records.cells(c)) > filled(records.cells(c))
    ]
    lists = [[name for c in beside if (name := records.grid.rows[r][c])] for r in records.rows]
    if len(beside) < len(columns) and any(len(set(map(known.find, names)) - {None}) > 1 for names in lists):
        return beside, lists
    ticks = [c for c in columns if is_ticks(records, c, None)]
    if len(ticks) < len(columns) and sum(bool(known.find(records.header[c])) for c in ticks) > 1:
        return ticks, ticked_headers(records, ticks)
    return None


def _by_group(
    records: Records, listing: list[int], members: list[list[str]], spare: list[int], ends: dict[int, Role]
) -> list[Group]:
    texts = [c for c in spare if not records.is_numeric(c) and plain(records.header[c]) not in words.REMARK] or spare
    key = max(texts, key=lambda c: (len(set(records.cells(c))), mentions(records.header[c], words.GROUP | {"name"})))
    key = next((c for c in records.grid.columns_given("group") if c in spare), key)
    spare.remove(key)
    ends = ends or _unnamed_budgets(records, spare, [])
    _report_unused(records, [c for c in spare if c not in ends])
    records.source.reading.layout = "a row for each group"
    records.show({key: "group", **dict.fromkeys(listing, "asset"), **ends})
    names = records.cells(key)
    if "" in names:
        raise records.source.fault(
            "group_without_name", "{where} has no name for its group; give it one", where=records.where(names.index(""))
        )
    check_labels(names, f"the column {quoted(records.label(key))}", records.source)
    groups = [Group(name, records.label(key), assets) for name, assets in zip(names, members, strict=True)]
    values = column_fractions(records, list(ends), [])
    for k, end in enumerate(ends.values()):
        for row, group in enumerate(groups):
            set_end(group, end, values[row, k], records.where(row), records.source)
    return groups
