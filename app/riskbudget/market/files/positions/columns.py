"""The role of each column of a list: as the user gave it, or else by its header and its cells."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.currencies import CODE, could_be_rates, is_mark, mark_of_amount
from riskbudget.market.files.cells.date_spellings import spelling
from riskbudget.market.files.cells.grid import Row
from riskbudget.market.files.cells.numbers import is_gap, is_number, loose_numbers
from riskbudget.market.files.cells.vocabulary import plain
from riskbudget.market.files.positions.figures import figure_columns
from riskbudget.market.files.positions.headers import claim_of, role_claimed
from riskbudget.market.files.positions.instruments import type_named
from riskbudget.market.files.positions.known import Known
from riskbudget.market.files.positions.sample import Sample
from riskbudget.market.files.preview import Role
from riskbudget.market.files.source import Source
from riskbudget.model.arrays import Array

FIGURES: tuple[Role, ...] = ("quantity", "price", "value", "base_value", "weight")

_BY_HEADER: tuple[Role, ...] = (
    "account", "identifier", "exchange", "expiry", "restriction", "side", "date", "multiplier", "rate", "open_orders"
)  # fmt: skip
_MOST_COLUMNS = 200


@dataclass(frozen=True)
class Columns:
    roles: Mapping[Role, int]
    texts: Sequence[int]  # every column of words, with or without a role
    classes: Sequence[int]  # those that may say that a line is cash
    given: Collection[Role] = ()  # by the user


@dataclass(frozen=True)
class _Table:
    labels: Row
    rows: Sequence[Row]

    @cached_property
    def cells(self) -> dict[int, list[str]]:
        """Without the gaps, or the columns that hold nothing else."""
        columns = range(min(len(self.labels), _MOST_COLUMNS))
        return {c: cells for c in columns if (cells := [row[c] for row in self.rows if not is_gap(row[c])])}

    def is_numeric(self, column: int) -> bool:
        return 2 * sum(map(is_number, self.cells[column])) >= len(self.cells[column])

    def distinct(self, column: int) -> int:
        return len(set(self.cells.get(column, ())))


def columns_of_list(
    labels: Row, rows: Sequence[Row], given: Mapping[int, Role], known: Known, source: Source
) -> Columns:
    """`rows` are a sample of those that hold a number."""
    table = _Table(labels, rows)
    roles: dict[Role, int] = {role: c for c, role in given.items() if role != "ignore"}

    def free(columns: Sequence[int] | Mapping[int, object]) -> list[int]:
        return [c for c in columns if c not in given and c not in roles.values()]

    def settle(role: Role, column: int | None) -> None:
        if column is not None:
            roles.setdefault(role, column)

    settle("asset", _asset_column(table, free(table.cells), known))
    if "asset" not in roles:
        raise source.no_table("no_asset_column", "no column names the assets")
    for role in _BY_HEADER:
        claiming = [c for c in free(range(len(labels))) if role_claimed(labels[c]) == role]
        settle(role, max(claiming, key=lambda c: (c in table.cells, claim_of(labels[c])), default=None))
    texts = [c for c in table.cells if not table.is_numeric(c) and given.get(c) != "ignore"]
    settle("currency", max((c for c in free(texts) if _holds_currencies(table, c)), key=table.distinct, default=None))
    types = [c for c in free(texts) if role_claimed(labels[c]) == "type"]
    typed = {c: count for c in types if (count := sum(map(bool, map(type_named, table.cells[c]))))}
    settle("type", max(typed, key=typed.__getitem__, default=None))
    settle("name", _name_column(table, free(texts), roles["asset"]))
    spare = [c for c in free(table.cells) if _may_be_figure(table, c, roles["asset"], known)]
    if "currency" in roles and "rate" not in roles:
        settle("rate", next((c for c in spare if _holds_rates(table, c, roles["currency"])), None))
        spare = free(spare)
    figures = {role: roles.pop(role) for role in FIGURES if role in roles}
    roles |= figure_columns(_sample(table, [*figures.values(), *spare], figures, roles, known, source), source)
    classes = [c for c in texts if c == roles.get("type") or c in types or words.mentions(labels[c], words.GROUP)]
    return Columns(roles, texts, classes, set(given.values()))


def _asset_column(table: _Table, among: list[int], known: Known) -> int | None:
    """The one that holds the most known names; with none known, the one whose header says so."""
    matches = {c: len(set(map(known.find, table.cells[c])) - {None}) for c in among}
    if any(matches.values()):
        return max(among, key=lambda c: (matches[c], plain(table.labels[c]) in words.ASSET))
    for vocabulary in (words.TICKER, words.IDENTIFIER, words.NAME):
        if named := [c for c in among if plain(table.labels[c]) in vocabulary]:
            return max(named, key=table.distinct)
    texts = [c for c in among if not table.is_numeric(c) and not words.mentions(table.labels[c], words.GROUP)]
    unclaimed = [c for c in among if role_claimed(table.labels[c]) is None]
    return max(texts, key=table.distinct) if texts else next(iter(unclaimed), None) if len(among) > 1 else None


def _holds_currencies(table: _Table, column: int) -> bool:
    cells = table.cells[column]
    if role_claimed(table.labels[column]) == "currency":
        return 2 * sum(is_mark(cell) or bool(CODE.fullmatch(cell.upper())) for cell in cells) > len(cells)
    return 2 * sum(map(is_mark, cells)) > len(cells) and role_claimed(table.labels[column]) != "name"


def _holds_rates(table: _Table, column: int, currency: int) -> bool:
    """Under an unknown header: one number for each currency, which could be its rate."""
    pairs = {(row[currency], row[column]) for row in table.rows if is_mark(row[currency]) and is_number(row[column])}
    if claim_of(table.labels[column]) or not 1 < len(pairs) == len(dict(pairs)):
        return False
    rates = dict(zip(dict(pairs), loose_numbers(list(dict(pairs).values())).tolist(), strict=True))
    return could_be_rates(rates) and any(rate % 1 for rate in rates.values())  # whole numbers may be multipliers


def _name_column(table: _Table, among: list[int], asset: int) -> int | None:
    """What describes each security. Under an unknown header, it must be as varied as the tickers."""
    among = [c for c in among if not any(map(spelling, table.cells[c]))]
    named = [c for c in among if role_claimed(table.labels[c]) == "name" or plain(table.labels[c]) in words.ASSET]

    def is_one_for_each(column: int) -> bool:
        label = table.labels[column]
        is_other = role_claimed(label) or words.mentions(label, words.GROUP | words.REMARK)
        pairs = {(row[column], row[asset]) for row in table.rows if row[column] and row[asset]}
        is_other = is_other or all(any(map(str.isdigit, cell)) for cell in table.cells[column])
        return not is_other and table.distinct(column) >= max(len(pairs), 2 if label else 1)

    return max(named or filter(is_one_for_each, among), key=table.distinct, default=None)


def _may_be_figure(table: _Table, column: int, asset: int, known: Known) -> bool:
    """Not a row's number, nor a note such as a check sum, which stands beside a few of the rows."""
    label = table.labels[column]
    if not table.is_numeric(column) or plain(label) in words.IDENTIFIER | words.INDEX:
        return False
    if plain(label) in words.ROW_NUMBER and column < asset and all(map(str.isdigit, table.cells[column])):
        return not label and len(table.cells) == 2
    rows = [row for row in table.rows if known.find(row[asset])] or table.rows
    is_claimed = role_claimed(label) in ("quantity", "price", "value")
    return is_claimed or 2 * sum(not is_gap(row[column]) for row in rows) > len(rows)


def _sample(
    table: _Table,
    columns: list[int],
    given: Mapping[Role, int],
    roles: Mapping[Role, int],
    known: Known,
    source: Source,
) -> Sample:
    rows = table.rows
    scales = {role: roles[role] for role in ("multiplier", "rate") if role in roles}
    every = [*columns, *scales.values()]
    # All at once, since one column may show the decimal mark of another.
    flat = loose_numbers([row[c] for c in every for row in rows], source.options.decimal) if every else np.empty(0)
    numbers = dict(zip(every, flat.reshape(len(every), len(rows)), strict=True))

    def scale(role: Role) -> Array:
        return np.nan_to_num(numbers[roles[role]], nan=1.0) if role in roles else np.ones(len(rows))

    def currency(row: Row) -> str:
        if "currency" in roles:
            return "" if is_gap(row[roles["currency"]]) else row[roles["currency"]]
        return " ".join(sorted({mark_of_amount(row[c]) for c in columns})).strip()

    percent = [c for c in columns if words.says_percent(table.labels[c]) or any("%" in row[c] for row in rows)]
    return Sample(
        labels=table.labels,
        numbers={c: numbers[c] for c in columns},
        percent=frozenset(percent),
        given=given,
        last_prices=np.array([known.prices.get(known.find(row[roles["asset"]]) or "", math.nan) for row in rows]),
        currencies=list(map(currency, rows)),
        multipliers=scale("multiplier"),
        rates=scale("rate"),
    )
