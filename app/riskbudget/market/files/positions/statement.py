"""A sheet to the positions of an account, step by step."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from riskbudget.errors import InputError
from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.currencies import code_of
from riskbudget.market.files.cells.grid import Grid
from riskbudget.market.files.positions import elsewhere
from riskbudget.market.files.positions.account import Positions, positions_of
from riskbudget.market.files.positions.books import Book, books_of, pooled, refuse_lines_of_no_account
from riskbudget.market.files.positions.cash import mark_cash
from riskbudget.market.files.positions.conversion import convert, spell_currencies
from riskbudget.market.files.positions.elsewhere import Entry
from riskbudget.market.files.positions.headers import CASH
from riskbudget.market.files.positions.known import Known
from riskbudget.market.files.positions.lines import (
    COUNTED,
    Line,
    is_given,
    refuse_text,
)
from riskbudget.market.files.positions.lots import mark_lots_below, mark_lots_beside, mark_repeated_lists
from riskbudget.market.files.positions.parts import Parts, parts_of
from riskbudget.market.files.positions.rates import Rates, given_rates, rates_in
from riskbudget.market.files.positions.totals import Sums, checked_totals, mark_sums, plain_sum
from riskbudget.market.files.positions.weights import scale_weights
from riskbudget.market.files.preview import MOST_SHOWN, runs_of
from riskbudget.market.files.source import Source
from riskbudget.market.wording import counted, quoted
from riskbudget.text.messages import first_few


@dataclass(frozen=True)
class Account:
    """One of a file's accounts, with its own warnings. A fault in it does not stop the others."""

    name: str | None
    positions: Positions | InputError
    source: Source


def read_accounts(grid: Grid, other_sheets: Sequence[Grid], known: Known, source: Source) -> list[Account]:
    """The one that was chosen, or all of them pooled, or each of them if the options ask for that."""
    statement = parts_of(grid, other_sheets, known, source)
    try:
        books = books_of(statement.lines, statement.entries, source)
        for book in books:
            with book.keeping_faults():
                _sort_lines(book.lines, book.source)
        rates = _rates(statement, known, source)
        grand_total = [plain_sum(statement.lines)] if len(books) > 1 else []
        for book in books:
            mark_sums(book.lines, grand_total)
        refuse_lines_of_no_account(books, source)
        for book in (chosen := [book for book in books if book.is_chosen]):
            with book.keeping_faults():
                _reconcile(book, statement, rates, grand_total, source)
        scale_weights(chosen, source)
        _name_unused(statement, books, source)
        wanted = chosen if source.options.each_account else [pooled(chosen, source)]
        return [_account(book, rates, known) for book in wanted]
    finally:
        _record_rows(statement, source)


def _sort_lines(lines: list[Line], source: Source) -> None:
    for line in lines:
        if line.use in COUNTED:
            refuse_text(line, source)
    mark_lots_below(lines, source)
    for line in lines:
        if line.use in COUNTED and not is_given(line.size):
            if not (line.text("restriction") or is_given(line.open_orders)):
                raise source.fault(
                    "figure_missing",
                    "{where} has no figure for {name}; give one, write 0, or put ignore={line} in `{option}`",
                    where=line.where,
                    name=quoted(line.label),
                    line=line.number,
                    option=source.option("rows"),
                )
            for role in line.columns.roles.keys() & {"quantity", "value", "weight"}:
                setattr(line, role, 0.0)
    mark_cash(lines, source)
    mark_repeated_lists(lines, source)
    mark_lots_beside(lines, source)


def _rates(statement: Parts, known: Known, source: Source) -> Rates:
    """Those of the whole file."""
    lines, base = statement.lines, elsewhere.base_currency(statement.sections)
    in_use = {line.currency for line in lines} | {base or "", source.options.currency or "", *given_rates(source)}
    spell_currencies(lines, in_use)
    has_weights = source.reading.part == "benchmark" and "weight" in lines[0].columns.roles
    for _, same in groupby(lines, lambda line: line.section.labels):
        base = convert(list(same), base, known, source.trial() if has_weights else source)
    base_of_totals, of_totals = elsewhere.rates_of_totals(lines)
    base = base or base_of_totals
    own = rates_in(lines, base)
    rates = Rates(own.base, {**of_totals, **elsewhere.stated_rates(statement.entries, base, source), **own.worth})
    for line in lines:
        if line.use in COUNTED and line.currency and rates.worth and not is_given(line.rate):
            line.rate = rates.of(line.currency)
            line.convert()
    return rates


def _reconcile(book: Book, statement: Parts, rates: Rates, grand_total: list[float], source: Source) -> None:
    """Adds the account's cash from outside its list, and checks the whole against its totals."""
    _refuse_nameless(book)
    entries = [entry for entry in book.entries if entry.section not in statement.about_positions or entry.is_given]
    has_amounts = any(line.has_amount for line in book.lines)
    book.lines += _cash_elsewhere(book, entries, rates) if has_amounts else []
    balances = [line.value for line in book.lines if line.use == "cash"]
    sums, earlier = Sums(book.lines), source.reading.preview.totals
    book.totals = checked_totals(sums, grand_total, book.source)
    if has_amounts and source.reading.part == "holdings":
        book.totals += elsewhere.checked_values(entries, sums, [*balances, sum(balances)], book.source)
    is_confirmed = any(total.agrees and np.isclose(total.found, sums.wholes[0]) for total in book.totals)
    book.is_whole = is_confirmed and bool(balances)
    source.record(totals=(*earlier, *book.totals)[:MOST_SHOWN])


def _refuse_nameless(book: Book) -> None:
    if line := next((line for line in book.lines if line.use == "position" and not line.label), None):
        raise book.source.fault(
            "number_without_asset",
            "{where} has a number but no asset; name it, or put cash={line} or ignore={line} in `{option}`",
            where=line.where,
            line=line.number,
            option=book.source.option("rows"),
        )


def _cash_elsewhere(book: Book, entries: list[Entry], rates: Rates) -> list[Line]:
    held = {line.currency for line in book.lines if line.use in COUNTED} - {""}

    def is_rated(mark: str) -> bool:
        code = code_of(mark, held)
        return is_given(rates.of(code)) or held == {code} or code in given_rates(book.source)

    has_cash = any(line.use == "cash" for line in book.lines)
    cash = elsewhere.cash_lines(entries, has_cash, is_rated, book.source)
    spell_currencies(cash, held)
    for line in cash if rates.worth else ():
        line.rate = rates.of(line.currency)
        line.convert()
    return cash


def _name_unused(statement: Parts, books: list[Book], source: Source) -> None:
    whole = {entry for book in books if book.is_whole for entry in book.entries}
    of_others = {entry for book in books if not book.is_chosen for entry in book.entries}

    def may_matter(entry: Entry) -> bool:
        if source.reading.part != "holdings" or entry.section in statement.about_positions:
            return False
        says_cash = any(words.mentions(text, CASH) for text in (entry.heading, *entry.texts))
        return not elsewhere.is_other_figure(entry) and (says_cash or entry not in whole)

    elsewhere.name_unused([entry for entry in statement.entries if entry not in of_others], may_matter, source)


def _account(book: Book, rates: Rates, known: Known) -> Account:
    source = book.source
    with book.keeping_faults():
        if book.fault:
            raise book.fault
        if not any(line.use in COUNTED for line in book.lines):
            raise source.no_table("no_positions", "no positions were found")
        positions = positions_of(book.lines, book.name or None, rates, known, source)
        _note_uses(book, source)
        return Account(book.name or None, positions, source)
    assert book.fault
    return Account(book.name or None, book.fault, source)


def _note_uses(book: Book, source: Source) -> None:
    if cash := [f"{quoted(x.label or ' '.join(x.labels))} on {x.where}" for x in book.lines if x.use == "cash"]:
        source.note("read_as_cash", "Read as cash: {lines}.", lines=first_few(cash))
    if lots := sum(line.use == "lot" for line in book.lines):
        source.note(
            "lots_left_out", "Left out {rows} of lots, which add up to their positions.", rows=counted(lots, "row")
        )
    if agreeing := [
        f"{total.stated:,.2f} on {book.lines[0].section.grid.unit} {total.line}"
        for total in book.totals
        if total.agrees
    ]:
        source.note("totals_agree", "The lines add up to the file's own totals: {totals}.", totals=first_few(agreeing))


def _record_rows(statement: Parts, source: Source) -> None:
    grid = statement.grid
    rows: list[Line | Entry] = [*statement.lines, *(entry for entry in statement.entries if entry.section.grid is grid)]
    source.record(rows=runs_of(sorted((grid.lines[each.row], each.use) for each in rows)))
