"""What a statement says outside its lists: cash, rates, the account's currency and its value. The rest is named."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby, pairwise

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.currencies import CODES, is_mark, is_plausible, mark_in, mark_of_amount
from riskbudget.market.files.cells.dates import numeric_spelling
from riskbudget.market.files.cells.grid import HEAD, Row, filled, is_comment
from riskbudget.market.files.cells.numbers import is_gap, is_number, loose_numbers, read_numbers
from riskbudget.market.files.cells.vocabulary import plain, stems_of, words_of
from riskbudget.market.files.positions.cash import BALANCE, BESIDE_CASH, CLOSING, PART_OF_CASH, says_cash
from riskbudget.market.files.positions.columns import Columns
from riskbudget.market.files.positions.conversion import direction
from riskbudget.market.files.positions.headers import CASH, COST, NOT_TODAYS, role_claimed, says_base
from riskbudget.market.files.positions.lines import NAN, Line, is_given
from riskbudget.market.files.positions.sections import Section, has_number
from riskbudget.market.files.positions.totals import TOTAL, Sums, disagreement
from riskbudget.market.files.preview import Total, Use
from riskbudget.market.files.source import Source
from riskbudget.market.wording import quoted
from riskbudget.text.messages import first_few

_AMOUNT = BALANCE | words_of("amount, betrag, montant, value")

_ACCOUNT_VALUE = stems_of(
    r"^(total |net |ending )*(account|portfolio|market|net asset|liquidation) (value|total)$, ^net liq, ^nav$"
)
_NO_MONEY = stems_of(
    r"\b(account|acct|number|no|id|page|rows|count|year|version|phone|units|shares|conid)\b, nummer, konto, depot"
)


@dataclass(eq=False)
class Entry:
    """A row with a number, outside the lists."""

    section: Section
    row: int
    heading: str  # of its table, or of its group of rows
    use: Use = "unused"
    is_given: bool = False
    account: str = ""  # of the list that it stands in

    @property
    def cells(self) -> Row:
        return self.section.grid.rows[self.row]

    @property
    def where(self) -> str:
        return self.section.grid.where(self.row)

    @property
    def texts(self) -> list[str]:
        """But for the name of its table."""
        return [cell for cell in self.cells if not is_gap(cell) and not is_number(cell) and cell != self.heading]

    @property
    def currency(self) -> str:
        return next(filter(is_mark, self.texts), "") or next(filter(None, map(mark_in, self.texts)), "")

    @property
    def amounts(self) -> list[int]:
        """The columns of its numbers, but for percentages, dates, counts, and figures such as a cost or a gain."""

        def is_amount(cell: str, label: str) -> bool:
            word = plain(label)
            if not is_number(cell) or "%" in cell + label or COST.search(word) or NOT_TODAYS.search(word):
                return False
            is_date = len(cell) == len("YYYYMMDD") and numeric_spelling(cell)
            is_count = _NO_MONEY.search(word or plain(self.texts[-1] if self.texts else "")) and not self.is_given
            return not (cell.isdigit() and (is_date or (is_count and not _names_money([label, *self.texts]))))

        return [
            c
            for c, (cell, label) in enumerate(zip(self.cells, self.section.labels, strict=True))
            if is_amount(cell, label)
        ]

    def amount(self, column: int, source: Source) -> float:
        """The sheet's other numbers may show the decimal mark."""
        cells, beside = [[self.cells[column]]], self.section.grid.rows[:HEAD]
        numbers = read_numbers(cells, lambda *_: self.where, source, scale_matters=True, beside=beside)
        return float(numbers.values[0, 0])

    def main_columns(self, among: list[int]) -> list[int]:
        """Of several amounts, those whose header says most plainly that it is the whole, today."""

        def rank(column: int) -> tuple[bool, bool]:
            tokens = set(plain(self.section.labels[column]).split())
            return bool(tokens & (TOTAL | _AMOUNT)), bool(tokens & CLOSING)

        best = [c for c in among if rank(c) == max(map(rank, among))]
        return list({self.cells[c]: c for c in best}.values())


def _names_money(texts: list[str]) -> bool:
    return any(words.mentions(text, CASH | TOTAL | _AMOUNT) for text in texts)


def entries_of(section: Section, uses: Mapping[int, Use]) -> Iterator[Entry]:
    heading = section.title
    for r in section.rows:
        row = section.grid.rows[r]
        if has_number(row) and not is_comment(row):
            yield Entry(section, r, heading, uses.get(r, "unused"), r in uses)
        elif filled(row) == 1:
            heading = "".join(row)


def base_currency(sections: list[Section]) -> str | None:
    """From a detail such as `Base currency, EUR`."""
    for section in sections:
        for r in range(section.start, section.rows.stop)[:HEAD]:
            for label, cell in pairwise(filter(None, section.grid.rows[r])):
                if cell in CODES and says_base(label) and role_claimed(label) == "currency":
                    return cell
    return None


def stated_rates(entries: list[Entry], base: str | None, source: Source) -> dict[str, float]:
    """From a table of currencies and their rates."""
    rates, label = {}, ""
    for entry in entries:
        labels = [entry.heading, *(entry.section.labels[c] for c in entry.amounts)] if entry.currency in CODES else []
        said = next((text for text in labels if role_claimed(text) == "rate"), None)
        if said and len(labels) == 2 and entry.use == "unused" and (rate := entry.amount(entry.amounts[0], source)) > 0:
            rates[entry.currency], label, entry.use = rate, said, "rate"
    power = direction(rates, base, label, source) if rates.keys() - {base} else 1
    return {currency: rate**power for currency, rate in rates.items()}


def rates_of_totals(lines: list[Line]) -> tuple[str | None, dict[str, float]]:
    """A total in one currency may be followed by the same in the account's."""
    base, rates = None, dict[str, float]()
    for first, second in pairwise(lines):
        if first.use == second.use == "total" and "" != first.currency != second.currency != "":
            rate = second.value / (first.value or NAN)
            if is_plausible(rate, first.currency, second.currency) and first.currency != base:
                base, rates[first.currency] = base or second.currency, rate
    return base, rates


@dataclass(frozen=True)
class _Balance:
    entry: Entry
    column: int
    rank: int  # a closing balance is better than a bare one, and that than a part of it

    @property
    def currency(self) -> str:
        cells, labels = self.entry.cells, self.entry.section.labels
        return mark_in(labels[self.column]) or self.entry.currency or mark_of_amount(cells[self.column])


def cash_lines(entries: list[Entry], has_cash: bool, is_rated: Callable[[str], bool], source: Source) -> list[Line]:
    """Those that the user named; or, for a list with no cash of its own, the plainest balance in each currency."""
    chosen = [_given_balance(entry, source) for entry in entries if entry.use == "cash"]
    if not chosen and not has_cash:
        found = [balance for entry in entries if entry.use == "unused" for balance in _balances(entry)]
        tables = [list(same) for _, same in groupby(found, lambda balance: balance.entry.section)]
        chosen = max((_plainest(table, is_rated) for table in tables), key=_merit, default=[])
        for entry in entries:  # the rest of a report on cash leads up to its balance
            is_report = words.mentions(entry.heading, CASH) and any(each.rank > 1 for each in chosen)
            if is_report and entry.use == "unused" and entry.section is chosen[0].entry.section:
                entry.use = "repeat"
    lines = []
    for balance in chosen:
        entry, amount = balance.entry, balance.entry.amount(balance.column, source)
        entry.use = "cash"
        label = next(
            (text for text in entry.texts if _rank(text, entry) is not None), entry.section.labels[balance.column]
        )
        line = Line(NAN, NAN, amount, NAN, NAN, NAN, NAN, NAN, entry.section, Columns({}, [], []), entry.row)
        line.name, line.currency, line.use = label or " ".join(entry.texts), balance.currency, "cash"
        lines.append(line)
    return lines


def _given_balance(entry: Entry, source: Source) -> _Balance:
    columns = [balance.column for balance in _balances(entry)] or entry.main_columns(entry.amounts)
    if len(columns) != 1:
        raise source.ask(
            "rows",
            "cash_unclear",
            "{where} has no one amount to read as cash; write the cash on a line of its own",
            where=entry.where,
        )
    return _Balance(entry, columns[0], 0)


def _rank(label: str, entry: Entry) -> int | None:
    """None unless it labels cash. In a table about cash, a currency or a word for a balance is enough."""
    tokens = set(plain(label).split())
    is_about_cash = any(words.mentions(text, CASH) for text in (entry.heading, *entry.section.labels))
    is_balance = is_about_cash and tokens & (CLOSING | _AMOUNT | TOTAL) and tokens <= CLOSING | _AMOUNT | BESIDE_CASH
    if not (says_cash(label) or is_balance):
        return None
    return 0 if tokens & PART_OF_CASH else 2 if tokens & CLOSING else 1


def _balances(entry: Entry) -> Iterator[_Balance]:
    labels, amounts = entry.section.labels, entry.amounts
    if named := [c for c in amounts if says_cash(labels[c])]:
        yield from (_Balance(entry, c, _rank(labels[c], entry) or 0) for c in named)
        return
    ranks = [rank for text in entry.texts if (rank := _rank(text, entry)) is not None]
    if entry.texts and all(map(is_mark, entry.texts)) and words.mentions(entry.heading, CASH):
        ranks = [1]
    # An amount that is converted already needs no rate.
    columns = entry.main_columns([c for c in amounts if mark_in(labels[c])] or amounts)
    if ranks and len(columns) == 1:
        yield _Balance(entry, columns[0], max(ranks))


def _plainest(table: list[_Balance], is_rated: Callable[[str], bool]) -> list[_Balance]:
    """Nothing, if two balances are as plain and differ. One with no currency is the sum of those with one."""
    best = [balance for balance in table if balance.rank == max(each.rank for each in table)]
    parts = [balance for balance in best if balance.entry.currency]
    sums = [balance for balance in best if not balance.entry.currency]
    best = parts if parts and (not sums or all(is_rated(balance.currency) for balance in parts)) else sums
    distinct = list({(each.entry.currency, each.entry.cells[each.column]): each for each in best}.values())
    return distinct if len({each.entry.currency for each in distinct}) == len(distinct) else []


def _merit(balances: list[_Balance]) -> tuple[int, int]:
    return max((balance.rank for balance in balances), default=-1), len(balances)


def checked_values(entries: list[Entry], sums: Sums, cash: list[float], source: Source) -> list[Total]:
    """The statement's own figures for what the account is worth. A row that repeats a sum or the cash is explained."""
    totals, wholes = [], sums.wholes
    for entry in entries:
        for column in entry.amounts if entry.use in ("unused", "cash") else ():
            labels = [
                entry.section.labels[column],
                *(entry.texts if [column] == entry.main_columns(entry.amounts) else ()),
            ]
            label = next((text for text in labels if _ACCOUNT_VALUE.search(plain(text))), None)
            stated = float(loose_numbers([entry.cells[column]], source.reading.decimal)[0])
            agrees = is_given(found := sums.matching(wholes, stated)) and bool(stated)
            if (label or agrees) and is_given(stated):
                number = entry.section.grid.lines[entry.row]
                totals.append(
                    Total(
                        number,
                        label or " ".join(entry.texts[-1:]),
                        stated,
                        found if agrees else float(wholes[0]),
                        agrees,
                    )
                )
                if not agrees and math.isfinite(wholes[0]) and wholes[0]:
                    source.warn(
                        "total_disagrees",
                        "{cause}; check that no position and no cash is missing",
                        cause=disagreement(totals[-1], entry.where),
                    )
            if entry.use == "unused" and (label or agrees or (stated and stated in cash)):
                entry.use = "total" if label or agrees else "repeat"
    return totals


def name_unused(entries: list[Entry], may_matter: Callable[[Entry], bool], source: Source) -> None:
    """With a warning where it could be the account's money."""
    unused = [entry for entry in entries if entry.use in ("unused", "position") and entry.amounts]
    tables = [list(same) for _, same in groupby(unused, lambda entry: (entry.section, entry.heading))]
    doubtful = [table for table in tables if any(map(may_matter, table))]
    if others := [table for table in tables if table not in doubtful]:
        source.note("tables_not_used", "Not used: {tables}.", tables=first_few(list(map(_described, others))))
    if doubtful:
        first = doubtful[0][0]
        source.warn(
            "amounts_not_used",
            "the amounts in {tables} were not used; if a row of a table there is the account's cash, "
            "put cash= and its line in `{option}`, as in cash={line}, or else ignore=",
            tables=first_few(list(map(_described, doubtful))),
            option=source.option("rows"),
            line=first.section.grid.lines[first.row],
        )


def is_other_figure(entry: Entry) -> bool:
    return any(COST.search(text) or NOT_TODAYS.search(text) for text in map(plain, (entry.heading, *entry.texts)))


def _described(table: list[Entry]) -> str:
    first, last = table[0], table[-1]
    label = first.heading if len(table) > 1 and first.heading else " ".join(first.texts[:2]) or first.heading
    span = "" if first is last else f" to {last.section.grid.lines[last.row]}"
    return f"{first.where}{span}" + (f" ({quoted(label)})" if label else "")
