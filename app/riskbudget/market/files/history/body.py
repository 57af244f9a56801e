"""Finds the column of dates and the rows of values among titles, headers and footers."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.date_spellings import spelling
from riskbudget.market.files.cells.dates import any_spelling, are_numeric_dates, not_a_date, numeric_spelling
from riskbudget.market.files.cells.grid import HEAD, Grid, Row, filled, is_comment, spread
from riskbudget.market.files.cells.numbers import is_gap, is_number
from riskbudget.market.files.cells.vocabulary import plain
from riskbudget.market.files.history.header import looks_like_values
from riskbudget.market.files.source import Source
from riskbudget.market.wording import counted, quoted

_MOST_WARNINGS = 5
_LONG_HEAD = 20_000  # rows
_DATE_PLACES = 4  # columns from the left, among which bare numbers may be the dates


@dataclass(frozen=True)
class Body:
    key: int | None  # the column of dates
    above: list[int]
    rows: list[int]


def date_column(grid: Grid) -> int | None:
    if given := grid.columns_given("date"):
        return given[0]
    sample = spread(range(len(grid.rows)), 12)
    counts = [sum(bool(spelling(cell)) for cell in grid.column(c, sample)) for c in range(grid.width)]
    head = grid.rows[:HEAD]
    candidates = [c for c, count in enumerate(counts) if count >= max(2, max(counts) * 0.6)]
    named = [c for c in range(grid.width) if (c in candidates or c < 4 or c > grid.width - 3) and _is_named(head, c)]
    for column in sorted(candidates, key=lambda c: c not in named):
        if column in named or (counts[column] > len(sample) / 4 and not _has_labels_before(grid, column)):
            return column
    for column in named:
        cells = [row[column] for row in head if any(map(str.isdigit, row[column]))]
        dated = [cell for cell in cells if any_spelling(cell)]
        if 2 * len(dated) > len(cells):
            return column
    first = next(c for c in range(grid.width) if any(grid.column(c, sample)))
    places = (*range(first, min(first + _DATE_PLACES, grid.width)), grid.width - 1)
    numeric = [c for c in places if _holds_numeric_dates(grid, c)]
    # Securities numbered 10001, 10002 pass as serial dates, but 20240131 is seldom anything else.
    return max(numeric, key=lambda c: len(grid.rows[sample[len(sample) // 2]][c]) in (6, 8), default=None)


def _is_named(head: list[Row], column: int) -> bool:
    """By a header, and not by a line such as `Date, 2024-01-31` among the details of an export."""
    return any(words.is_date_word(row[column]) and not any(map(spelling, row[:4])) for row in head)


def _has_labels_before(grid: Grid, column: int) -> bool:
    """A table of assets may have a column such as `Date added`."""
    return any(
        plain(row[c]) in words.ASSET and len(set(cells := grid.column(c, range(len(grid.rows))))) == len(cells)
        for row in grid.rows[:10]
        for c in range(min(column, 3))
    )


def _holds_numeric_dates(grid: Grid, column: int) -> bool:
    """A long table repeats each date, so enough rows are taken to see several."""
    if not any(numeric_spelling(grid.rows[r][column]) for r in spread(range(len(grid.rows)), 12)):
        return False
    cells = dict.fromkeys(row[column] for row in grid.rows[:_LONG_HEAD])
    return are_numeric_dates([cell for cell in islice(cells, HEAD) if is_number(cell)])


def date_row(grid: Grid) -> int | None:
    """The header of a table whose dates run across."""
    for r, row in enumerate(grid.rows[:30]):
        cells = [cell for cell in row[:40] if cell]
        read = any_spelling if cells and plain(cells[0]) in words.DATE | words.ASSET else spelling
        if sum(bool(read(cell)) for cell in cells) >= max(3, 0.6 * len(cells)):
            return r
    return None


def dated_body(grid: Grid, key: int, source: Source) -> Body:
    dated = [bool(any_spelling(row[key])) for row in grid.rows]
    first = next((r for r, row in enumerate(grid.rows) if dated[r] and _has_number(row, key)), None)
    if first is None and not any(dated):
        raise not_a_date(grid.where(len(dated) // 2), grid.rows[len(dated) // 2][key], source)
    if first is None:
        raise source.no_table("dates_without_numbers", "there are dates, but no numbers beside them")
    above = [r for r in range(first) if not dated[r]]
    while above and first - 1 > above[-1] and filled(grid.rows[first - 1]) > 1:
        first -= 1  # rows of gaps
    if above and above[-1] == first - 1 and looks_like_values(_others(grid.rows[first - 1], key)):
        _leave_out(grid, first - 1, key, source)
        above.pop()
    rows, headers = [], {grid.rows[r] for r in above}
    for r in range(first, len(grid.rows)):
        if dated[r]:
            rows.append(r)
        elif grid.rows[r] in headers and _goes_on(grid, key, rows, dated, r):
            continue  # a header again, as at the top of a page
        elif _is_header(grid.rows[r], key, grid.lengths[first]) and any(dated[r:]):
            source.warn(
                "another_table",
                "another table starts at {where}; only the first was read, so save that one alone",
                where=grid.where(r),
            )
            break
        else:
            _leave_out(grid, r, key, source)
    if skipped := r + 1 - first - len(rows):
        source.note(
            "undated_rows_left_out",
            "Left out {rows} with no date, in or below the table.",
            rows=counted(skipped, "row"),
        )
    return Body(key, above, rows)


def _others(row: Row, key: int) -> list[str]:
    return [*row[:key], *row[key + 1 :]]


def _has_number(row: Row, key: int) -> bool:
    return any(is_number(cell) for cell in _others(row, key) if cell)


def _is_header(row: Row, key: int, length: int) -> bool:
    labels = [cell for cell in _others(row, key) if not is_gap(cell)]
    return 2 * len(labels) >= max(length - 1, 1) and not is_comment(row) and not looks_like_values(labels)


def _goes_on(grid: Grid, key: int, rows: list[int], dated: list[bool], header: int) -> bool:
    """Whether the rows below a repeated header are more of the same table."""
    following = next((r for r in range(header, len(dated)) if dated[r]), None)
    if following is None:
        return True
    cell, earlier = grid.rows[following][key], grid.column(key, rows)
    is_long = any(plain(label) in words.ASSET for label in _others(grid.rows[header], key) if label)
    return is_long or (cell not in earlier and len(cell) > 4)


def _leave_out(grid: Grid, r: int, key: int, source: Source) -> None:
    """A row with no date. Numbers in it are a footer's, or a date is misspelt."""
    row = grid.rows[r]
    if is_comment(row) or not _has_number(row, key) or any(plain(cell) in words.SUMMARY for cell in row[:2] + row[-1:]):
        return
    label = row[key]
    if sum(map(str.isdigit, label)) >= 4 and len(label) < 30:
        raise not_a_date(grid.where(r), label, source)
    if (not label or 2 * sum(map(is_number, row)) >= grid.width - 1) and len(source.warnings) < _MOST_WARNINGS:
        source.warn(
            "undated_numbers_left_out",
            "{where} has numbers but no date{label}, and was left out",
            where=grid.where(r),
            label=f" ({quoted(label)})" if label else "",
        )


def undated_body(grid: Grid, source: Source) -> Body:
    def is_values(row: Row) -> bool:
        cells = [cell for cell in row[:50] if not is_gap(cell)]
        return not is_comment(row) and bool(cells) and 2 * sum(map(is_number, cells)) > len(cells)

    rows = [r for r, row in enumerate(grid.rows) if is_values(row) and not any(map(words.is_summary, row[:1]))]
    if len(rows) < 2:
        raise source.no_table(
            "no_history",
            "no table of prices or returns was found; give a header with the assets' names, and a row for each date",
        )
    for r in sorted(set(range(rows[0], rows[-1])) - set(rows)):
        if filled(grid.rows[r]) > 1 and not is_comment(grid.rows[r]):
            rows.append(r)  # so that its bad cell is named, or its gaps counted
    return Body(None, list(range(rows[0])), sorted(rows))
