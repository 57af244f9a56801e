"""A labelled covariance: the same names across the top and down the side, in any order."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.grid import Grid, filled, is_comment
from riskbudget.market.files.cells.labels import Labels, check_labels
from riskbudget.market.files.cells.numbers import is_number, read_numbers
from riskbudget.market.files.source import Source
from riskbudget.market.returns import first_cell
from riskbudget.market.wording import folded, listed, quoted
from riskbudget.model.arrays import Array, Mask

LARGEST_VARIANCE = 4.0  # a volatility of 200%: a typical asset above it was written in percent


@dataclass(frozen=True)
class LabelledCovariance:
    assets: list[str]
    rows: Array


def find_matrix(grid: Grid) -> tuple[int, int] | None:
    """The header row and the column of labels."""
    edges = sorted({*range(min(3, grid.width)), *range(max(0, grid.width - 2), grid.width)})
    for r, row in enumerate(grid.rows[:30]):
        labels = {folded(cell) for cell in row if cell and (cell.isdigit() or not is_number(cell))}
        for column in edges if len(labels) > 1 else ():
            below = range(r + 1, min(len(grid.rows), r + 2 * grid.width + 10))
            matches = [k for k in below if folded(grid.rows[k][column]) in labels and any(map(is_number, grid.rows[k]))]
            found = {folded(grid.rows[k][column]) for k in matches}
            if all(label.isdigit() for label in found):  # whole prices can repeat by chance, so all must match
                is_square = len(found) >= max(filled(row) - 1, len(grid.rows) - r - 3)
            else:
                is_square = 2 * len(found) >= filled(row) - 1 and len(matches) < 1.5 * len(found) + 1
            if is_square and len(found) > 1:
                return r, column
    return None


def read_covariance(grid: Grid, header: int, key: int, source: Source) -> LabelledCovariance:
    source.show_table(grid, header, {key: "asset"})
    names = grid.rows[header]
    rows = [
        r
        for r, row in enumerate(grid.rows)
        if r > header and not is_comment(row) and any(is_number(cell) for c, cell in enumerate(row) if c != key)
    ]
    across = Labels(name for c, name in enumerate(names) if c != key and name)
    rows = [r for r in rows if across.find(grid.rows[r][key]) or not words.is_summary(grid.rows[r][key])]
    down = [across.find(label) or label for label in grid.column(key, rows)]
    columns = [
        c
        for c, name in enumerate(names)
        if c != key and (name in down or any(map(is_number, grid.column(c, rows)))) and not _is_extra(name, down)
    ]
    assets = [names[c] for c in columns]
    _check_names(assets, down, source)
    source.show_table(grid, header, {key: "asset", **dict.fromkeys(columns, "value")})
    source.show_rows(grid, header, rows)
    rows = [rows[down.index(asset)] for asset in assets]
    numbers = read_numbers(
        [grid.column(c, rows) for c in columns],
        lambda row, k: f"{grid.where(rows[row])}, under {quoted(assets[k])},",
        source,
    )
    return checked_covariance(assets, numbers.values, numbers.percent, source)


def checked_covariance(assets: list[str], values: Array, percent: Mask, source: Source) -> LabelledCovariance:
    source.reading.kind, source.reading.layout = "covariance", "a row and a column for each asset"
    matrix = mirrored(np.where(percent, values / 100, values), assets, "covariance", source)
    if len(assets) > 1 and np.allclose(np.diag(matrix), 1) and source.options.kind != "covariance":
        raise source.ask(
            "kind",
            "looks_like_correlations",
            "every variance is 1, so this looks like a correlation matrix; add a column called volatility, "
            "or set `kind` to covariance to use it as it is",
        )
    source.reading.units = source.options.units
    return LabelledCovariance(assets, matrix / 1e4 if source.options.units == "percent" else matrix)


def _is_extra(name: str, down: list[str]) -> bool:
    return name not in down and words.is_summary(name)


def _check_names(across: list[str], down: list[str], source: Source) -> None:
    if "" in across or "" in down:
        raise source.fault(
            "covariance_without_name",
            "a {side} of the covariance has no name; give it one",
            side="column" if "" in across else "row",
        )
    check_labels(across, "the header", source)
    check_labels(down, "the rows' labels", source)
    for lacking, present, other in (("row", across, set(down)), ("column", down, set(across))):
        if missing := [name for name in present if name not in other]:
            hints = Labels(sorted(other - set(present))).with_hints(missing)
            raise source.fault(
                "covariance_not_square",
                "the covariance has no {side} for {names}; give each asset a row and a column",
                side=lacking,
                names=hints,
            )


def mirrored(matrix: Array, assets: list[str], what: str, source: Source) -> Array:
    """Spreadsheets write only one triangle."""
    gaps = np.isnan(matrix)
    is_triangle = len(matrix) > 1 and np.array_equal(gaps ^ gaps.T, ~np.eye(len(matrix), dtype=bool))
    if is_triangle:
        source.note("triangle_mirrored", "Only one triangle was given, and it was mirrored.")
        matrix = np.where(gaps, matrix.T, matrix)
    if (bad := ~(np.abs(matrix) < 1e30)).any():
        pair = listed(assets[i] for i in first_cell(bad))
        raise source.fault(
            "matrix_entry_missing", "the {what} of {pair} is missing or too large; give a number", what=what, pair=pair
        )
    return matrix
