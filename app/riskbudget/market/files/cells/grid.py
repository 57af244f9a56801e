"""A file's cells as trimmed text, with the line that each row came from."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from riskbudget.market.files.preview import Role
from riskbudget.market.files.source import Source
from riskbudget.model.arrays import Indices

Row = tuple[str, ...]

HEAD = 200  # rows in which a header is looked for
_ROW_COST = 8  # in cells


@dataclass(frozen=True)
class Grid:
    """Rows of equal length, none of them empty."""

    rows: list[Row]
    lines: Sequence[int]
    lengths: Sequence[int]  # how many cells each row had in the file
    unit: str = "line"
    has_header: bool = False  # whether the user said that the first row is the header
    roles: Mapping[int, Role] = field(default_factory=dict)  # by column, as the user gave them

    def columns_given(self, role: Role) -> list[int]:
        return [column for column, given in self.roles.items() if given == role]

    @property
    def width(self) -> int:
        return len(self.rows[0]) if self.rows else 0

    def where(self, row: int) -> str:
        return f"{self.unit} {self.lines[row]}"

    def column(self, column: int, rows: Iterable[int]) -> list[str]:
        return [self.rows[row][column] for row in rows]

    def block(self, rows: slice, columns: slice) -> Grid:
        kept = [r for r in range(len(self.rows))[rows] if any(self.rows[r][columns])]
        cells = [self.rows[r][columns] for r in kept]
        return Grid(cells, [self.lines[r] for r in kept], [len(row) for row in cells], self.unit)

    def transposed(self, first_row: int) -> Grid:
        rows = self.rows[first_row:]
        columns = [tuple(row[column] for row in rows) for column in range(self.width)]
        kept = [k for k, column in enumerate(columns) if any(column)]
        return Grid([columns[k] for k in kept], [k + 1 for k in kept], [len(rows)] * len(kept), "column")


def grid_of(numbered_rows: Iterable[tuple[int, Sequence[str]]], source: Source, unit: str = "line") -> Grid:
    rows: list[Row] = []
    lines, lengths, width = [], [], 0
    for seen, (line, cells) in enumerate(numbered_rows, 1):
        if len(cells) > source.options.max_columns:
            raise source.fault(
                "too_many_columns",
                "{unit} {line} has more than {most} columns; send fewer",
                unit=unit,
                line=line,
                most=source.options.max_columns,
            )
        if any(row := tuple(map(str.strip, cells))):
            rows.append(row)
            lines.append(line)
            lengths.append(len(row))
            width = max(width, len(row))
        if len(rows) * width + seen * _ROW_COST > source.options.max_cells:
            raise source.too_large()
    return Grid([row + ("",) * (width - len(row)) for row in rows], lines, lengths, unit)


def filled(row: Iterable[str]) -> int:
    return sum(map(bool, row))


def is_comment(row: Row) -> bool:
    return row[0].startswith(("#", "//", "```")) and row[0] != "#" and not row[0].startswith(("#N/A", "#REF"))


def distinct_pairs(first: Indices, second: Indices) -> int:
    keys = np.sort(first * (second.max() + 1) + second)
    return 1 + int(np.count_nonzero(np.diff(keys)))


def spread(items: Sequence[int], count: int) -> Sequence[int]:
    """About `count` of the items, evenly spaced."""
    return items[:: max(1, len(items) // count)]
