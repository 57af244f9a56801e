"""The body of a large table of delimited text, split and converted by Arrow's CSV reader.

No cell becomes a Python object unless it needs the reader's own rules, so this is many times faster and smaller than a
grid. It gives the same numbers: Arrow converts a column only if it holds nothing but gaps and numbers such as -12.5.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from arro3 import compute
from arro3.core import Array as ArrowArray
from arro3.core import ChunkedArray, DataType, Field, Schema, Table, dictionary_dictionary, dictionary_indices
from arro3.io import read_csv

from riskbudget.market.files.cells.numbers import Numbers, is_gap, loose_numbers, read_numbers
from riskbudget.market.files.cells.store import Coded, LazyColumns, Where, each_once
from riskbudget.market.files.containers.text import visible
from riskbudget.market.files.source import Source
from riskbudget.model.arrays import Array, Indices

_CELLS_A_BATCH = 2**19  # larger batches fall out of the processor's cache


def arrow_store(body: memoryview, separator: str, width: int, first_line: int, has_points: bool) -> ArrowStore | None:
    """None unless every row has `width` cells. `has_points` says that 1.234 is a little over one."""
    schema = Schema([Field(str(column), DataType.string()) for column in range(width)])
    batch_size = max(_CELLS_A_BATCH // width, 1)
    try:
        table = read_csv(body, schema, has_header=False, delimiter=separator, batch_size=batch_size).read_all()
    except Exception:  # the library raises nothing narrower
        return None
    return ArrowStore(table, first_line, has_points)


@dataclass(frozen=True)
class ArrowStore:
    table: Table
    first_line: int
    has_points: bool

    def __len__(self) -> int:
        return self.table.num_rows

    def where(self, row: int) -> str:
        return f"line {self.first_line + row}"

    def is_empty(self, column: int) -> bool:
        cells = self.table.column(column)
        return cells.null_count == len(cells)

    def coded(self, column: int) -> Coded:
        return _coded(self.table.column(column).combine_chunks())

    def distinct(self, column: int) -> Iterator[str]:
        chunks = (cells for cells in self.table.column(column).chunks if cells.null_count < len(cells))
        return each_once(label for cells in chunks for label in _coded(cells).labels)

    def numbers(self, columns: Sequence[int], where: Where, source: Source) -> Numbers:
        values = np.empty((len(self), len(columns)), order="F")
        percent = np.zeros(values.shape, dtype=bool)
        others = [k for k, column in enumerate(columns) if not self._convert(column, values[:, k])]
        currencies: list[set[str]] = [set() for _ in columns]
        if not others:
            return Numbers(values, percent, currencies)
        cells = LazyColumns([columns[k] for k in others], lambda column: _texts(self.table.column(column)))
        read = read_numbers(cells, lambda row, k: where(row, others[k]), source, codes_are_gaps=True)
        values[:, others] = read.values
        percent[:, others] = read.percent
        for k, marks in zip(others, read.currencies, strict=True):
            currencies[k] = marks
        return Numbers(values, percent, currencies)

    def loose_numbers(self, column: int, rows: Indices) -> Array:
        values = np.empty(len(self))
        if self._convert(column, values):
            return values[rows]
        return loose_numbers(_texts(self.table.column(column).combine_chunks().take(rows)))

    def _convert(self, column: int, values: Array) -> bool:
        """Fills `values`, unless the column needs the reader's own rules."""
        if not self.has_points:
            return False
        start = 0
        for cells in self.table.column(column).chunks:
            numbers = cells.cast(DataType.float64())  # null for what is no number
            part = values[start : start + len(cells)]
            start += len(cells)
            if not numbers.null_count:
                part[:] = numbers.to_numpy()
                continue
            if numbers.null_count > cells.null_count:
                unread = _coded(compute.filter(cells, compute.is_null(numbers)))
                if not all(map(is_gap, unread.labels)):
                    return False
            is_number = compute.is_not_null(numbers)
            part[:] = np.nan
            part[is_number.to_numpy()] = compute.filter(numbers, is_number).to_numpy()
        return not np.isinf(values).any()


def _texts(cells: ArrowArray | ChunkedArray) -> list[str]:
    return [visible(cell).strip() if cell else "" for cell in cells.to_pylist()]


def _coded(cells: ArrowArray) -> Coded:
    if cells.null_count:
        return Coded.of(_texts(cells))
    encoded = compute.dictionary_encode(cells)
    codes = dictionary_indices(encoded).to_numpy().astype(np.intp)
    labels = _texts(dictionary_dictionary(encoded))
    return Coded(labels, codes).relabelled(labels)
