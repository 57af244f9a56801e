"""A list of positions, as a broker, a fund or a spreadsheet writes it: quantities, values or weights, and cash."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.grid import Grid
from riskbudget.market.files.cells.labels import Labels, check_labels
from riskbudget.market.files.cells.numbers import Numbers, is_gap, is_number, loose_numbers, read_numbers
from riskbudget.market.files.cells.vocabulary import mentions, plain
from riskbudget.market.files.source import PositionKind, Source
from riskbudget.market.files.tables.expected import upright
from riskbudget.market.files.tables.position_columns import Role, list_rows, roles_in
from riskbudget.market.files.tables.position_lines import Line, is_cash, is_total
from riskbudget.market.files.tables.records import Records, read_records
from riskbudget.market.wording import counted, folded, listed, quoted
from riskbudget.model.arrays import Array

_KINDS: tuple[PositionKind, ...] = ("quantities", "values", "weights")
_ROLES: tuple[Role, ...] = (*_KINDS, "prices")
_SIDE = words.words_of("side, long short, direction, l s")
_WHOLE_WITHIN = 0.02  # of their sum, for weights to pass as the whole portfolio
_LARGEST_FRACTION = 3.0  # no one position is three times the account


@dataclass(frozen=True)
class Positions:
    """One entry for each name, under the price file's spelling if it has one. NaN stands for a figure not given."""

    names: list[str]
    quantities: Array
    values: Array
    weights: Array  # fractions
    prices: Array
    cash: float | None  # money
    cash_weight: float | None


def read_positions(grid: Grid, known: Labels, source: Source) -> Positions:
    records = _records(grid, known, source)
    roles = _roles(records, known)
    lines = _lines(records, roles, known)
    held, cash = _sorted_out(lines, known, source)
    cash = cash or _cash_above(grid, records, roles)
    if not held and not cash:
        raise source.no_table(
            "no_positions", "no positions were found; give a column of assets and a column of quantities or values"
        )
    _warn_of_currencies(records)
    reading = source.reading
    reading.kind = next(kind for kind in _KINDS if kind in roles)
    reading.layout, reading.field = "a row for each position", records.label(roles[reading.kind])
    scale = _weight_scale(records, roles["weights"], [*held, *cash]) if "weights" in roles else 1.0
    by_name: dict[str, list[Line]] = {}
    for line in held:
        by_name.setdefault(line.name, []).append(line)
    _check_repeats(by_name, records)
    check_labels(list(by_name), "the column of assets", source)

    def summed(figure: str) -> Array:
        return np.array([sum(getattr(line, figure) for line in same) for same in by_name.values()], dtype=float)

    money = sum(line.quantity if np.isnan(line.value) else line.value for line in cash)
    share = sum(line.weight for line in cash) * scale
    return Positions(
        names=list(by_name),
        quantities=summed("quantity"),
        values=summed("value"),
        weights=summed("weight") * scale,
        prices=np.array([same[0].price for same in by_name.values()], dtype=float),
        cash=money if cash and not np.isnan(money) else None,
        cash_weight=share if cash and not np.isnan(share) else None,
    )


def _records(grid: Grid, known: Labels, source: Source) -> Records:
    if found := list_rows(grid, source):
        header, rows = found
    else:
        grid = upright(grid)
        plain_list = read_records(grid, known, source.trial())
        header = grid.rows.index(plain_list.header) if any(plain_list.header) else -1
        rows = list(range(header + 1, len(grid.rows)))
    labels = grid.rows[header] if header >= 0 else ("",) * grid.width
    rows = [r for r in rows if any(is_number(cell) or known.find(cell) for cell in grid.rows[r] if cell)]
    if any("Summary" in grid.rows[r] for r in rows):
        rows = [r for r in rows if "Lot" not in grid.rows[r]]  # each position is followed by its lots
    if not rows:
        raise source.no_table("no_rows", "the file has no rows below its header")
    if header >= 0 and (long := next((r for r in rows if any(grid.rows[r][grid.lengths[header] :])), None)):
        raise source.fault(
            "row_too_long",
            "{where} has {cells} cells, but the header has {header}; name every column, "
            "and put quotes around a cell that holds the separator",
            where=grid.where(long),
            cells=grid.lengths[long],
            header=grid.lengths[header],
        )
    return Records(grid, labels, rows, {c for c, label in enumerate(labels) if words.says_percent(label)}, source)


def _roles(records: Records, known: Labels) -> dict[Role, int]:
    source = records.source
    key = records.key_column(known, records.columns)
    numeric = [c for c in records.columns if c != key and records.is_numeric(c)]
    claims = roles_in(records.header, numeric)
    unnamed = [c for c in numeric if plain(records.header[c]) not in words.IDENTIFIER | words.INDEX]
    unnamed = [c for c in unnamed if records.header[c] or c > 0 or len(unnamed) == 1]
    if "values" in claims and "quantities" not in claims:
        claims["quantities"] = [c for c in numeric if plain(records.header[c]) == "amount"]
    if kind := next((kind for kind in _KINDS if kind == source.options.kind), None):
        claims = {kind: claims.get(kind) or unnamed, "prices": claims.get("prices", [])}
    if not any(claims.get(kind) for kind in _KINDS) and len(unnamed) > 1:
        claims["weights"] = [c for c in unnamed if _is_whole_in_percent(records, c)]
    if not any(claims.get(kind) for kind in _KINDS):
        if len(unnamed) != 1:
            found = f"none of {listed(map(records.label, unnamed))} is" if unnamed else "no column is"
            raise source.no_table(
                "no_figures",
                "{found} called quantity, value or weight; give the column one of those names",
                found=found,
            )
        if source.reading.part != "benchmark" and not _are_weights(records, unnamed[0]):
            label = quoted(records.label(unnamed[0]))
            raise source.ask(
                "kind",
                "figures_unclear",
                "the numbers under {label} could be quantities, values or weights; set `{option}` to say which",
                label=label,
            )
        claims["weights" if _are_weights(records, unnamed[0]) else "values"] = unnamed
    for role, columns in claims.items():
        if role != "prices" and len({tuple(records.cells(c)) for c in columns}) > 1:
            raise source.fault(
                "role_unclear",
                "any of {labels} could hold the {role}; keep one",
                labels=listed(map(records.label, columns)),
                role=role,
            )
    roles = {role: columns[0] for role, columns in claims.items() if columns}
    source.note(
        "columns_read",
        "Read {roles}.",
        roles=", ".join((f"{role} from {quoted(records.label(c))}" for role, c in roles.items())),
    )
    return roles


def _are_weights(records: Records, column: int) -> bool:
    cells = records.cells(column)
    total = float(np.nansum(loose_numbers(cells)))
    return any("%" in cell for cell in cells) or (abs(total - 1) < _WHOLE_WITHIN and not all(map(str.isdigit, cells)))


def _is_whole_in_percent(records: Records, column: int) -> bool:
    """In any language, percentages that sum to 100 are the weights."""
    cells = records.cells(column)
    is_percent = records.says_percent([column]) or any("%" in cell for cell in cells)
    return is_percent and abs(float(np.nansum(loose_numbers(cells))) / 100 - 1) < _WHOLE_WITHIN


def _lines(records: Records, roles: dict[Role, int], known: Labels) -> list[Line]:
    others = [c for c in records.columns if c not in roles.values()]
    key = records.key_column(known, others)
    if key is None and (key := next(iter(others), None)) is None:
        raise records.source.no_table(
            "no_asset_column", "no column names the assets; give a column of assets beside the numbers"
        )
    numbers = _numbers(records, roles)
    figures = {role: np.full(len(records.rows), np.nan) for role in _ROLES}
    for k, role in enumerate(roles):
        figures[role] = numbers.values[:, k] / np.where(numbers.percent[:, k], 100, 1)
    texts = [c for c in others if c != key and not records.is_numeric(c)]
    sides = [c for c in texts if plain(records.header[c]) in _SIDE]
    classes = [c for c in texts if mentions(records.header[c], words.GROUP)]
    descriptions = [c for c in texts if plain(records.header[c]) in words.NAME or not records.header[c]]
    spellings = _Spellings(known)
    lines = []
    for row, r in enumerate(records.rows):
        cells = records.grid.rows[r]
        quantity, value, weight, price = (float(figures[role][row]) for role in _ROLES)
        if any(plain(cells[c]) in ("short", "s") for c in sides):
            quantity, value, weight = -abs(quantity), -abs(value), -abs(weight)
        name = spellings.find(cells[key]) or ("" if is_gap(cells[key]) else cells[key])
        described = [cells[c] for c in descriptions if not is_gap(cells[c])]
        if not name and not described:
            described = [cells[c] for c in texts if plain(cells[c]) in words.SUMMARY]
        own_classes = tuple(cells[c] for c in classes)
        lines.append(Line(name, tuple(described), own_classes, quantity, value, weight, price, records.where(row)))
    return lines


def _numbers(records: Records, roles: dict[Role, int]) -> Numbers:
    columns = list(roles.values())
    numbers = read_numbers(
        [records.cells(c) for c in columns],
        lambda row, k: f"{records.where(row)}, under {quoted(records.label(columns[k]))},",
        records.source,
        scale_matters=True,
    )
    if (np.abs(numbers.values) > 1e30).any():
        raise records.source.fault("number_too_large", "a number is too large to use; correct it")
    return numbers


class _Spellings:
    """Brokers write a class of shares as BRK.B, BRK-B, BRK/B or BRK B."""

    def __init__(self, known: Labels) -> None:
        self._known = known
        self._by_parts: dict[str, list[str]] = {}
        for name in known.names:
            self._by_parts.setdefault(self._parts(name), []).append(name)

    @staticmethod
    def _parts(label: str) -> str:
        return re.sub(r"[-./ ]", " ", folded(label))

    def find(self, label: str) -> str | None:
        alike = self._by_parts.get(self._parts(label), [])
        return self._known.find(label) or (alike[0] if len(alike) == 1 else None)


def _sorted_out(lines: list[Line], known: Labels, source: Source) -> tuple[list[Line], list[Line]]:
    """The positions and the cash, without totals or notes."""
    held: list[Line] = []
    cash: list[Line] = []
    counted_lines: list[Line] = []
    has_quantities = any(not np.isnan(line.quantity) for line in lines)
    for line in lines:
        is_known = bool(known.find(line.name))
        if np.isnan(line.size):
            if is_known:
                raise source.fault(
                    "figure_missing",
                    "{where} has no figure for {asset}; give one, or write 0",
                    where=line.where,
                    asset=quoted(line.name),
                )
            continue
        if not is_known and is_total(line, counted_lines):
            continue
        counted_lines.append(line)
        if is_cash(line) and (not is_known or (has_quantities and np.isnan(line.quantity))):
            cash.append(line)
        elif name := line.name or next(iter(line.descriptions), ""):
            held.append(replace(line, name=name))
        else:
            raise source.fault(
                "number_without_asset",
                "{where} has a number but no asset; name it, or remove the row",
                where=line.where,
            )
    if cash:
        source.note(
            "read_as_cash",
            "Read as cash: {names}.",
            names=listed(line.name or " ".join(line.descriptions) for line in cash),
        )
    if skipped := len(lines) - len(counted_lines):
        source.note("totals_left_out", "Left out {rows} of totals or notes.", rows=counted(skipped, "row"))
    return held, cash


def _cash_above(grid: Grid, records: Records, roles: dict[Role, int]) -> list[Line]:
    """A line such as `Cash balance:, 5000` among the details above the list."""
    if roles.keys() <= {"weights", "prices"}:
        return []
    for r in range(records.rows[0]):
        cells = [cell for cell in grid.rows[r] if cell]
        if len(cells) == 2 and is_number(cells[1]) and "%" not in cells[1]:
            line = Line(cells[0], (), (), np.nan, np.nan, np.nan, np.nan, grid.where(r))
            if is_cash(line):
                numbers = read_numbers([cells[1:]], lambda *_: line.where, records.source, scale_matters=True)  # noqa: B023
                records.source.note(
                    "read_as_cash", "Read as cash: {names}, on {where}.", names=quoted(line.name), where=line.where
                )
                return [replace(line, value=float(numbers.values[0, 0]))]
    return []


def _weight_scale(records: Records, column: int, lines: list[Line]) -> float:
    """What turns the weights into fractions. Those with a percent sign are fractions already."""
    source, cells = records.source, [cell for cell in records.cells(column) if is_number(cell)]
    signs = ["%" in cell for cell in cells if any(digit in cell for digit in "123456789")]
    if any(signs) and not all(signs):
        raise source.fault(
            "some_weights_in_percent",
            "only some weights under {label} have a % sign; write them alike",
            label=quoted(records.label(column)),
        )
    weights = np.nan_to_num([line.weight for line in lines])
    units = "fractions" if any(signs) else source.options.units
    if not units and max(np.abs(weights).max(), abs(weights.sum()) / 2) > _LARGEST_FRACTION:
        units = "percent"
    elif not units and (abs(weights.sum() - 1) < _WHOLE_WITHIN or not records.says_percent([column])):
        units = "fractions"
    elif not units:
        raise source.ask(
            "units",
            "units_unclear",
            "the weights sum to {total}, which could be percent or fractions; set `{option}` to say which",
            total=weights.sum(),
        )
    source.reading.units = "percent" if any(signs) else units
    return 0.01 if units == "percent" else 1.0


def _check_repeats(by_name: dict[str, list[Line]], records: Records) -> None:
    """Lots and accounts add up, but the same position on two dates does not."""
    if not (repeated := [name for name, same in by_name.items() if len(same) > 1]):
        return
    for column in records.columns:
        if plain(records.header[column]) in words.DATE and len(set(records.cells(column)) - {""}) > 1:
            raise records.source.fault(
                "several_dates",
                "{names} is repeated, and the rows have several dates under {label}; keep one date's rows, "
                "or remove that column if they are lots",
                names=listed(repeated),
                label=quoted(records.label(column)),
            )
    records.source.warn("lines_added_up", "{names} is on several lines, which were added up", names=listed(repeated))


def _warn_of_currencies(records: Records) -> None:
    for column in records.columns:
        currencies = sorted({cell for cell in records.cells(column) if not is_gap(cell)})
        if plain(records.header[column]) in words.CURRENCY and len(currencies) > 1:
            records.source.warn(
                "several_currencies",
                "the lines are in several currencies ({currencies}), and nothing was converted; "
                "check that the values, the cash and the price file are all in one",
                currencies=listed(currencies),
            )
