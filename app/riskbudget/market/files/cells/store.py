"""The body of a dated table, read a column at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from riskbudget.market.files.cells.grid import Grid
from riskbudget.market.files.cells.numbers import Numbers, loose_numbers, read_numbers
from riskbudget.market.files.source import Source
from riskbudget.model.arrays import Array, Indices

Where = Callable[[int, int], str]  # names a cell in a message, by its row and its place among the columns read


@dataclass(frozen=True)
class Coded:
    """A column of text that repeats: row r holds `labels[codes[r]]`. The labels are in order of appearance."""

    labels: list[str]
    codes: Indices

    @classmethod
    def of(cls, cells: Iterable[str]) -> Coded:
        """A loop in Python lets other threads run."""
        seen: dict[str, int] = {}
        codes = np.fromiter((seen.setdefault(cell, len(seen)) for cell in cells), dtype=np.intp)
        return cls(list(seen), codes)

    def relabelled(self, labels: Iterable[str]) -> Coded:
        """With a new label for each old one. Those that become the same are merged."""
        merged = Coded.of(labels)
        return Coded(merged.labels, merged.codes[self.codes])

    def at(self, row: int) -> str:
        return self.labels[int(self.codes[row])]

    def first_row(self, code: int) -> int:
        return int(np.argmax(self.codes == code))


def each_once(cells: Iterable[str]) -> Iterator[str]:
    seen = set()
    for cell in cells:
        if cell not in seen:
            seen.add(cell)
            yield cell


class LazyColumns(Sequence[list[str]]):
    """Columns whose cells are gathered only while each is read."""

    def __init__(self, columns: Sequence[int], cells_of: Callable[[int], list[str]]) -> None:
        self._columns, self._cells_of = columns, cells_of

    def __len__(self) -> int:
        return len(self._columns)

    def __getitem__(self, index: int) -> list[str]:  # type: ignore[override]
        return self._cells_of(self._columns[index])


class Store(Protocol):
    """A small or untidy file keeps its cells in a grid, and a large plain one in the CSV library's own arrays."""

    def __len__(self) -> int: ...

    def where(self, row: int) -> str: ...

    def is_empty(self, column: int) -> bool: ...

    def coded(self, column: int) -> Coded: ...

    def distinct(self, column: int) -> Iterator[str]:
        """The column's cells, each once. Most questions are settled by the first few, and the rest are never read."""

    def numbers(self, columns: Sequence[int], where: Where, source: Source) -> Numbers:
        """Refuses a cell that is neither a number nor a gap."""

    def loose_numbers(self, column: int, rows: Indices) -> Array:
        """For comparing columns before one is chosen: whatever is no number is NaN."""


@dataclass(frozen=True)
class GridStore:
    grid: Grid
    rows: list[int]

    def __len__(self) -> int:
        return len(self.rows)

    def where(self, row: int) -> str:
        return self.grid.where(self.rows[row])

    def is_empty(self, column: int) -> bool:
        return not any(self.grid.rows[row][column] for row in self.rows)

    def coded(self, column: int) -> Coded:
        return Coded.of(self.grid.column(column, self.rows))

    def distinct(self, column: int) -> Iterator[str]:
        return each_once(self.grid.rows[row][column] for row in self.rows)

    def numbers(self, columns: Sequence[int], where: Where, source: Source) -> Numbers:
        cells = LazyColumns(columns, lambda column: self.grid.column(column, self.rows))
        return read_numbers(cells, where, source, codes_are_gaps=True)

    def loose_numbers(self, column: int, rows: Indices) -> Array:
        return loose_numbers([self.grid.rows[self.rows[row]][column] for row in rows.tolist()])
