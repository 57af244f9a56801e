"""Which tables of a statement list today's positions, and for which account."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from riskbudget.errors import InputError
from riskbudget.market.files.cells.currencies import is_mark
from riskbudget.market.files.cells.date_spellings import spelling
from riskbudget.market.files.cells.grid import HEAD, Grid, Row, filled, is_comment, spread
from riskbudget.market.files.cells.numbers import is_gap, is_number, loose_numbers
from riskbudget.market.files.cells.vocabulary import mentions, plain, words_of
from riskbudget.market.files.instructions import given_header, given_labels, given_roles, row_with_labels
from riskbudget.market.files.positions.columns import Columns, columns_of_list
from riskbudget.market.files.positions.headers import ACCOUNT, CASH, COST, role_claimed, says_current
from riskbudget.market.files.positions.known import Known
from riskbudget.market.files.positions.sections import Section, has_number, sections_of
from riskbudget.market.files.preview import Role
from riskbudget.market.files.source import Source
from riskbudget.market.wording import folded, quoted

_OF_TRADES = words_of("action, transaction type, proceeds, buy sell")
_DATES_OF_TRADES = words_of("trade date, date time, run date, settlement date")
_PURCHASE = words_of("buy, bought, b")
_ACCOUNT_NUMBER = re.compile(r"(?<![\d.,/:-])[A-Z]{0,3}\d{3,}[\d-]*$|\.\.\.\w+")
_NEARLY_A_NUMBER = re.compile(r"\W?\d[\d., ]{0,20}[^\d:/-]{0,8}")
_YEAR = re.compile(r"(19|20)\d\d")
_SAME_PRICE = 0.005
_MOST_TRIED = 50  # tables


@dataclass(frozen=True)
class Listing:
    """The tables that have one header: the pages of a list, or one list for each account."""

    sections: list[Section]
    known: Known
    given: dict[int, Role] = field(default_factory=dict)

    @property
    def grid(self) -> Grid:
        return self.sections[0].grid

    @property
    def labels(self) -> Row:
        return self.sections[0].labels

    @cached_property
    def rows(self) -> dict[Section, list[int]]:
        """Those that hold a number or an asset."""

        def is_wanted(row: Row) -> bool:
            is_data = has_number(row) or any(map(self.known.find, row)) or any(map(is_misspelt_number, row[1:]))
            return is_data and not is_comment(row)

        return {section: [r for r in section.rows if is_wanted(self.grid.rows[r])] for section in self.sections}

    @cached_property
    def sample(self) -> list[Row]:
        return [self.grid.rows[r] for r in spread([r for rows in self.rows.values() for r in rows], HEAD)]

    @cached_property
    def assets(self) -> set[str | None]:
        return {self.known.find(cell) for row in self.sample for cell in row[:HEAD]} - {None}

    def columns(self, source: Source) -> Columns:
        return columns_of_list(self.labels, self.sample, self.given, self.known, source)


def is_misspelt_number(cell: str) -> bool:
    return bool(_NEARLY_A_NUMBER.fullmatch(cell)) and not is_number(cell) and not spelling(cell)


def listings_of(grid: Grid, known: Known, source: Source) -> list[Listing]:
    """Every table of the sheet. The first is the list of positions, with the roles that the user gave."""
    header = given_header(grid, source)
    listings = _by_header(sections_of(grid, known, header), known)
    wanted = given_labels(source)

    def has_labels(listing: Listing) -> bool:
        return wanted <= set(map(folded, listing.labels))

    if header is None and not any(map(has_labels, listings)):
        header = grid.rows.index(row_with_labels(grid, source))
        listings = _by_header(sections_of(grid, known, header), known)
    candidates = [listing for listing in listings if listing.sample]
    if header is not None:
        candidates = [each for each in candidates if header < 0 or any(s.header == header for s in each.sections)]
    candidates = list(filter(has_labels, candidates)) or candidates
    if not candidates:
        raise source.no_table("no_rows", "the file has no rows of numbers below its header")
    main = max(candidates, key=_likeness)
    sections = sorted(main.sections, key=lambda section: section.header != header)
    told = (
        replace(main, sections=sections, given=given_roles(main.labels, source))
        if source.options.columns or header
        else main
    )
    return [told, *(listing for listing in listings if listing is not main)]


def _by_header(sections: list[Section], known: Known) -> list[Listing]:
    alike: dict[Row | Section, list[Section]] = {}
    for section in sections:
        alike.setdefault(section if section.header is None else section.labels, []).append(section)
    return [Listing(same, known) for same in alike.values()]


def _likeness(listing: Listing) -> tuple[bool, bool, int, int, int]:
    """A table of gains or of dividends names the same assets, but has fewer of a position's figures."""
    roles = set(map(role_claimed, listing.labels))
    figures = 2 * ("value" in roles) + len(roles & {"quantity", "weight"})
    is_list = bool(listing.assets) or (not listing.known.labels.names and figures > 0)
    return is_list, mark_of_trades(listing) is None, figures, len(listing.assets), len(listing.sample)


def mark_of_trades(listing: Listing) -> int | None:
    """The column which shows that the rows are trades. Lots have a date of purchase too, but also a cost or a value."""
    labels = {c: label for c, label in enumerate(listing.labels) if c not in listing.given}
    for c, label in labels.items():
        cells = {plain(row[c]) for row in listing.sample if not is_gap(row[c])}
        is_side = role_claimed(label) == "side" and "sell" in cells
        if is_side or (plain(label) in _OF_TRADES and not cells <= _PURCHASE):
            return c
    if any(map(says_current, labels.values())) or _has_last_prices(listing):
        return None
    if any(COST.search(plain(label)) and plain(label) not in _OF_TRADES for label in labels.values()):
        return None
    return next((c for c, label in labels.items() if plain(label) in _OF_TRADES | _DATES_OF_TRADES), None)


def _has_last_prices(listing: Listing) -> bool:
    """A trade has the price of its own day."""
    known = listing.known
    last = [
        next((known.prices.get(name, math.nan) for cell in row if (name := known.find(cell))), math.nan)
        for row in listing.sample
    ]
    columns = [c for c, label in enumerate(listing.labels) if role_claimed(label) == "price" and last]
    prices = (loose_numbers([row[c] for row in listing.sample]) for c in columns)
    return any(np.isclose(own, last, rtol=_SAME_PRICE).mean() > 0.5 for own in prices)


def is_of_transactions(listing: Listing) -> bool:
    """Such as trades or dividends, but not the movements of cash, which may end in its balance."""
    is_dated = 2 * sum(any(map(spelling, row)) for row in listing.sample) >= len(listing.sample)
    says_cash = any(mentions(text, CASH) for text in (listing.sections[0].title, *listing.labels))
    return mark_of_trades(listing) is not None or (is_dated and any(listing.labels) and not says_cash)


def refuse_trades(listing: Listing, source: Source) -> None:
    if (column := mark_of_trades(listing)) is not None:
        raise source.fault(
            "list_of_trades",
            "{where} heads a list of trades, going by {label}; export the positions instead, "
            "or if these are positions, put ignore={number} in `{option}`",
            where=listing.sections[0].where,
            label=quoted(listing.labels[column]),
            number=column + 1,
            option=source.option("columns"),
        )


def further_lists(listings: list[Listing], main: Columns, source: Source) -> Iterator[tuple[Listing, Columns]]:
    """Those with other columns and other securities, such as the funds below the stocks."""

    def names(listing: Listing, columns: Columns) -> set[str]:
        cells = {listing.grid.rows[r][columns.roles["asset"]] for rows in listing.rows.values() for r in rows}
        return {
            listing.known.find(cell) or cell for cell in cells if not is_gap(cell) and "total" not in cell.casefold()
        }

    needed = main.roles.keys() & {"quantity", "value"}
    others = [each for each in listings[1:_MOST_TRIED] if each.sample and any(each.labels) and needed]
    held = names(listings[0], main) if others else set()
    for listing in others:
        try:
            columns = listing.columns(source.trial())
        except InputError:
            continue
        own = names(listing, columns)
        is_whole = needed <= columns.roles.keys() and (
            bool(listing.assets) or {"quantity", "value"} <= columns.roles.keys()
        )
        if is_whole and own.isdisjoint(held) and not any(map(is_mark, own)) and mark_of_trades(listing) is None:
            held |= own
            yield listing, columns


def account_above(section: Section, is_one_of_several: bool) -> str:
    """As the rows just above the header name it. With no word for an account, a number must tell it from the others."""
    rows = section.grid.rows
    for r in reversed(range(max(section.start - 4, 0), section.start)):
        cells = [cell for cell in rows[r] if cell]
        if filled(rows[r]) > 2:
            break
        if len(cells) == 2 and role_claimed(cells[0]) == "account" and (cells[1].isdigit() or not is_number(cells[1])):
            return cells[1]
        if len(cells) == 1 and is_one_of_several and not spelling(cells[0]):
            label, _, name = cells[0].partition(":")
            if role_claimed(label) == "account" and name.strip():
                return name.strip()
            number = _ACCOUNT_NUMBER.search(cells[0])
            first, *rest = plain(cells[0]).split() or [""]
            if (number and not _YEAR.fullmatch(number[0])) or (first in ACCOUNT - {"portfolio"} and len(rest) == 1):
                return cells[0]
    return ""
