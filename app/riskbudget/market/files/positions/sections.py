"""A sheet to its tables. A header is a row of words that stands over numbers."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

from riskbudget.market.files.cells.grid import HEAD, Grid, Row, filled, is_comment
from riskbudget.market.files.cells.numbers import is_gap, is_number
from riskbudget.market.files.instructions import NO_HEADER
from riskbudget.market.files.positions.headers import is_header_word
from riskbudget.market.files.positions.known import Known

_REACH = 6  # rows of units or headings, which may stand between a header and its first numbers


@dataclass(frozen=True, eq=False)
class Section:
    grid: Grid
    header: int | None
    rows: range  # below the header

    @property
    def labels(self) -> Row:
        return ("",) * self.grid.width if self.header is None else self.grid.rows[self.header]

    @property
    def start(self) -> int:
        return self.rows.start if self.header is None else self.header

    @property
    def where(self) -> str:
        return self.grid.where(self.start)

    @property
    def title(self) -> str:
        """The name that starts each of its rows, or else a lone cell just above it."""
        rows = self.grid.rows
        if _is_prefixed(self.grid, self.header):
            return self.labels[0]
        above = rows[self.start - 1] if self.start else ()
        return "".join(above) if filled(above) == 1 else ""


def sections_of(grid: Grid, known: Known, given_header: int | None = None) -> list[Section]:
    """Every row is in one. Rows under no header are sections too."""
    if given_header == NO_HEADER:
        return [Section(grid, None, range(len(grid.rows)))]
    headers = set(_headers(grid, known))
    if given_header is not None:
        first_numbers = _next_numbers(grid, given_header) or given_header
        headers = {r for r in headers if not given_header < r <= first_numbers} | {given_header}
    sections = []
    for start, stop in pairwise(sorted({0, *headers, len(grid.rows)})):
        if start not in headers:
            sections.append(Section(grid, None, range(start, stop)))
            continue
        end = stop
        if _is_prefixed(grid, start):
            end = next((r for r in range(start, stop) if grid.rows[r][0] != grid.rows[start][0]), stop)
        sections.append(Section(grid, start, range(start + 1, end)))
        if end < stop:
            sections.append(Section(grid, None, range(end, stop)))
    return sections


def has_number(row: Row) -> bool:
    return any(map(is_number, filter(None, reversed(row))))


def follows_a_break(grid: Grid, r: int) -> bool:
    """Whether an empty line or a row of words is above it."""
    return r == 0 or grid.lines[r] > grid.lines[r - 1] + 1 or not has_number(grid.rows[r - 1])


def _is_prefixed(grid: Grid, header: int | None) -> bool:
    """Whether each row starts with the name of its table."""
    if header is None or header + 1 == len(grid.rows):
        return False
    return grid.rows[header][0] == grid.rows[header + 1][0] != ""


def _headers(grid: Grid, known: Known) -> Iterator[int]:
    """Of several rows of words over the same numbers, the one most like a header."""
    rivals: dict[int, list[int]] = {}
    seen: set[Row] = set()
    for r, row in enumerate(grid.rows):
        if row in seen or ((r < HEAD or not has_number(row)) and _may_be_header(grid, r, known)):
            rivals.setdefault(_next_numbers(grid, r) or r, []).append(r)
            seen |= {row} if _header_words(row) else set()
    for below, rows in rivals.items():
        width = filled(grid.rows[below])
        best = max(rows, key=lambda r: (*_likeness(grid.rows[r], width), r))
        # An empty table further up keeps its header, which ends the table before it.
        yield from (r for r in rows if r == best or (r < best and _header_words(grid.rows[r]) > 1))


def _likeness(row: Row, width: int) -> tuple[bool, bool, int]:
    return not is_comment(row), 2 * filled(row) > width, min(_header_words(row), 2)


def _header_words(row: Row) -> int:
    return sum(is_header_word(cell) for cell in row[:HEAD] if cell and not is_number(cell))


def _next_numbers(grid: Grid, r: int) -> int | None:
    below = range(r + 1, min(r + 1 + _REACH, len(grid.rows)))
    return next((k for k in below if has_number(grid.rows[k])), None)


def _may_be_header(grid: Grid, r: int, known: Known) -> bool:
    row = grid.rows[r]
    if row == ("", "0"):  # pandas writes this above a Series with no name
        return True
    if filled(row) == 1 and (row[0] or grid.width > 2):
        return False
    below = grid.rows[_next_numbers(grid, r) or r]
    numbers = [c for c, cell in enumerate(below) if cell and is_number(cell)]
    covered = sum(not is_gap(row[c]) and not is_number(row[c]) for c in numbers)
    header_words = _header_words(row)
    if any(is_number(cell) and under for cell, under in zip(row, below, strict=True) if cell):
        return header_words > 1 and 2 * covered > len(numbers)  # a year or a date may head a column
    if any(map(known.find, row)) and header_words < 2:
        return False
    if header_words > 1 and 2 * header_words >= filled(row) and not any(map(known.find, row)):
        return True
    if is_comment(row) or not covered or 2 * covered < len(numbers):
        return False
    return covered > 1 or header_words > 0 or follows_a_break(grid, r) or _is_prefixed(grid, r)
