"""The fast way through a large, plain history: its first lines show the layout, and a CSV library reads the rest.

Plain means that below the header each line has a date and the same number of cells. Any other file is read as a grid.
"""

from __future__ import annotations

import re
from dataclasses import replace

from riskbudget.errors import InputError
from riskbudget.market.files.cells.dates import any_spelling
from riskbudget.market.files.cells.grid import Grid
from riskbudget.market.files.cells.numbers import proves_points
from riskbudget.market.files.containers.spaced import SPACES
from riskbudget.market.files.containers.text import as_utf8, dialect_of, text_grid
from riskbudget.market.files.history.blocks import date_blocks
from riskbudget.market.files.history.body import Body, date_column, dated_body
from riskbudget.market.files.history.columns import Table, table_of
from riskbudget.market.files.history.split_dates import with_whole_dates
from riskbudget.market.files.preview import sample_of
from riskbudget.market.files.source import Source

FEWEST_BYTES = 2**20  # a smaller file is read as a grid in well under a second

_HEAD_LINES = 60
_HEAD = re.compile(rb"(?:[^\n]*+\n){%d}" % _HEAD_LINES)
_LONGEST_HEAD = 2**24
_FEWEST_HEAD_ROWS = 20
_ROW_COST = 2  # in cells, for the indices that sort a long table


def plain_table(text: bytes, source: Source) -> Table | None:
    if len(text) < FEWEST_BYTES or source.options.has_instructions:
        return None
    trial = source.trial()
    try:
        table = _plain_table(text, trial)
    except (InputError, UnicodeError):
        return None  # the grid names the fault, with the whole file to go by
    if table is None:
        return None
    source.adopt(trial)
    return replace(table, source=source)


def _plain_table(text: bytes, source: Source) -> Table | None:
    from riskbudget.market.files.containers.arrow_store import arrow_store  # slow to import

    dialect = dialect_of(text, source)
    if dialect.separator == SPACES:
        return None
    text = as_utf8(text, dialect)
    if not (head := _HEAD.match(text, endpos=_LONGEST_HEAD)) or re.search(rb"\r(?!\n)", head[0]):
        return None
    grid = text_grid(head[0], source, replace(dialect, encoding="utf-8"))
    source.record(sample=sample_of(grid))
    if not (body := _plain_body(grid, source)) or body.key is None:
        return None
    first_line = grid.lines[body.rows[0]]
    start = sum(len(line) + 1 for line in head[0].split(b"\n")[: first_line - 1])
    end = len(text)
    while text[end - 1] in b"\r\n":
        end -= 1
    lines = text.count(b"\n", start, end) + 1
    if lines * (grid.width + _ROW_COST) > source.options.max_cells:
        return None
    has_points = proves_points([grid.rows[r] for r in body.rows[:_FEWEST_HEAD_ROWS]], source)
    store = arrow_store(memoryview(text)[start:end], dialect.separator, grid.width, first_line, has_points)
    if store is None or len(store) != lines:  # an empty line, or a cell of several, would upset the lines' numbers
        return None
    table = table_of(grid, body, source, store)
    return table if all(map(any_spelling, table.coded(body.key).labels)) else None


def _plain_body(grid: Grid, source: Source) -> Body | None:
    if len(grid.rows) < _FEWEST_HEAD_ROWS or with_whole_dates(grid, source) is not grid:
        return None
    key = date_column(grid)
    if key is None or date_blocks(grid, key):
        return None
    body = dated_body(grid, key, source)
    is_unbroken = body.rows == list(range(body.rows[0], len(grid.rows)))
    return body if is_unbroken and len(body.rows) >= _FEWEST_HEAD_ROWS else None
