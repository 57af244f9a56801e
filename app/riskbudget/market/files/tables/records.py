"""A table with a row for each asset or group: finds its header, its rows and its column of names."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.date_spellings import spelling
from riskbudget.market.files.cells.grid import HEAD, Grid, Row, filled, is_comment
from riskbudget.market.files.cells.labels import Labels
from riskbudget.market.files.cells.numbers import Numbers, is_gap, is_number, read_numbers
from riskbudget.market.files.cells.vocabulary import mentions, plain
from riskbudget.market.files.preview import Role, columns_of
from riskbudget.market.files.source import Source
from riskbudget.market.wording import counted, quoted

BUDGET_WORDS = words.TARGET | words.LOWEST | words.HIGHEST


@dataclass(frozen=True)
class Records:
    grid: Grid
    header: Row  # empty cells if the file has none
    rows: list[int]
    percent_columns: set[int]
    source: Source

    @property
    def columns(self) -> list[int]:
        return [c for c in range(self.grid.width) if any(self.cells(c))]

    def cells(self, column: int) -> list[str]:
        return self.grid.column(column, self.rows)

    def label(self, column: int) -> str:
        return self.header[column] or f"column {column + 1}"

    def where(self, row: int) -> str:
        return self.grid.where(self.rows[row])

    def is_numeric(self, column: int) -> bool:
        given = [cell for cell in self.cells(column) if not is_gap(cell)]
        return bool(given) and 2 * sum(map(is_number, given)) >= len(given)

    def numbers(self, columns: list[int]) -> Numbers:
        return read_numbers(
            [self.cells(c) for c in columns],
            lambda row, k: f"{self.where(row)}, under {quoted(self.label(columns[k]))},",
            self.source,
        )

    def show(self, roles: Mapping[int, Role]) -> None:
        """Records the roles for the preview."""
        self.source.record(columns=columns_of(self.header, roles))

    def says_percent(self, columns: list[int]) -> bool:
        return not self.percent_columns.isdisjoint(columns)

    def key_column(self, known: Labels, among: list[int]) -> int | None:
        """The column that holds the most known names; with none known, the one whose header says so."""
        if given := self.grid.columns_given("asset"):
            return given[0] if given[0] in among else None
        among = [c for c in among if c not in self.grid.roles]
        matches = {c: len({known.find(cell) for cell in self.cells(c)} - {None}) for c in among}
        if any(matches.values()):
            return max(among, key=lambda c: (matches[c], plain(self.header[c]) in words.ASSET))
        for vocabulary in (words.TICKER, words.IDENTIFIER, words.NAME):
            for column in among:
                if plain(self.header[column]) in vocabulary:
                    return column
        return next((c for c in among if not self.is_numeric(c) and not mentions(self.header[c], words.GROUP)), None)


def without_preamble(grid: Grid, known: Labels) -> Grid:
    """From the header on, if the lines above it are details such as a fund's name, date and size."""
    widest = 0
    for r, row in enumerate([] if grid.has_header else grid.rows[:HEAD]):
        cells = [cell for cell in row if cell]
        is_header = sum(map(is_header_word, cells)) > 1 and not any(map(is_number, cells))
        if is_header and len(cells) > max(widest, 2) and not is_comment(row):
            return grid if r == 0 else replace(grid, rows=grid.rows[r:], lines=grid.lines[r:], lengths=grid.lengths[r:])
        if is_header or any(map(known.find, cells)):
            break
        widest = max(widest, len(cells))
    return grid


def read_records(grid: Grid, known: Labels, source: Source) -> Records:
    rows = [r for r, row in enumerate(grid.rows) if not is_comment(row)]
    header = 0 if grid.has_header else _header_row(grid, rows[:HEAD], known)
    labels = ("",) * grid.width if header is None else grid.rows[header]
    percent = {c for c, label in enumerate(labels) if words.says_percent(label)}
    below = rows if header is None else [r for r in rows if r > header]
    body = []
    for r in below:
        row = grid.rows[r]
        cells = [cell for cell in row if cell]
        if any(map(known.find, cells)) and row != labels:
            body.append(r)
        elif all(is_gap(cell) or (words.says_percent(cell) and not is_number(cell)) for cell in cells):
            percent |= {c for c, cell in enumerate(row) if words.says_percent(cell)}  # a row of units
        elif row != labels and not _is_footer(cells):
            body.append(r)
    source.show_table(grid, header, {})
    source.show_rows(grid, header, body)
    if not body:
        raise source.no_table("no_rows", "the file has no rows below its header")
    if skipped := len(grid.rows) - len(body) - (header is not None):
        source.note("titles_left_out", "Left out {rows} of titles, notes or totals.", rows=counted(skipped, "row"))
    if header is not None and (long := next((r for r in body if any(grid.rows[r][grid.lengths[header] :])), None)):
        raise source.fault(
            "row_too_long",
            "{where} has {cells} cells, but the header has {header}; name every column, "
            "and put quotes around a cell that holds the separator",
            where=grid.where(long),
            cells=grid.lengths[long],
            header=grid.lengths[header],
        )
    return Records(grid, labels, body, percent, source)


def _is_footer(cells: list[str]) -> bool:
    if any(map(words.is_summary, cells)):
        return all(words.is_summary(cell) or is_number(cell) for cell in cells)
    is_prose = len(cells) == 1 and (" " in cells[0] or ":" in cells[0])
    return is_prose or (len(cells) == 2 and (cells[0].endswith(":") or plain(cells[0]) in words.REMARK))


def _header_row(grid: Grid, rows: list[int], known: Labels) -> int | None:
    """The row most like a header, among those above the first that holds a known name or a fraction."""
    usual = Counter(filled(grid.rows[r]) for r in rows).most_common(1)[0][0] if rows else 0
    best, best_claim = None, (0, False)
    for r in rows:
        row = grid.rows[r]
        cells = [cell for cell in row if cell]
        named = sum(map(is_header_word, cells))
        if row == ("", "0"):  # pandas writes this above a Series with no name
            return r
        is_data = any(known.find(cell) or is_number(cell) for cell in cells)
        if is_data and named < 2 and len(cells) > 1 and not _is_detail(cells, known, usual):
            break
        is_title = len(cells) == 1 and (row[0] or usual > 2)  # but a corner may be empty beside one column
        if is_title or any(map(spelling, cells)) or (is_data and named < 2):
            continue
        claim = (named + 1, len(cells) >= usual)
        if claim > best_claim:
            best, best_claim = r, claim
        if named >= 2 and len(cells) >= usual:
            break
    return best


def _is_detail(cells: list[str], known: Labels, usual: int) -> bool:
    """A line above the table such as `Rows:, 20`."""
    return len(cells) == 2 and not known.find(cells[0]) and cells[1].isdigit() and (usual > 2 or ":" in cells[0])


def is_header_word(cell: str) -> bool:
    if plain(cell) in words.ASSET | words.MEMBERS:
        return True
    return len(cell) < 30 and mentions(cell, BUDGET_WORDS | words.GROUP | words.EXPECTED)
