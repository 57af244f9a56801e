"""The rows of a list as lines: each one's figures and texts, and what it is used for."""

from __future__ import annotations

import math
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np

from riskbudget.errors import InputError
from riskbudget.market.files.cells.currencies import CODE, is_mark, mark_of_amount
from riskbudget.market.files.cells.grid import Grid, Row, filled
from riskbudget.market.files.cells.numbers import is_gap, is_number, loose_numbers, read_numbers
from riskbudget.market.files.cells.vocabulary import plain
from riskbudget.market.files.instructions import pairs
from riskbudget.market.files.positions.columns import FIGURES, Columns
from riskbudget.market.files.positions.instruments import InstrumentType, type_named
from riskbudget.market.files.positions.lists import Listing, account_above
from riskbudget.market.files.positions.sample import NEAR
from riskbudget.market.files.positions.sections import Section
from riskbudget.market.files.preview import Role, Use
from riskbudget.market.files.source import DecimalMark, Source
from riskbudget.market.wording import folded, quoted
from riskbudget.model.arrays import Array

NAN = math.nan
COUNTED: tuple[Use, ...] = ("position", "cash")

_NUMBERS: tuple[Role, ...] = (*FIGURES, "open_orders", "rate", "multiplier")  # in the order of a line's fields
_SAME_PRICE = 0.001
_LARGEST = 1e30


@dataclass(slots=True, eq=False)
class Line:
    """NaN stands for a figure that the line lacks, and an empty string for a text."""

    quantity: float
    price: float
    value: float  # in its own currency
    base_value: float  # in the account's
    weight: float
    open_orders: float
    rate: float
    multiplier: float
    section: Section
    columns: Columns
    row: int
    name: str = ""  # as the price file spells it, if it has it
    is_known: bool = False
    account: str = ""
    currency: str = ""  # a code, or a sign
    type: InstrumentType | None = None
    use: Use = "position"
    is_given: bool = False  # whether the use is the user's word

    @property
    def cells(self) -> Row:
        return self.section.grid.rows[self.row]

    @property
    def number(self) -> int:
        return self.section.grid.lines[self.row]

    @property
    def where(self) -> str:
        return self.section.grid.where(self.row)

    def text(self, role: Role) -> str:
        column = self.columns.roles.get(role)
        return "" if column is None or is_gap(cell := self.cells[column]) else cell

    @property
    def labels(self) -> list[str]:
        """What it is called; with no name, all of its words."""
        cells = (self.name, self.text("name")) if self.name else (self.cells[c] for c in self.columns.texts)
        return [cell for cell in cells if not is_gap(cell)]

    @property
    def label(self) -> str:
        return self.name or self.text("name") or self.text("identifier")

    @property
    def size(self) -> float:
        return first_given(self.base_value, self.value, self.weight, self.quantity)

    @property
    def unit_price(self) -> float:
        return first_given(self.price, first_given(self.value, self.base_value) / (self.quantity or NAN))

    @property
    def is_priced(self) -> bool:
        """Whether a unit is worth anything but 1, as a security's is. CASH and USD are tickers too."""
        return is_given(self.quantity) and abs(self.unit_price - 1) > _SAME_PRICE

    @property
    def is_open(self) -> bool:
        """Whether it may yet turn out to be something other than a position."""
        return self.use == "position" and not self.is_given

    @property
    def has_amount(self) -> bool:
        """Of money or of units, and not only a weight."""
        return is_given(first_given(self.quantity, self.value, self.base_value))

    def convert(self) -> None:
        """Fills in whichever of its two values the other and the rate give."""
        self.base_value = first_given(self.base_value, self.value * self.rate)
        self.value = first_given(self.value, self.base_value / self.rate)

    def has_price_of(self, other: Line) -> bool:
        return math.isclose(self.unit_price, other.unit_price, rel_tol=_SAME_PRICE)


def is_given(figure: float) -> bool:
    return not math.isnan(figure)


def first_given(*figures: float) -> float:
    for figure in figures:
        if figure == figure:
            return figure
    return NAN


def given_uses(grid: Grid, source: Source) -> dict[int, Use]:
    """By row. The user names rows by a line's number, a range of them, or the text of a cell."""
    uses: dict[int, Use] = {}
    choices: dict[str, Use] = {"position": "position", "cash": "cash", "ignore": "ignore"}
    for use, wanted in pairs("rows", choices, source):
        rows = []
        if span := re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", wanted):
            rows = [r for r, line in enumerate(grid.lines) if int(span[1]) <= line <= int(span[2] or span[1])]
        rows = rows or [r for r, row in enumerate(grid.rows) if folded(wanted) in map(folded, row)]
        if not rows:
            raise source.ask(
                "rows",
                "no_such_row",
                "no row has the number or the cell {text}; correct `{option}`",
                text=quoted(wanted),
            )
        uses |= dict.fromkeys(rows, choices[use])
    return uses


def lines_of(listing: Listing, columns: Columns, uses: dict[int, Use], source: Source) -> list[Line]:
    rows = [r for own in listing.rows.values() for r in own]
    _refuse_long_rows(listing, columns, [r for r in rows if uses.get(r) != "ignore"], source)
    figures = iter(_figures(listing, columns, rows, source))
    lines = []
    for section, own in listing.rows.items():
        account = account_above(section, is_one_of_several=len(listing.sections) > 1)
        for r, heading in zip(own, _headings(section, own), strict=True):
            line = Line(*next(figures), section, columns, r)  # type: ignore[call-arg, arg-type]
            label = line.text("asset")
            asset = listing.known.find(label or line.text("name"))
            line.name, line.is_known = asset or unicodedata.normalize("NFC", label), bool(asset)
            line.account = line.text("account") or account
            line.currency = _currency_of(line)
            line.type = type_named(line.text("type") or heading)
            line.use, line.is_given = uses.get(r, "position"), r in uses
            if plain(line.text("side")) in ("short", "s"):
                for figure in ("quantity", "value", "base_value", "weight"):
                    setattr(line, figure, -abs(getattr(line, figure)))
            lines.append(line)
    return lines


def _figures(listing: Listing, columns: Columns, rows: list[int], source: Source) -> list[list[float]]:
    """Each row's. Where a comma could mark decimals or thousands, it is read in the way that reconciles."""
    try:
        figures = _read(listing, columns, rows, source)
    except InputError:
        readings = {}
        for mark in get_args(DecimalMark):
            trial = replace(source.trial(), options=replace(source.options, decimal=mark))
            readings[mark] = _read(listing, columns, rows, trial)
        known, names = listing.known, listing.grid.column(columns.roles["asset"], rows)
        last = np.array([known.prices.get(known.find(name) or "", NAN) for name in names])
        counts = {mark: _count_reconciling(each, last) for mark, each in readings.items()}
        if len(set(counts.values())) == 1:
            raise
        source.reading.decimal = max(counts, key=counts.__getitem__)
        figures = readings[source.reading.decimal]
    if (np.abs(figures) > _LARGEST).any():
        raise source.fault("number_too_large", "a number is too large to use; correct it")
    scales = figures[:, _NUMBERS.index("rate") :]
    scales[~(scales > 0)] = NAN
    return list(figures.tolist())


def _read(listing: Listing, columns: Columns, rows: list[int], source: Source) -> Array:
    """NaN for what is no number. A weight with a percent sign is a fraction here."""
    grid, roles = listing.grid, [role for role in _NUMBERS if role in columns.roles]
    cells = [[cell if is_number(cell) else "" for cell in grid.column(columns.roles[role], rows)] for role in roles]

    def where(row: int, k: int) -> str:
        return f"{grid.where(rows[row])}, under {_label(listing.labels, columns.roles[roles[k]])},"

    numbers = read_numbers(cells, where, source, scale_matters=True, beside=listing.sample)
    figures = np.full((len(rows), len(_NUMBERS)), NAN)
    is_percent = numbers.percent & np.array(
        [role == "weight" for role in roles]
    )  # a bond's price may have the sign too
    figures[:, [_NUMBERS.index(role) for role in roles]] = numbers.values / np.where(is_percent, 100, 1)
    return figures


def _count_reconciling(figures: Array, last_prices: Array) -> int:
    quantities, prices, values = figures.T[:3]
    return int(np.isclose(quantities * np.where(np.isnan(prices), last_prices, prices), values, rtol=NEAR - 1).sum())


def _label(labels: Row, column: int) -> str:
    return quoted(labels[column] or f"column {column + 1}")


def refuse_text(line: Line, source: Source) -> None:
    """In the place of one of its figures."""
    for role in (*FIGURES, "open_orders"):
        if (
            role in line.columns.roles
            and not is_given(getattr(line, role))
            and (cell := line.text(role))
            and not is_number(cell)
        ):
            raise source.fault(
                "not_a_number",
                "{where}, under {label}, holds {cell}, which is not a number; correct it, or leave it empty",
                where=line.where,
                label=_label(line.section.labels, line.columns.roles[role]),
                cell=quoted(cell),
            )


def _headings(section: Section, rows: list[int]) -> Iterator[str]:
    """For each row, the lone cell above its group, if that is a single word such as `Futures`."""
    heading, wanted = section.title, set(rows)
    for r in section.rows:
        if r in wanted:
            yield heading if heading.isalpha() else ""
        elif filled(section.grid.rows[r]) == 1:
            heading = "".join(section.grid.rows[r])


def _currency_of(line: Line) -> str:
    if cell := line.text("currency"):
        return cell if is_mark(cell) else cell.upper() if CODE.fullmatch(cell.upper()) else ""
    return (
        mark_of_amount(line.text("price"))
        or mark_of_amount(line.text("value"))
        or mark_of_amount(line.text("quantity"))
    )


def _refuse_long_rows(listing: Listing, columns: Columns, rows: list[int], source: Source) -> None:
    """A separator inside a cell moves the rest to the right. A note beside the list stands apart, or is a check sum."""
    grid, header = listing.grid, listing.sections[0].header
    if header is None or (length := grid.lengths[header]) == grid.width:
        return
    long = [r for r in rows if grid.rows[r][length]]
    figures = [c for role, c in columns.roles.items() if role in FIGURES] if long else []
    sums = [np.nansum(loose_numbers(grid.column(c, rows))) for c in figures]
    for r in long:
        if not np.isclose(loose_numbers(grid.rows[r][length:])[:, None], sums, rtol=_SAME_PRICE).any():
            raise source.fault(
                "row_too_long",
                "{where} has {cells} cells, but the header has {header}; name every column, "
                "and put quotes around a cell that holds the separator",
                where=grid.where(r),
                cells=grid.lengths[r],
                header=length,
            )
