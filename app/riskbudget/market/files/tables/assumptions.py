"""Capital market assumptions: correlations, with a volatility and perhaps an expected return for each asset.

The covariance of assets i and j is their correlation times both volatilities. The volatilities and the returns may
stand beside the correlations, above or below them, or in another sheet or file.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, product, takewhile

import numpy as np

from riskbudget.market.files.cells.grid import HEAD, Grid, filled
from riskbudget.market.files.cells.labels import Labels, check_labels
from riskbudget.market.files.cells.numbers import Numbers, is_gap, is_number, loose_numbers, read_numbers
from riskbudget.market.files.preview import Role
from riskbudget.market.files.source import Source
from riskbudget.market.files.tables.figure_labels import (
    arithmetic_among,
    is_figure_label,
    names_other_figure,
    names_volatility,
    warn_if_compound,
)
from riskbudget.market.files.tables.matrix import LabelledCovariance, mirrored
from riskbudget.market.files.tables.shares import return_fractions, volatility_fractions
from riskbudget.market.returns import first_cell
from riskbudget.market.wording import listed, quoted
from riskbudget.model.arrays import Array

_ONE = re.compile(r"1(?:[.,]0*)?(?:e[-+]?0+)?|100(?:[.,]0*)? ?%?", re.IGNORECASE)
_EDGE = 12  # columns, within which the correlations start
_ROUNDING = 0.011  # two copies of a correlation, each rounded to two places


@dataclass(frozen=True)
class Assumptions:
    covariance: LabelledCovariance
    expected_returns: dict[str, float] | None


@dataclass(frozen=True)
class _Correlations:
    grid: Grid
    assets: list[str]
    rows: list[int]
    columns: list[int]


@dataclass(frozen=True)
class _Figures:
    """A number for some of the assets, under or beside a label."""

    label: str
    cells: dict[str, str]


def read_assumptions(grids: Sequence[Grid], source: Source) -> Assumptions | None:
    """None unless the grids hold correlations and volatilities."""
    grids = [_with_row_labels(grid) for grid in grids]
    found = [correlations for grid in grids if (correlations := _find_correlations(grid))]
    if not found:
        return None
    assets = found[0].assets
    figures = [each for grid in grids for each in _figures(grid, Labels(assets), is_figure_label)]
    volatilities = _given("volatility", grids, assets) or [each for each in figures if names_volatility(each.label)]
    if not volatilities:
        if not (figures := _told_apart_by_size(grids, found[0], source)):
            return None
        volatilities = figures[:1]
    if len(found) > 1:
        raise source.fault(
            "several_correlations", "several sheets or files hold correlations; keep one, with its volatilities"
        )
    check_labels(assets, "the correlations", source)
    chosen = _one_of(volatilities, "volatilities", source)
    numbers = _numbers(chosen, assets, source)
    sizes = volatility_fractions(numbers, source)[:, 0]
    if (sizes < 0).any():
        raise source.fault(
            "negative_volatility",
            "the volatility of {asset} is negative; correct it",
            asset=quoted(assets[int(np.argmin(sizes))]),
        )
    are_percent = source.reading.units == "percent" and not numbers.percent.all()
    covariance = _matrix(found[0], source) * np.outer(sizes, sizes)
    source.reading.kind, source.reading.layout = "covariance", "volatilities and correlations"
    source.note("volatilities_chosen", "The volatilities are those under {label}.", label=quoted(chosen.label))
    others = [each for each in figures if each not in volatilities and not names_volatility(each.label)]
    returns = _given("expected_return", grids, assets) or others
    if not returns:
        returns = _asked_for_among_the_rest(grids, found[0], source)
    means = _expected_returns(returns, assets, are_percent, source) if returns else None
    return Assumptions(LabelledCovariance(assets, covariance), means)


def _given(role: Role, grids: Sequence[Grid], assets: list[str]) -> list[_Figures]:
    """Those to which the user gave this role."""
    return [
        _Figures(grid.rows[0][c], _down(grid, 0, c, Labels(assets))) for grid in grids for c in grid.columns_given(role)
    ]


def _with_row_labels(grid: Grid) -> Grid:
    """Correlations with names only across the top have them down the side too. Any other row is called by its place."""
    header = next((r for r, row in enumerate(grid.rows[:HEAD]) if filled(row) > 1), len(grid.rows))
    body = range(header + 1, len(grid.rows))
    if not 1 < len(body) < grid.width + _EDGE or not all(
        is_number(cell) or not cell for r in body for cell in grid.rows[r]
    ):
        return grid
    names = grid.rows[header]
    for r, c in product(body[:_EDGE], range(min(_EDGE, grid.width))):
        size = _diagonal_length(grid, r, c)
        if size > 1 and size in (len(body), filled(names)) and not any(map(is_number, names)):
            labels = [
                names[c + k - r] if r <= k < r + size else grid.where(k) * (k in body) for k in range(len(grid.rows))
            ]
            rows = [(label, *row) for label, row in zip(labels, grid.rows, strict=True)]
            return replace(grid, rows=rows, roles={column + 1: role for column, role in grid.roles.items()})
    return grid


def _all_figures(grids: Sequence[Grid], found: _Correlations) -> list[_Figures]:
    """Under any label that could mean a volatility or a return."""
    header = found.grid.rows[found.rows[0] - 1]
    of_correlations = {header[c] for c in found.columns}

    def may_be_figure(label: str) -> bool:
        return bool(label) and label not in of_correlations and not names_other_figure(label)

    return [each for grid in grids for each in _figures(grid, Labels(found.assets), may_be_figure)]


def _asked_for_among_the_rest(grids: Sequence[Grid], found: _Correlations, source: Source) -> list[_Figures]:
    """A label that is not known here may mean a return, or as well a weight or a duration."""
    rest = [each for each in _all_figures(grids, found) if not is_figure_label(each.label)]
    asked = [each for each in rest if each.label == source.options.field]
    if rest and not asked:
        source.warn(
            "figures_not_used",
            "the numbers under {labels} were not used; set `field` to the label of the expected returns, "
            "if they are among them",
            labels=listed(each.label for each in rest),
        )
    return asked


def _told_apart_by_size(grids: Sequence[Grid], found: _Correlations, source: Source) -> list[_Figures]:
    """The volatilities and the returns, if they are the only figures and their labels are in an unknown language.

    Few assets are expected to earn more than their volatility.
    """
    figures = _all_figures(grids, found)
    if len(figures) != 2 or any(len(each.cells) < len(found.assets) for each in figures):
        return []
    values = np.array([loose_numbers([each.cells[asset] for asset in found.assets]) for each in figures])
    larger = int(np.argmax(values.sum(axis=1)))
    are_weights = np.isclose(values.sum(axis=1)[:, None], [1, 100], rtol=_ROUNDING).any()
    if are_weights or is_figure_label(figures[larger].label) or np.mean(values[larger] > values[1 - larger]) <= 0.5:
        return []
    volatilities, returns = figures[larger], figures[1 - larger]
    source.warn(
        "figures_told_by_size",
        "{volatilities} was read as the volatilities and {returns} as the expected returns, going by their sizes; "
        "if not so, label them volatility and return",
        volatilities=quoted(volatilities.label),
        returns=quoted(returns.label),
    )
    return [volatilities, returns]


def _expected_returns(
    figures: list[_Figures], assets: list[str], are_percent: bool, source: Source
) -> dict[str, float]:
    best = [figures[k] for k in arithmetic_among([each.label for each in figures])]
    asked = [each for each in figures if each.label == source.options.field]
    chosen = _one_of(asked or best, "expected returns", source)
    source.reading.field = chosen.label
    source.note("returns_chosen", "The expected returns are those under {label}.", label=quoted(chosen.label))
    warn_if_compound(chosen.label, source)
    means = return_fractions(_numbers(chosen, assets, source), are_percent, source)[:, 0]
    return dict(zip(assets, means.tolist(), strict=True))


def _one_of(figures: list[_Figures], what: str, source: Source) -> _Figures:
    asked = [each for each in figures if each.label == source.options.field]
    if len(asked) == 1 or all(each.cells == figures[0].cells for each in figures):
        return (asked or figures)[0]
    labels = listed(each.label for each in figures)
    raise source.ask(
        "field",
        "figures_unclear",
        "any of {labels} could hold the {what}; keep one, or set `field` to it",
        labels=labels,
        what=what,
    )


def _numbers(figures: _Figures, assets: list[str], source: Source) -> Numbers:
    label = quoted(figures.label)
    if missing := [asset for asset in assets if is_gap(figures.cells.get(asset, ""))]:
        raise source.fault(
            "figure_missing",
            "{assets} has no value under {label}; give one, by its name in the correlations",
            assets=listed(missing),
            label=label,
        )
    cells = [figures.cells[asset] for asset in assets]
    return read_numbers([cells], lambda row, _: f"{quoted(assets[row])}, under {label},", source)


def _find_correlations(grid: Grid) -> _Correlations | None:
    """The largest square with ones down its diagonal, and a name for each row."""
    found = []
    for r, row in enumerate(grid.rows[:HEAD]):
        for c in range(min(_EDGE, grid.width)):
            if _ONE.fullmatch(row[c]) and (square := _by_names(grid, r, c) or _by_diagonal(grid, r, c)):
                found.append(square)
        if found:
            return max(found, key=lambda square: len(square.assets))
    return None


def _names_column(grid: Grid, rows: Sequence[int], before: int) -> int | None:
    """The nearest column to the left with a different name in each row."""
    for column in reversed(range(before)):
        cells = grid.column(column, rows)
        if all(cells) and len(set(cells)) == len(cells) and not any(is_number(cell) or is_gap(cell) for cell in cells):
            return column
    return None


def _by_names(grid: Grid, first: int, column: int) -> _Correlations | None:
    """The same names across the top and down the side, in any order."""
    header = grid.rows[first - 1] if first else ()
    across = Labels(label for label in header if label and (label.isdigit() or not is_number(label)))
    edges = (*range(column), *range(max(column, grid.width - _EDGE), grid.width))
    key = next((c for c in edges if header and across.find(grid.rows[first][c]) == header[column]), None)
    if key is None:
        return None
    rows = list(takewhile(lambda r: across.find(grid.rows[r][key]), range(first, len(grid.rows))))
    assets = [across.find(label) or label for label in grid.column(key, rows)]
    columns = [len(header) - 1 - header[::-1].index(asset) for asset in assets]
    is_whole = len(rows) > 1 and _diagonal_length(grid, first, column) <= len(rows)
    if is_whole and all(_ONE.fullmatch(grid.rows[r][c]) for r, c in zip(rows, columns, strict=True)):
        return _Correlations(grid, assets, rows, columns)
    return None


def _diagonal_length(grid: Grid, row: int, column: int) -> int:
    def is_one(step: int) -> bool:
        is_inside = row + step < len(grid.rows) and column + step < grid.width
        return is_inside and bool(_ONE.fullmatch(grid.rows[row + step][column + step]))

    return next(step for step in count() if not is_one(step))


def _by_diagonal(grid: Grid, row: int, column: int) -> _Correlations | None:
    """Published tables number or abbreviate the columns, which are then in the order of the rows."""
    size = _diagonal_length(grid, row, column)
    rows, columns = list(range(row, row + size)), list(range(column, column + size))
    key = _names_column(grid, rows, column)
    if size < 2 or key is None:
        return None
    return _Correlations(grid, grid.column(key, rows), rows, columns)


def _matrix(found: _Correlations, source: Source) -> Array:
    grid, assets = found.grid, found.assets
    _refuse_left_out(found, source)
    cells = [grid.column(c, found.rows) for c in found.columns]
    numbers = read_numbers(cells, lambda r, k: f"{grid.where(found.rows[r])}, under {quoted(assets[k])},", source)
    values = np.where(numbers.percent, numbers.values / 100, numbers.values)
    matrix = mirrored(values / 100 if np.all(np.diag(values) == 100) else values, assets, "correlation", source)
    for bad, fault in (
        (np.abs(matrix) > 1, "is not between -1 and 1"),
        (np.abs(matrix - matrix.T) > _ROUNDING, "is not the same above the diagonal as below it"),
    ):
        if bad.any():
            raise source.fault(
                "bad_correlation",
                "the correlation of {pair} {fault}; correct it",
                pair=listed(assets[i] for i in first_cell(bad)),
                fault=fault,
            )
    return (matrix + matrix.T) / 2


def _refuse_left_out(found: _Correlations, source: Source) -> None:
    """A slip on the diagonal, or a missing column, would cut the square short and lose an asset."""
    grid = found.grid
    for r in (found.rows[0] - 1, found.rows[-1] + 1):
        if 0 <= r < len(grid.rows) and not any(map(is_figure_label, grid.rows[r])) and grid.rows[r][0] != grid.where(r):
            values = loose_numbers([grid.rows[r][c] for c in found.columns])
            is_adjacent = abs(grid.lines[r] - grid.lines[min(max(r, found.rows[0]), found.rows[-1])]) == 1
            beside = found.columns[0] - 1 if r < found.rows[0] else found.columns[-1] + 1
            has_own = 0 <= beside < grid.width and is_number(grid.rows[r][beside]) and np.isnan(values).all()
            if is_adjacent and (np.all(np.abs(values) <= 1) or has_own) and not all(np.diff(values) == 1):
                raise source.fault(
                    "diagonal_broken",
                    "{where} looks like a row of the correlations, but has no 1 on their diagonal; "
                    "give each asset a row and a column",
                    where=grid.where(r),
                )


def _figures(grid: Grid, assets: Labels, is_wanted: Callable[[str], bool]) -> Iterator[_Figures]:
    """Each column, or row, whose label is wanted."""
    for r, row in enumerate(grid.rows[: HEAD + 2 * len(assets.names)]):
        is_assets_row = any(map(assets.find, row[:_EDGE])) and any(map(is_number, row))
        for c, label in enumerate(() if is_assets_row else row):
            if assets.find(label) or is_number(label) or not is_wanted(label):
                continue
            if len(cells := _across(grid, r, c, assets) or _down(grid, r, c, assets)) > 1:
                yield _Figures(label, cells)


def _down(grid: Grid, header: int, column: int, assets: Labels) -> dict[str, str]:
    cells: dict[str, str] = {}
    for row in grid.rows[header + 1 :]:
        asset = next(filter(None, map(assets.find, (*row[:column][::-1], *row[column + 1 :]))), None)
        if asset and (asset in cells or sum(map(bool, map(assets.find, row))) > 2):
            break  # another table
        if asset:
            cells[asset] = row[column]
    return cells if any(map(is_number, cells.values())) else {}


def _across(grid: Grid, row: int, column: int, assets: Labels) -> dict[str, str]:
    cells = grid.rows[row]
    if sum(map(is_number, cells[column + 1 :])) < 2:
        return {}
    headers = (names for names in reversed(grid.rows[:row]) if sum(map(bool, map(assets.find, names))) > 1)
    names = next(headers, ())
    return {asset: cells[c] for c, name in enumerate(names) if c > column and (asset := assets.find(name))}
