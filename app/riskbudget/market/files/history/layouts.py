"""A grid of dated values to a panel, whichever way it is laid out."""

from __future__ import annotations

from dataclasses import replace

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.dates import any_spelling, not_a_date
from riskbudget.market.files.cells.grid import HEAD, Grid
from riskbudget.market.files.cells.numbers import is_number
from riskbudget.market.files.history.blocks import Block, date_blocks
from riskbudget.market.files.history.body import date_column, date_row, dated_body, undated_body
from riskbudget.market.files.history.columns import Table, column_roles, table_of
from riskbudget.market.files.history.joining import Piece, joined
from riskbudget.market.files.history.long import long_panel
from riskbudget.market.files.history.panel import Panel
from riskbudget.market.files.history.split_dates import holds_years
from riskbudget.market.files.history.wide import wide_panel
from riskbudget.market.files.source import NoTableError, Source
from riskbudget.market.wording import listed, quoted


def panel_of_grid(grid: Grid, source: Source) -> Panel:
    if (key := date_column(grid)) is not None:
        if not grid.roles and (blocks := date_blocks(grid, key)):
            return _side_by_side(blocks, source)
        is_one_of_several = source.piece is not None
        if is_one_of_several and any_spelling(grid.rows[0][key]) and any(map(is_number, grid.rows[0][key + 1 :])):
            return _without_header(grid, key, source)
        return _dated(grid, key, source)
    if (across := date_row(grid)) is not None:
        panel = _dated(grid.transposed(across), 0, source)
        source.reading.layout = "a column for each date"
        return panel
    body = undated_body(grid, source)
    _refuse_unread_dates(grid, body.above, body.rows[0], source)
    return panel_of_table(table_of(grid, body, source))


def panel_of_table(table: Table) -> Panel:
    stamps, ticker, numeric = column_roles(table)
    table.show(numeric, ticker)
    if ticker is not None and stamps is not None:
        return long_panel(table, stamps, ticker, numeric)
    return wide_panel(table, stamps, numeric)


def _dated(grid: Grid, key: int, source: Source) -> Panel:
    return panel_of_table(table_of(grid, dated_body(grid, key, source), source))


def _without_header(grid: Grid, key: int, source: Source) -> Panel:
    """Among files that each hold one ticker, the file's name is all the header that is needed."""
    header = tuple("Date" if c == key else f"column {c + 1}" for c in range(grid.width))
    headed = replace(grid, rows=[header, *grid.rows], lines=[0, *grid.lines], lengths=[grid.width, *grid.lengths])
    panel = _dated(headed, key, source)
    if len(panel.assets) > 1:
        raise source.no_table(
            "no_header", "no header names the columns; add a row with the assets' names above the numbers"
        )
    return replace(panel.named(source.file_stem), is_unnamed=True) if panel.assets[0] in header else panel


def _side_by_side(blocks: list[Block], source: Source) -> Panel:
    pieces = []
    for number, block in enumerate(blocks, 1):
        name = block.name or f"block {number}"
        own = source.for_piece(name)
        try:
            panel = _dated(block.grid, block.key, own)
        except NoTableError:
            source.warn("block_without_values", "{name} had no values to read, and was left out", name=quoted(name))
            continue
        source.adopt(own)
        pieces.append(Piece(name, panel.named(name) if block.name and len(panel.assets) == 1 else panel))
    if not pieces:
        raise source.no_table(
            "no_header", "no header names the columns; add a row with the assets' names above the numbers"
        )
    panel = joined(pieces, source)
    if unnamed := [asset for asset in panel.assets if asset.startswith("block ")]:
        source.warn(
            "block_without_name",
            "the file does not name {names}; write each security's name above its dates",
            names=listed(unnamed),
        )
    source.reading.layout = "dates beside each asset, by which they were lined up"
    return replace(panel, is_unnamed=False)


def _refuse_unread_dates(grid: Grid, above: list[int], first: int, source: Source) -> None:
    """Without its dates, a file that is newest first would be read backwards."""
    for column, cell in enumerate(grid.rows[first]):
        is_text = not any(is_number(row[column]) for row in grid.rows[first : first + 20])
        is_named = any(words.plain(grid.rows[r][column]) in ("date", "dates", "datum", "datetime") for r in above)
        if is_named or (is_text and sum(map(str.isdigit, cell)) >= 4 and column == 0):
            raise not_a_date(grid.where(first), cell, source)
        if holds_years(grid.column(column, range(first, min(first + HEAD, len(grid.rows))))):
            raise source.fault(
                "years_without_months",
                "column {column} holds years, but no column beside it holds months that can be read; "
                "write the months as 1 to 12",
                column=column + 1,
            )
