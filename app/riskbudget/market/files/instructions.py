"""What the user says about a table: its header's row, the roles of its columns, and the format of its dates."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from datetime import datetime
from typing import cast, get_args

from riskbudget.errors import InputError
from riskbudget.market.files.cells.date_spellings import spelling
from riskbudget.market.files.cells.grid import HEAD, Grid, Row, spread
from riskbudget.market.files.preview import PositionRole, Role
from riskbudget.market.files.source import Part, Source
from riskbudget.market.wording import folded, quoted
from riskbudget.text.messages import first_few

_OF_HISTORY: tuple[Role, ...] = ("date", "asset", "value")
_OF_GROUPS: tuple[Role, ...] = ("asset", "group", "target", "min", "max")
ROLES: dict[Part, tuple[Role, ...]] = {
    "file": (*_OF_HISTORY, *_OF_GROUPS[1:], "expected_return", "volatility", "ignore"),
    "factor_returns": (*_OF_HISTORY, "ignore"),
    "budgets": (*_OF_GROUPS, "ignore"),
    "groups": (*_OF_GROUPS, "ignore"),
    "expected_returns": ("asset", "expected_return", "ignore"),
    "holdings": (*get_args(PositionRole), "ignore"),
    "benchmark": (*get_args(PositionRole), "ignore"),
}
NO_HEADER = -1

_DIRECTIVES = {"YYYY": "%Y", "YY": "%y", "MMMM": "%B", "MMM": "%b", "MM": "%m", "DD": "%d", "M": "%m", "D": "%d"}
_MOST_COLUMNS_NAMED = 30
_SAMPLE = 20  # rows


def as_instructed(grid: Grid, source: Source) -> Grid:
    """The table from its header on, with the roles that were given, no ignored cells, and dates in ISO 8601."""
    if not source.options.has_instructions:
        return grid
    header = given_header(grid, source)
    if header is None and given_labels(source):
        header = grid.rows.index(row_with_labels(grid, source))
    if header == NO_HEADER:
        labels = tuple(f"column {c + 1}" for c in range(grid.width))
        grid = Grid([labels, *grid.rows], [0, *grid.lines], [grid.width, *grid.lengths], grid.unit, has_header=True)
    elif header is not None:
        grid = Grid(grid.rows[header:], grid.lines[header:], grid.lengths[header:], grid.unit, has_header=True)
    if source.options.columns:
        roles = given_roles(grid.rows[0], source)
        rows = [tuple("" if roles.get(c) == "ignore" else cell for c, cell in enumerate(row)) for row in grid.rows]
        grid = replace(grid, rows=rows, roles=roles)
    return _with_iso_dates(grid, source) if source.options.date_format else grid


def given_header(grid: Grid, source: Source) -> int | None:
    """Its place among the grid's rows, which leave the empty lines out."""
    line = source.options.header_row
    if not line:
        return None if line is None else NO_HEADER
    if line not in grid.lines[:-1]:
        raise source.ask(
            "header_row",
            "no_such_row",
            "{unit} {line} is empty, or has no row below it; correct `{option}`",
            unit=grid.unit,
            line=line,
        )
    return grid.lines.index(line)


def row_with_labels(grid: Grid, source: Source) -> Row:
    """The first that has every column which the user named, or else the one that has the most."""
    wanted = given_labels(source)
    return max(grid.rows[:HEAD], key=lambda row: len(wanted.intersection(map(folded, row))))


def given_labels(source: Source) -> set[str]:
    return {folded(column) for _, column in _given_columns(source) if not column.isdecimal()}


def given_roles(labels: Row, source: Source) -> dict[int, Role]:
    """By column. A number stands for a column's place, unless it is a label."""
    places: dict[str, list[int]] = {}
    for c, label in enumerate(labels):
        places.setdefault(folded(label), []).append(c)
    roles: dict[int, Role] = {}
    for role, column in _given_columns(source):
        is_place = re.fullmatch("[1-9][0-9]{0,5}", column) and int(column) <= len(labels)
        found = [int(column) - 1] if is_place else places.get(folded(column), [])
        if len(found) != 1:
            raise source.ask(
                "columns",
                "no_such_column",
                "{column} is not one column; in `{option}`, name or number one of {columns}",
                column=quoted(column),
                columns=numbered(labels, [c for c, label in enumerate(labels) if label]),
            )
        if roles.setdefault(found[0], role) != role:
            raise source.ask(
                "columns", "two_roles", "`{option}` gives {column} two roles; keep one", column=quoted(column)
            )
    return roles


def _given_columns(source: Source) -> list[tuple[Role, str]]:
    given = cast("list[tuple[Role, str]]", list(pairs("columns", ROLES[source.reading.part], source)))
    roles = [role for role, _ in set(given)]
    of_several = {"ignore", "group", "target", "min", "max"} | (
        {"value"} if "weight" not in ROLES[source.reading.part] else set()
    )
    if repeated := sorted(role for role in roles if roles.count(role) > 1 and role not in of_several):
        raise source.ask(
            "columns", "role_repeated", "`{option}` gives {role} to two columns; keep one", role=repeated[0]
        )
    return given


def pairs(option: str, choices: Collection[str], source: Source) -> Iterator[tuple[str, str]]:
    """Those of an option that is a list of CHOICE=TEXT."""
    for pair in getattr(source.options, option):
        choice, _, text = (side.strip() for side in pair.partition("="))
        if choice.casefold() not in choices or not text:
            raise source.ask(
                option,
                "bad_pair",
                "`{option}` has {pair}; write one of {choices}, then = and a name or a number",
                pair=quoted(pair),
                choices=", ".join(choices),
            )
        yield choice.casefold(), text


def numbered(labels: Row, columns: Collection[int]) -> str:
    named = [f"{quoted(labels[c])} ({c + 1})" if labels[c] else f"column {c + 1}" for c in columns]
    return first_few(named, _MOST_COLUMNS_NAMED)


def unclear_role(role: Role, labels: Row, columns: Collection[int], source: Source) -> InputError:
    return source.ask(
        "columns",
        "role_unclear",
        "any of {columns} could hold the {what}; say which in `{option}`, as in {role}={number}",
        columns=numbered(labels, columns),
        what=role.replace("_", " "),
        role=role,
        number=min(columns) + 1,
    )


def with_way_out(error: InputError, source: Source) -> InputError:
    """A table that was not recognised can still be read if the user says how."""
    [fault] = error.errors
    if not source.reading.preview.sample:
        return error
    message = fault.message.within(
        "{message}; or say how to read it, with `{header}` and with `{columns}`, as in {role}=1",
        header=source.option("header_row"),
        columns=source.option("columns"),
        role=ROLES[source.reading.part][0],
    )
    return InputError.at(fault.pointer, message)


def _with_iso_dates(grid: Grid, source: Source) -> Grid:
    sample = [grid.rows[r] for r in spread(range(len(grid.rows)), _SAMPLE)]
    columns = grid.columns_given("date") or [
        c for c in range(grid.width) if 2 * sum(bool(iso_date(row[c], source)) for row in sample) >= len(sample)
    ]
    if not columns and grid.unit != "column":  # the dates may run across
        return _with_iso_dates(grid.transposed(0), source)
    rows = [list(row) for row in grid.rows]
    is_found = False
    for c in columns:
        for r, row in enumerate(rows):
            if written := iso_date(row[c], source):
                row[c], is_found = written, True
            elif spelling(row[c]) and is_found:
                raise unlike_format(f"{quoted(row[c])} on {grid.where(r)}", source)
    if not is_found:
        raise unlike_format("every cell", source)
    return replace(grid, rows=list(map(tuple, rows)))


def iso_date(cell: str, source: Source) -> str | None:
    """By the format that the user gave, as DD/MM/YYYY or as %d/%m/%Y."""
    form = source.options.date_format or ""
    if "%" not in form:
        form = re.sub("|".join(_DIRECTIVES), lambda found: _DIRECTIVES[found[0].upper()], form, flags=re.IGNORECASE)
    try:
        moment = datetime.strptime(cell, form)
    except (ValueError, re.error):
        return None
    if not re.search("%[djxc]", form):  # as elsewhere, a month's figure belongs to its end
        return moment.strftime("%Y-%m" if re.search("%[mbB]", form) else "%Y-12")
    return moment.isoformat(timespec="seconds").removesuffix("T00:00:00")


def unlike_format(what: str, source: Source) -> InputError:
    return source.ask(
        "date_format",
        "unlike_date_format",
        "{what} is unlike {form}; correct `{option}`, as in DD/MM/YYYY",
        what=what,
        form=quoted(source.options.date_format or ""),
    )
