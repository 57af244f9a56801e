"""What became of each column and row of a table, for the user to check."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, islice
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from riskbudget.market.files.cells.grid import Grid

PositionRole = Literal[
    "asset", "name", "identifier", "quantity", "price", "value", "base_value", "weight", "currency", "rate", "account",
    "type", "multiplier", "exchange", "expiry", "restriction", "open_orders", "side", "date",
]  # fmt: skip
Role = Literal[PositionRole, "group", "target", "min", "max", "expected_return", "volatility", "ignore"]
Use = Literal["data", "position", "cash", "lot", "total", "repeat", "rate", "unused", "ignore"]

MOST_SHOWN = 200  # columns, runs of rows, or totals

_SAMPLE_ROWS, _SAMPLE_COLUMNS, _LONGEST_CELL = 40, 40, 60


@dataclass(frozen=True)
class Column:
    number: int
    label: str
    role: Role | None


@dataclass(frozen=True)
class Rows:
    first: int
    last: int
    use: Use


@dataclass(frozen=True)
class Total:
    line: int
    label: str
    stated: float
    found: float
    agrees: bool


@dataclass(frozen=True)
class SampleRow:
    line: int
    cells: tuple[str, ...]


@dataclass(frozen=True)
class Preview:
    """It is filled in as the reading goes on, so that a file which is refused has what was found until then."""

    sample: tuple[SampleRow, ...] = ()
    header_row: int | None = None
    columns: tuple[Column, ...] = ()
    rows: tuple[Rows, ...] = ()
    totals: tuple[Total, ...] = ()
    accounts: tuple[str, ...] = ()


def sample_of(grid: Grid, header: int = 0) -> tuple[SampleRow, ...]:
    """The first rows, and those from the header on."""
    rows = {*range(_SAMPLE_ROWS), *range(header, header + _SAMPLE_ROWS // 2)}
    return tuple(
        SampleRow(grid.lines[r], tuple(cell[:_LONGEST_CELL] for cell in grid.rows[r][:_SAMPLE_COLUMNS]))
        for r in sorted(rows)
        if r < len(grid.rows)
    )


def columns_of(labels: Iterable[str], roles: Mapping[int, Role]) -> tuple[Column, ...]:
    shown = islice(labels, MOST_SHOWN)
    return tuple(Column(c + 1, label[:_LONGEST_CELL], roles.get(c)) for c, label in enumerate(shown))


def rows_of(grid: Grid, header: int | None, used: Sequence[int], more: int) -> tuple[Rows, ...]:
    kept, below = set(used), range(0 if header is None else header + 1, len(grid.rows))
    uses: list[tuple[int, Use]] = [(grid.lines[r], "data" if r in kept else "unused") for r in below]
    return runs_of([*uses, (grid.lines[-1] + more, "data")] if more else uses)


def runs_of(uses: Iterable[tuple[int, Use]]) -> tuple[Rows, ...]:
    """From each line's number and use, in order."""
    runs = []
    for use, run in islice(groupby(uses, key=lambda each: each[1]), MOST_SHOWN):
        lines = [line for line, _ in run]
        runs.append(Rows(lines[0], lines[-1], use))
    return tuple(runs)
