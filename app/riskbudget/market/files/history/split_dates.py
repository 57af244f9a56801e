"""Dates that no one cell holds: columns for the year, month and day, or a row for each year and a column a month."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.date_spellings import month_named, spelling
from riskbudget.market.files.cells.grid import HEAD, Grid, Row, spread
from riskbudget.market.files.cells.vocabulary import plain
from riskbudget.market.files.source import Source

_YEAR = re.compile(r"(1[89]\d\d|20\d\d)(?:\.0|[年년])?", re.ASCII)
_SMALL_NUMBER = re.compile(r"[Mm]?(\d\d?)(?:\.0|[月日월일])?", re.ASCII)
_QUARTER = re.compile(r"[QqTt] ?([1-4])|([1-4])[QqTt]")
_EDGE = 8  # columns at either side, among which the year is looked for
_REACH = 2  # how far the month and the day may stand from the year
_FEWEST_ROWS = 3
_FEWEST_MONTH_COLUMNS = 6


def with_whole_dates(grid: Grid, source: Source) -> Grid:
    """The same grid, unless its dates are in parts."""
    if grid.columns_given("date"):
        return grid
    sample = [grid.rows[r] for r in spread(range(len(grid.rows)), HEAD)]
    edges = sorted({*range(min(_EDGE, grid.width)), *range(max(grid.width - _EDGE, 0), grid.width)})
    for year in edges:
        rows = [row for row in sample if _YEAR.fullmatch(row[year])]
        if not rows or any(spelling(rows[0][c]) for c in edges):
            continue
        if whole := _from_month_columns(grid, year, source):
            return whole
        if len(rows) < len(sample) // 2 and (filled := _with_every_year(grid, year)):
            rows = [row for r in spread(range(len(grid.rows)), HEAD) if _YEAR.fullmatch((row := filled.rows[r])[year])]
            if whole := _from_date_parts(filled, year, rows, source):
                return whole
        elif len(rows) >= max(_FEWEST_ROWS, len(sample) // 2) and (whole := _from_date_parts(grid, year, rows, source)):
            return whole
    return grid


def _with_every_year(grid: Grid, year: int) -> Grid | None:
    """Statistical tables write a year only beside its first month. None unless the column is like that."""
    first = next(r for r, row in enumerate(grid.rows) if _YEAR.fullmatch(row[year]))
    if year + 1 == grid.width or first + 1 == len(grid.rows) or not _month(grid.rows[first][year + 1]):
        return None
    rows, current = grid.rows[:first], ""
    for row in grid.rows[first:]:
        current = row[year] or current
        rows.append((*row[:year], current, *row[year + 1 :]) if _month(row[year + 1]) else row)
    return replace(grid, rows=rows)


def holds_years(cells: list[str]) -> bool:
    """Whether each year is repeated until the next, as beside a column of months."""
    years = [int(found[1]) for cell in cells if (found := _YEAR.fullmatch(cell))]
    return len(years) == len(cells) and {b - a for a, b in pairwise(years)} in ({0, 1}, {0, -1})


def _number(cell: str, most: int) -> int | None:
    match = _SMALL_NUMBER.fullmatch(cell)
    return int(match[1]) if match and 1 <= int(match[1]) <= most else None


def _month(cell: str) -> int | None:
    if quarter := _QUARTER.fullmatch(cell):
        return 3 * int(quarter[1] or quarter[2])
    return _number(cell, 12) or month_named(cell)


def _day(cell: str) -> int | None:
    return _number(cell, 31)


def _from_date_parts(grid: Grid, year: int, sample: list[Row], source: Source) -> Grid | None:
    first = next(r for r, row in enumerate(grid.rows) if _YEAR.fullmatch(row[year]))
    if first == 0:
        return None
    header = grid.rows[first - 1]
    near = [c for c in range(max(year - _REACH, 0), min(year + _REACH + 1, grid.width)) if c != year]
    near = [c for c in near if plain(header[c]) not in words.ASSET | words.ROW_NUMBER]

    def changes(column: int) -> int:
        cells = [row[column] for row in grid.rows[first : first + HEAD]]
        return sum(map(str.__ne__, cells, cells[1:]))

    def holding(part: Callable[[str], int | None]) -> list[int]:
        return [c for c in near if all(part(row[c]) for row in sample)]

    months = [c for c in holding(_month) if plain(header[c]) not in words.DAY]
    if not months:
        return None
    month = min(months, key=lambda c: (plain(header[c]) not in words.MONTH, abs(c - year), changes(c)))
    if len({row[month] for row in sample}) == 1 and plain(header[month]) not in words.MONTH:
        return None
    most_months = max(_month(row[month]) or 0 for row in sample)
    days = [c for c in holding(_day) if c != month]
    day = next((c for c in days if plain(header[c]) in words.DAY or max(_day(r[c]) or 0 for r in sample) > 12), None)
    is_quarter = day is None and most_months == 4 and len({row[year] for row in sample}) > 1
    months_a_step = 3 if is_quarter and plain(header[month]) not in words.MONTH else 1

    def date(row: Row) -> str:
        """As it was written, if a part is wrong, so that the fault is named."""
        found, number = _YEAR.fullmatch(row[year]), _month(row[month])
        if not found or not number:
            return " ".join(row[c] for c in sorted({year, month})).strip()
        return f"{found[1]}-{number * months_a_step:02}" + ("" if day is None else f"-{_day(row[day]) or 0:02}")

    def joined(r: int, row: Row) -> Row:
        if r < first - 1:
            return row
        cells = ["" if c in (month, day) else cell for c, cell in enumerate(row)]
        cells[year] = "Date" if row == header else date(row)
        return tuple(cells)

    parts = sorted(c + 1 for c in (year, month, day) if c is not None)
    source.note(
        "dates_from_parts", "The dates were put together from columns {columns}.", columns=", ".join(map(str, parts))
    )
    return replace(grid, rows=[joined(r, row) for r, row in enumerate(grid.rows)])


def _from_month_columns(grid: Grid, year: int, source: Source) -> Grid | None:
    """A fund's fact sheet: one asset, not twelve."""
    first = next(r for r, row in enumerate(grid.rows) if _YEAR.fullmatch(row[year]))
    header = grid.rows[first - 1] if first else ()
    months = {c: month for c, label in enumerate(header) if (month := month_named(label))}
    if len(set(months.values())) < max(_FEWEST_MONTH_COLUMNS, len(months)):
        return None
    dated = [
        (f"{found[1]}-{month:02}", row[c], grid.lines[r])
        for r, row in enumerate(grid.rows)
        if (found := _YEAR.fullmatch(row[year]))
        for c, month in months.items()
        if row[c]
    ]
    dated.sort()
    title = " ".join(cell for row in grid.rows[: first - 1] for cell in row if cell)
    rows: list[Row] = [(title, ""), ("Date", source.file_stem), *((date, value) for date, value, _ in dated)]
    lines = [1, grid.lines[first - 1], *(line for *_, line in dated)]
    source.note("months_across", "The file has a row for each year and a column for each month, so it is one asset.")
    start = 0 if title else 1
    return Grid(rows[start:], lines[start:], [2] * (len(rows) - start), grid.unit)
