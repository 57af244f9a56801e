"""What a table holds, when the user has not said."""

from __future__ import annotations

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.grid import Grid, filled, is_comment, spread
from riskbudget.market.files.cells.labels import Labels
from riskbudget.market.files.cells.numbers import is_gap, is_number
from riskbudget.market.files.history.body import date_column, date_row
from riskbudget.market.files.source import FileKind
from riskbudget.market.files.tables.expected import upright
from riskbudget.market.files.tables.records import BUDGET_WORDS, without_preamble


def table_kind(grid: Grid) -> FileKind | None:
    """Whether a file that was not announced lists groups or expected returns; None for a history."""
    if not set(grid.roles.values()).isdisjoint(("group", "target", "min", "max", "expected_return")):
        return "expected_returns" if grid.columns_given("expected_return") else "groups"
    if date_column(grid) is not None or date_row(grid) is not None:
        return None
    grid = upright(without_preamble(grid, Labels([])))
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
