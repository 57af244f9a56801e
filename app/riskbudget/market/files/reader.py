"""The one reader: a file's bytes to what it holds, with the record of how it was read."""

from __future__ import annotations

import copy
import re
from dataclasses import dataclass, field, replace

import numpy as np

from riskbudget.errors import InputError
from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.grid import Grid, filled, is_comment, spread
from riskbudget.market.files.cells.labels import Labels
from riskbudget.market.files.cells.numbers import is_gap, is_number
from riskbudget.market.files.containers.sheets import Sheet, sheets_of
from riskbudget.market.files.history.body import date_column, date_row, dated_body, undated_body
from riskbudget.market.files.history.meaning import series_of
from riskbudget.market.files.history.panel import read_panel
from riskbudget.market.files.source import FileKind, NoTableError, Source
from riskbudget.market.files.tables.expected import read_expected_returns, upright
from riskbudget.market.files.tables.group import Group
from riskbudget.market.files.tables.groups import read_groups
from riskbudget.market.files.tables.matrix import LabelledCovariance, checked_covariance, find_matrix, read_covariance
from riskbudget.market.files.tables.records import BUDGET_WORDS
from riskbudget.market.periods import date_text
from riskbudget.market.returns import Series
from riskbudget.market.wording import counted, listed, quoted
from riskbudget.model.arrays import Array

_SHEET_NAMES = {
    "file": r"price|return|covar|\bcov\b|\bnav\b|kurs|rendite",
    "budgets": r"budget|target|sector|group|class",
    "groups": r"sector|group|class",
    "expected_returns": r"expect|\bmu\b|forecast",
}
_MOST_SHEETS_TRIED = 20


@dataclass(frozen=True)
class Content:
    """One of these is given, and a history may come with groups."""

    series: Series | None = None
    covariance: LabelledCovariance | None = None
    expected_returns: dict[str, float] | None = None
    groups: list[Group] = field(default_factory=list)


def read_file(data: bytes, source: Source, known: Labels | None = None) -> Content:
    """`known` holds the assets of the other files, which help to find the column of names."""
    known = known or Labels([])
    sheets = [sheet for sheet in sheets_of(data, source) if sheet.grid.rows]
    if not sheets:
        raise source.fault("the file is empty; export it again")
    sheet = _choose_sheet(sheets, known, source)
    source.reading.sheet = sheet.name
    content = _read_grid(sheet.grid, known, source)
    _summarise(content, source)
    return content


def _choose_sheet(sheets: list[Sheet], known: Labels, source: Source) -> Sheet:
    if sheets[0].name is None:
        return sheets[0]
    names, option = [sheet.name or "" for sheet in sheets], source.option("sheet")
    if wanted := source.options.sheet:
        if name := Labels(names).find(wanted):
            return sheets[names.index(name)]
        if re.fullmatch("[1-9][0-9]?", wanted) and int(wanted) <= len(sheets):
            return sheets[int(wanted) - 1]
        raise source.fault(f"no sheet is called {quoted(wanted)}; set {option} to one of {listed(names)}", "sheet")
    tables = visible = [sheet for sheet in sheets if sheet.visible] or sheets
    if 1 < len(visible) <= _MOST_SHEETS_TRIED:
        tables = [sheet for sheet in visible if _holds_table(sheet.grid, known, source)] or visible[:1]
    if len(tables) == 1:
        return tables[0]
    named = [sheet for sheet in tables if re.search(_SHEET_NAMES[source.reading.part], sheet.name or "", re.I)]
    if not named and source.reading.part != "file":
        wanted = "expected_returns" if source.reading.part == "expected_returns" else "groups"
        named = [sheet for sheet in tables if _table_kind(sheet.grid) == wanted]
    choices = listed(sheet.name or "" for sheet in tables)
    if len(named) != 1:
        raise source.fault(f"several sheets hold a table; set {option} to one of {choices}", "sheet")
    source.warn(
        f"the sheet {quoted(named[0].name or '')} was read, as the likeliest; set {option} to choose from {choices}"
    )
    return named[0]


def _holds_table(grid: Grid, known: Labels, source: Source) -> bool:
    """Whether the sheet holds what this part is for, even if it would then be refused."""
    trial = replace(source, reading=copy.deepcopy(source.reading), warnings=[])
    part = source.reading.part
    is_market_data = find_matrix(grid) is not None or _table_kind(grid) is None
    if part == "file" and source.options.kind not in ("groups", "expected_returns"):
        if not is_market_data:
            return False
    elif is_market_data and date_column(grid) is not None:
        return False
    try:
        content = _read_grid(grid, known, trial)
    except InputError as error:
        return not isinstance(error, NoTableError)
    labels = [*(content.expected_returns or ()), *(asset for group in content.groups for asset in group.assets)]
    return part == "file" or not known.names or any(map(known.find, labels)) or _table_kind(grid) == "groups"


def _read_grid(grid: Grid, known: Labels, source: Source) -> Content:
    part, kind = source.reading.part, source.options.kind
    if part != "file":
        kind = "expected_returns" if part == "expected_returns" else "groups"
    if kind in (None, "covariance") and (corner := find_matrix(grid)):
        return Content(covariance=read_covariance(grid, *corner, source))
    kind = kind or _table_kind(grid)
    if kind == "groups":
        return Content(groups=read_groups(grid, known, source))
    if kind == "expected_returns":
        return Content(expected_returns=read_expected_returns(grid, known, source))
    return _read_history(grid, source)


def _table_kind(grid: Grid) -> FileKind | None:
    """Whether a file that was not announced lists groups or expected returns; None for a history."""
    if date_column(grid) is not None or date_row(grid) is not None:
        return None
    grid = upright(grid)
    rows = [row for row in grid.rows if filled(row) > 1 and not is_comment(row)]
    sample = [rows[r] for r in spread(range(len(rows) // 3, len(rows)), 20)]
    cells = [[row[c] for row in sample if not is_gap(row[c])] for c in range(min(grid.width, 50))]
    numeric = sum(2 * sum(map(is_number, column)) > len(column) for column in cells)
    texts = sum(map(bool, cells)) - numeric
    header = [cell for row in rows[:3] for cell in row[:50] if cell and not is_number(cell)]
    if not texts or len(rows) < 2 or any(words.plain(cell) in words.DATE for cell in header):
        return None
    if any(words.plain(cell) in BUDGET_WORDS or words.mentions(cell, words.TARGET) for cell in header):
        return "groups"
    if numeric and any(words.mentions(cell, words.EXPECTED) for cell in header) and numeric < 3:
        return "expected_returns"
    if texts > 1 or any(words.mentions(cell, words.GROUP) for cell in header[:2]):
        return "groups"
    return "expected_returns" if numeric == 1 else None


def _read_history(grid: Grid, source: Source) -> Content:
    key, across = date_column(grid), None
    if key is None and (across := date_row(grid)) is not None:
        grid, key = grid.transposed(across), 0
    if key is None:
        body = undated_body(grid, source)
        _refuse_unread_dates(grid, body.above, body.rows[0], source)
    else:
        body = dated_body(grid, key, source)
    panel = read_panel(grid, body, source)
    if panel.dates is None and source.options.kind in (None, "covariance") and _is_symmetric(panel.values):
        return Content(covariance=checked_covariance(panel.assets, panel.values, panel.percent, source))
    if source.options.kind == "covariance":
        raise source.no_table("no covariance was found; put the same assets' names across the top and down the side")
    if panel.dates is None:
        source.warn("there are no dates, so the rows were taken to be oldest first")
    if across is not None:
        source.reading.layout = "a column for each date"
    groups: dict[tuple[str, str], Group] = {}
    for classification, by_asset in panel.classes.items():
        for asset, name in by_asset.items():
            groups.setdefault((classification, name), Group(name, classification, [])).assets.append(asset)
    return Content(series=series_of(panel, source), groups=list(groups.values()))


def _is_symmetric(values: Array) -> bool:
    """So a covariance with names only across the top, since no history is."""
    is_square = values.shape[0] == values.shape[1]
    return is_square and bool(np.all(np.isclose(values, values.T, rtol=1e-3, atol=0) | np.isnan(values + values.T)))


def _refuse_unread_dates(grid: Grid, above: list[int], first: int, source: Source) -> None:
    """Without its dates, a file that is newest first would be read backwards."""
    for column, cell in enumerate(grid.rows[first]):
        is_text = not any(is_number(row[column]) for row in grid.rows[first : first + 20])
        is_named = any(words.plain(grid.rows[r][column]) in ("date", "dates", "datum", "datetime") for r in above)
        if is_named or (is_text and sum(map(str.isdigit, cell)) >= 4 and column == 0):
            raise source.fault(f"{grid.where(first)} has {quoted(cell)} where a date belongs; write it as 2024-01-31")


def _summarise(content: Content, source: Source) -> None:
    reading = source.reading
    if series := content.series:
        reading.rows, reading.columns = series.values.shape
        what = f"{counted(reading.rows, 'row')} of {(reading.kind or '').replace('_', ' ')}"
        what += f" in {reading.units}" if reading.units else ""
        what += f" for {counted(reading.columns, 'asset')}"
        what += "" if series.dates is None else f", {date_text(series.dates[0])} to {date_text(series.dates[-1])}"
    elif content.covariance:
        reading.rows = reading.columns = len(content.covariance.assets)
        what = f"a covariance of {counted(reading.rows, 'asset')}"
    elif content.expected_returns is not None:
        reading.rows, reading.columns = len(content.expected_returns), 1
        what = f"expected returns in {reading.units or 'fractions'} for {counted(reading.rows, 'asset')}"
    else:
        reading.rows = len({asset for group in content.groups for asset in group.assets})
        reading.columns = sum(group.classification is not None for group in content.groups)
        budgets = sum(bool(group.ends) for group in content.groups)
        what = (
            f"{counted(reading.columns, 'group')} and {counted(budgets, 'budget')} on {counted(reading.rows, 'name')}"
        )
    form = [
        f"sheet {quoted(reading.sheet)}" if reading.sheet else f"{reading.encoding} {reading.format}",
        f"{reading.separator}-separated" if reading.separator else "",
        "decimal commas" if reading.decimal == "comma" else "",
        (reading.date_order or "").replace("_", " "),
        reading.layout or "",
    ]
    reading.summary = f"Read {what} ({', '.join(filter(None, form))})."
