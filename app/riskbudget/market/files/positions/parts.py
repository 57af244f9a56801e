"""A statement taken apart: the lines of its lists, and every other row that has a number."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.grid import HEAD, Grid, filled
from riskbudget.market.files.positions.cash import is_balance_at_a_time
from riskbudget.market.files.positions.columns import FIGURES, Columns
from riskbudget.market.files.positions.elsewhere import Entry, entries_of
from riskbudget.market.files.positions.headers import CASH, is_header_word
from riskbudget.market.files.positions.known import Known
from riskbudget.market.files.positions.lines import (
    Line,
    first_given,
    given_uses,
    is_given,
    lines_of,
)
from riskbudget.market.files.positions.lists import (
    Listing,
    further_lists,
    is_misspelt_number,
    is_of_transactions,
    listings_of,
    refuse_trades,
)
from riskbudget.market.files.positions.sections import Section, follows_a_break, sections_of
from riskbudget.market.files.positions.totals import mark_named_totals
from riskbudget.market.files.preview import Role
from riskbudget.market.files.source import PositionKind, Source
from riskbudget.market.files.tables.expected import upright
from riskbudget.market.wording import quoted

_KINDS: dict[Role, PositionKind] = {
    "quantity": "quantities",
    "value": "values",
    "base_value": "values",
    "weight": "weights",
}


@dataclass(frozen=True)
class Parts:
    grid: Grid
    lines: list[Line]
    entries: list[Entry]
    sections: list[Section]
    about_positions: set[Section]  # tables of trades, gains or dividends, which hold no money beside the positions


def parts_of(grid: Grid, other_sheets: Sequence[Grid], known: Known, source: Source) -> Parts:
    grid = grid if source.options.has_instructions else _with_assets_down(grid, known)
    listings, uses = listings_of(grid, known, source), given_uses(grid, source)
    lists = _lists(listings, source)
    lines = [line for listing, columns in lists for line in lines_of(listing, columns, uses, source)]
    mark_named_totals(lines)
    strays = dict(_strays(lines))
    if len(strays) == len(lines):
        raise source.no_table("no_positions", "no positions were found")
    others = [listing for listing in listings if all(listing is not each for each, _ in lists)]
    entries = [entry for each in others for section in each.sections for entry in entries_of(section, uses)]
    entries += _as_entries(strays)
    for sheet in other_sheets:
        if _may_hold_cash(sheet, known):
            entries += [entry for section in sections_of(sheet, known) for entry in entries_of(section, {})]
    return Parts(
        grid=grid,
        lines=[line for line in lines if line not in strays],
        entries=entries,
        sections=[section for listing in listings for section in listing.sections],
        about_positions={s for each in others if each.assets or is_of_transactions(each) for s in each.sections},
    )


def _lists(listings: list[Listing], source: Source) -> list[tuple[Listing, Columns]]:
    main = listings[0]
    source.show_table(main.grid, main.sections[0].header, main.given)
    refuse_trades(main, source)
    columns = main.columns(source)
    _record_columns(main, columns, source)
    return [(main, columns), *further_lists(listings, columns, source)]


def _as_entries(headings: dict[Line, str]) -> list[Entry]:
    """The list's header says nothing of them."""
    unheaded = {line.section: Section(line.section.grid, None, line.section.rows) for line in headings}
    return [
        Entry(unheaded[x.section], x.row, heading, x.use if x.is_given else "unused", x.is_given, x.account)
        for x, heading in headings.items()
    ]


def _with_assets_down(grid: Grid, known: Known) -> Grid:
    """Names across the top of one row of numbers are turned. A list of one position has the same shape."""
    if (turned := upright(grid)) is grid:
        return grid
    names, cells = zip(*turned.rows, strict=True)
    return grid if sum(map(is_header_word, names)) > 1 or any(map(known.find, cells)) else turned


def _may_hold_cash(sheet: Grid, known: Known) -> bool:
    cells = [cell for row in sheet.rows[:HEAD] for cell in row[:HEAD] if cell]
    return any(words.mentions(cell, CASH) for cell in (sheet.unit, *cells)) and not any(map(known.find, cells))


def _strays(lines: list[Line]) -> Iterator[tuple[Line, str]]:
    """Rows in a list's table that are no part of it, each with the heading of its group."""
    for is_apart, heading, group in _groups_of_others(lines):
        is_report = is_apart and any(is_balance_at_a_time(line.label) for line in group)
        for line in group:
            figures = line.columns.roles.keys() & FIGURES
            is_empty = not is_given(first_given(line.size, line.open_orders)) and not line.text("restriction")
            is_misspelt = not is_apart and any(is_misspelt_number(line.text(role)) for role in figures)
            # As in `Cash balance:, 5000`, whose one number is not under the list's header by design.
            has_value = is_given(first_given(line.value, line.base_value, line.weight))
            is_short = is_apart and len(figures) > 1 and not has_value and not words.is_ticker(line.name)
            if is_report or is_short or (is_empty and not is_misspelt):
                yield line, heading


def _groups_of_others(lines: list[Line]) -> list[tuple[bool, str, list[Line]]]:
    """Runs of lines that are not plainly securities: whether a break sets each apart, and its heading."""
    groups: list[tuple[bool, str, list[Line]]] = []
    is_in_group = False
    for line in lines:
        grid = line.section.grid
        if line.is_known or line.is_priced:
            is_in_group = False
            continue
        is_apart = line.row > line.section.rows.start and follows_a_break(grid, line.row)
        if is_apart or not is_in_group or line.section is not groups[-1][2][-1].section:
            above = grid.rows[line.row - 1]
            groups.append((is_apart, "".join(above) if is_apart and filled(above) == 1 else "", []))
        groups[-1][2].append(line)
        is_in_group = True
    return groups


def _record_columns(main: Listing, columns: Columns, source: Source) -> None:
    roles, reading = columns.roles, source.reading
    source.show_table(main.grid, main.sections[0].header, main.given | {c: role for role, c in roles.items()})
    first = next(role for role, kind in _KINDS.items() if role in roles and source.options.kind in (None, kind))
    reading.kind, reading.layout = _KINDS[first], "a row for each position"
    names = {role: main.labels[c] or f"column {c + 1}" for role, c in sorted(roles.items(), key=lambda each: each[1])}
    reading.field = names[first]
    read = [
        f"{role.replace('_', ' ')} from {quoted(name)}" for role, name in names.items() if role not in ("asset", "name")
    ]
    source.note("columns_read", "Read {roles}.", roles=", ".join(read))
