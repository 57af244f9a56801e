"""The one reader: a file's bytes to what it holds, with the record of how it was read."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from riskbudget.errors import InputError
from riskbudget.market.files import sheet_choice
from riskbudget.market.files.cells.date_spellings import forget_spellings
from riskbudget.market.files.cells.grid import Grid
from riskbudget.market.files.containers.archives import Unpacked, unpacked
from riskbudget.market.files.containers.sheets import Sheet, text_of, text_sheet, workbook_sheets
from riskbudget.market.files.content import Content, summarise
from riskbudget.market.files.history.body import date_column
from riskbudget.market.files.history.joining import Piece, joined
from riskbudget.market.files.history.layouts import panel_of_grid, panel_of_table
from riskbudget.market.files.history.meaning import series_of
from riskbudget.market.files.history.panel import Panel
from riskbudget.market.files.history.plain import plain_table
from riskbudget.market.files.history.split_dates import with_whole_dates
from riskbudget.market.files.instructions import as_instructed, with_way_out
from riskbudget.market.files.positions.known import Known
from riskbudget.market.files.positions.statement import read_accounts
from riskbudget.market.files.preview import sample_of
from riskbudget.market.files.source import File, NoTableError, Source
from riskbudget.market.files.tables.assumptions import read_assumptions
from riskbudget.market.files.tables.expected import read_expected_returns
from riskbudget.market.files.tables.group import Group
from riskbudget.market.files.tables.groups import read_groups
from riskbudget.market.files.tables.kinds import table_kind
from riskbudget.market.files.tables.matrix import checked_covariance, find_matrix, read_covariance
from riskbudget.market.wording import counted, listed, quoted
from riskbudget.model.arrays import Array

_OF_POSITIONS = ("holdings", "benchmark")
_MOST_ASSUMPTION_FILES = 3  # returns, volatilities and correlations
_MOST_BESIDE_CORRELATIONS = 12  # rows or columns of other figures


def read_files(files: Sequence[File], source: Source, known: Known | None = None) -> Content:
    """Several files, or an archive of several, are read as one table.

    `known` holds the assets of the other parts, which help to find the column of names.
    """
    members = unpacked(files, source)
    known = known or Known()
    try:
        found = _read_one(members[0], known, source) if len(members) == 1 else _read_several(members, source)
    except NoTableError as error:
        raise with_way_out(error, source) from None
    finally:
        forget_spellings()
    content = _content_of(found, source) if isinstance(found, Panel) else found
    summarise(content, source)
    return content


def _wants_market_data(source: Source) -> bool:
    is_for_risk = source.reading.part in ("file", "factor_returns")
    return is_for_risk and source.options.kind not in ("groups", "expected_returns")


def _read_one(file: Unpacked, known: Known, source: Source) -> Content | Panel:
    text = text_of(file, source)
    if text is not None and _wants_market_data(source) and (table := plain_table(text, source)):
        return panel_of_table(table)
    sheets = _sheets(file, text, source)
    if sheets[0].name is not None and source.options.sheet:
        sheets = [sheet_choice.asked_for(sheets, source.options.sheet, source)]
    sheets = [sheet for sheet in sheets if sheet.visible] or sheets
    source.record(sample=sample_of(sheets[0].grid))
    if assumptions := _assumptions([sheet.grid for sheet in sheets], source):
        return assumptions
    tables = sheet_choice.with_tables(sheets, lambda sheet: _holds_table(sheet.grid, known, source))
    if sheet := sheet_choice.likeliest(tables, source):
        source.reading.sheet = sheet.name
        source.record(sample=sample_of(sheet.grid))
        return _read_grid(sheet.grid, known, source, [other for other in sheets if other is not sheet])
    if panel := _one_asset_a_sheet(tables, source):
        return panel
    raise sheet_choice.unsettled(tables, source)


def _sheets(file: Unpacked, text: bytes | None, source: Source) -> list[Sheet]:
    sheets = workbook_sheets(file.data, source) if text is None else [text_sheet(text, source)]
    if not (sheets := [sheet for sheet in sheets if sheet.grid.rows]):
        raise source.no_table("empty_file", "the file is empty; export it again")
    return sheets


def _read_several(files: list[Unpacked], source: Source) -> Content | Panel:
    names = [file.name or f"file {number}" for number, file in enumerate(files, 1)]
    if not _wants_market_data(source):
        raise source.fault(
            "several_files",
            "there are several files ({names}); send one CSV file or Excel workbook",
            names=listed(names),
        )
    earlier = len(source.warnings)
    stems = Counter(source.for_file(name).file_stem for name in names)
    pieces, others, refusals = list[Piece](), list[str](), list[InputError]()
    for file, name in zip(files, names, strict=True):
        own = source.for_file(name)
        try:
            found = _read_one(file, Known(), own)
        except NoTableError as error:
            source.warn(
                "file_left_out",
                "{name} was left out: {cause}",
                name=quoted(name),
                cause=error.errors[0].message.section("message"),
            )
            continue
        except InputError as error:
            refusals.append(error)
            if len(files) > _MOST_ASSUMPTION_FILES:
                raise
            continue
        if isinstance(found, Panel):
            pieces.append(Piece(_folder_of(name) if stems[own.file_stem] > 1 else own.file_stem, found))
            source.adopt(own)
        else:
            others.append(name)
    if (others or refusals) and (assumptions := _assumptions_in_files(files, trial := source.trial())):
        del source.warnings[earlier:]  # they are about each file read alone
        source.adopt(trial)
        return assumptions
    if refusals:
        raise refusals[0]
    if len(pieces) <= len(others):
        raise source.fault(
            "not_histories",
            "{names} holds no prices or returns; send only histories together",
            names=listed(others or names),
        )
    if others:
        source.warn(
            "other_files_left_out", "{names} holds no prices or returns, and was left out", names=listed(others)
        )
    source.reading.layout = f"{counted(len(pieces), 'file')}, lined up by date"
    source.reading.sheet = None
    return joined(pieces, source)


def _folder_of(path: str) -> str:
    """What tells `AAPL/prices.csv`, or `ticker=AAPL/part-0.parquet`, from other files of the same name."""
    return re.split(r"[/\\]", path)[-2:][0].rpartition("=")[2]


def _assumptions_in_files(files: list[Unpacked], source: Source) -> Content | None:
    if len(files) > _MOST_ASSUMPTION_FILES:
        return None
    grids = list[Grid]()
    for file in files:
        with suppress(InputError):
            grids += [sheet.grid for sheet in _sheets(file, text_of(file, source), source)]
    return _assumptions(grids, source)


def _assumptions(grids: list[Grid], source: Source) -> Content | None:
    if source.reading.part != "file" or source.options.kind not in (None, "covariance"):
        return None
    if source.options.date_format or any(date_column(grid) is not None for grid in grids):
        return None  # a workbook of prices, with statistics worked out from them
    with suppress(InputError):  # what the user said may be about only one of the tables
        grids = [as_instructed(grids[0], source), *grids[1:]] if grids else []
    found = read_assumptions(grids, source)
    return Content(covariance=found.covariance, expected_returns=found.expected_returns) if found else None


def _one_asset_a_sheet(sheets: list[Sheet], source: Source) -> Panel | None:
    if not _wants_market_data(source):
        return None
    trial, pieces = source.trial(), []
    for sheet in sheets:
        own = trial.for_piece(sheet.name or "")
        grid = as_instructed(sheet.grid, own)
        if date_column(grid) is None or not (panel := panel_of_grid(grid, own)).is_unnamed:
            return None
        trial.adopt(own)
        pieces.append(Piece(sheet.name or "", panel))
    source.adopt(trial)
    source.reading.layout = f"{counted(len(pieces), 'sheet')}, lined up by date"
    return joined(pieces, source)


def _holds_table(grid: Grid, known: Known, source: Source) -> bool:
    """Whether the sheet holds what this part is for, even if it would then be refused."""
    is_market_data = find_matrix(grid) is not None or table_kind(grid) is None
    if _wants_market_data(source):
        if not is_market_data:
            return False
    elif is_market_data and date_column(grid) is not None:
        return False
    elif source.reading.part in _OF_POSITIONS and known.labels.names:
        return any(known.find(cell) for row in grid.rows for cell in row)
    try:
        content = _read_grid(grid, known, source.trial())
    except InputError as error:
        return not isinstance(error, NoTableError)
    if isinstance(content, Panel) or source.reading.part == "file" or not known.labels.names:
        return True
    labels = [*(content.expected_returns or ()), *(asset for group in content.groups for asset in group.assets)]
    return any(map(known.labels.find, labels)) or table_kind(grid) == "groups"


def _read_grid(grid: Grid, known: Known, source: Source, other_sheets: Sequence[Sheet] = ()) -> Content | Panel:
    part, kind = source.reading.part, source.options.kind
    if part in _OF_POSITIONS:
        beside = [sheet for sheet in other_sheets if date_column(sheet.grid) is None]
        grids = [replace(sheet.grid, unit=f"sheet {quoted(sheet.name or '')}, row") for sheet in beside]
        return Content(accounts=read_accounts(grid, grids, known, source))
    grid = as_instructed(grid, source)
    if part == "factor_returns":
        return panel_of_grid(with_whole_dates(grid, source), source)
    if part != "file":
        kind = "expected_returns" if part == "expected_returns" else "groups"
    if kind in (None, "covariance") and (corner := find_matrix(grid)):
        return Content(covariance=read_covariance(grid, *corner, source))
    if kind not in ("groups", "expected_returns"):
        grid = with_whole_dates(grid, source)
    kind = kind or table_kind(grid)
    if kind == "groups":
        return Content(groups=read_groups(grid, known.labels, source))
    if kind == "expected_returns":
        return Content(expected_returns=read_expected_returns(grid, known.labels, source))
    return panel_of_grid(grid, source)


def _content_of(panel: Panel, source: Source) -> Content:
    if panel.dates is None and source.options.kind in (None, "covariance") and _is_symmetric(panel.values):
        return Content(covariance=checked_covariance(panel.assets, panel.values, panel.percent, source))
    if source.options.kind == "covariance":
        raise source.no_table(
            "no_covariance", "no covariance was found; put the same assets' names across the top and down the side"
        )
    if panel.dates is None:
        if _holds_correlations(panel.values):
            raise source.fault(
                "correlations_without_names",
                "a correlation matrix stands among these numbers, so they are no history; in a first column, "
                "label its rows with the assets' names, and the other rows return and volatility",
            )
        source.warn("no_dates", "there are no dates, so the rows were taken to be oldest first")
    groups: dict[tuple[str, str], Group] = {}
    for classification, by_asset in panel.classes.items():
        for asset, name in by_asset.items():
            groups.setdefault((classification, name), Group(name, classification, [])).assets.append(asset)
    return Content(series=series_of(panel, source), groups=list(groups.values()))


def _is_symmetric(values: Array) -> bool:
    """So a covariance with names only across the top, since no history is."""
    is_square = values.shape[0] == values.shape[1]
    return is_square and bool(np.all(np.isclose(values, values.T, rtol=1e-3, atol=0) | np.isnan(values + values.T)))


def _holds_correlations(values: Array) -> bool:
    size = min(values.shape)
    starts = range(max(values.shape) - size + 1) if max(values.shape) < size + _MOST_BESIDE_CORRELATIONS else ()
    squares = (values[k : k + size] if len(values) > size else values[:, k : k + size] for k in starts)
    return size > 1 and any(np.all(np.diag(square) == 1) and _is_symmetric(square) for square in squares)
