"""A statement's lines by account, and which accounts the user wants."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from riskbudget.errors import InputError
from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.labels import Labels
from riskbudget.market.files.positions.elsewhere import Entry
from riskbudget.market.files.positions.lines import COUNTED, Line
from riskbudget.market.files.positions.totals import TOTAL
from riskbudget.market.files.preview import Total
from riskbudget.market.files.source import Source
from riskbudget.market.wording import counted, listed, quoted
from riskbudget.text.messages import phrase


@dataclass(eq=False)
class Book:
    """All that the statement says of one account."""

    name: str
    lines: list[Line]
    source: Source
    is_chosen: bool = True
    entries: list[Entry] = field(default_factory=list)
    totals: list[Total] = field(default_factory=list)
    is_whole: bool = False  # whether its positions and its cash are known to make up a total
    fault: InputError | None = None

    @contextmanager
    def keeping_faults(self) -> Iterator[None]:
        """The first is kept, where one account's fault must not stop the others."""
        try:
            yield
        except InputError as error:
            if self.is_chosen and not self.source.options.each_account:
                raise
            self.fault = self.fault or error


def books_of(lines: list[Line], entries: list[Entry], source: Source) -> list[Book]:
    by_account = _by_account(lines, source) if source.reading.part == "holdings" else {"": lines}
    source.record(accounts=tuple(filter(None, by_account)))
    chosen = _chosen(list(by_account), source)
    books = {}
    for name, own in by_account.items():
        shares_source = name in chosen and not source.options.each_account
        books[name] = Book(name, own, source if shares_source else source.trial(), name in chosen)
    for entry in entries:
        # Among several accounts, a row belongs to the one that it names, or whose list it is in.
        owners = [cell for cell in entry.cells if cell and cell in books] or [entry.account]
        if book := (books.get(owners[0]) if len(books) > 1 else next(iter(books.values()))):
            book.entries.append(entry)
    return list(books.values())


def _by_account(lines: list[Line], source: Source) -> dict[str, list[Line]]:
    """A total belongs to the account above it, and so does a line that names none."""

    def is_named(line: Line) -> bool:
        is_sum = line.use == "total" or (
            not line.is_known and not line.is_priced and words.mentions(line.account, TOTAL)
        )
        return bool(line.account) and not is_sum and line.use != "ignore"

    counts = Counter(line.account for line in lines if is_named(line))
    if len(counts) < 2:
        return {next(iter(counts), ""): lines}
    by_account: dict[str, list[Line]] = {}
    current = next(iter(counts))
    for line in lines:
        if is_named(line):
            current = line.account

        by_account.setdefault(current, []).append(line)
    return by_account


def refuse_lines_of_no_account(books: list[Book], source: Source) -> None:
    """Unless each account is named only once, above the rest of its lines."""
    lines = [line for book in books for line in book.lines if line.use in COUNTED] if len(books) > 1 else []
    unnamed = [line for line in lines if not line.account]
    if unnamed and len(lines) - len(unnamed) > len(books):
        raise source.fault(
            "line_without_account",
            "{where} names no account, and the file has several; name one, or put ignore={line} in `{option}`",
            where=unnamed[0].where,
            line=unnamed[0].number,
            option=source.option("rows"),
        )


def _chosen(names: list[str], source: Source) -> set[str]:
    """Of a file with one account or none, the option is only what the user calls it."""
    options, wanted = source.options, source.options.account
    found = _named(wanted, names) if wanted else None
    if options.pool_accounts or options.each_account or len(names) == 1:
        if wanted and names[0] and not found and len(names) == 1:
            source.warn(
                "another_account",
                "it is of the account {name}, and not of {wanted}; check that it is the right file",
                name=quoted(names[0]),
                wanted=quoted(wanted),
            )
        return set(names)
    if found:
        return {found}
    raise source.ask(
        "account",
        "account_unclear",
        "it holds {count} ({names}){unknown}; set `{option}` to one, "
        "or [set pool_accounts to true](set pool_accounts=true) to add them up",
        count=counted(len(names), "account"),
        names=listed(names),
        unknown=phrase(", and none is {name}", name=quoted(wanted)) if wanted else "",
    )


def _named(wanted: str, names: list[str]) -> str | None:
    """A title such as `Individual ...123` ends in the account's number."""
    ending = [name for name in names if re.search(rf"(?<![^\W_]){re.escape(wanted)}$", name)]
    return Labels(names).find(wanted) or (ending[0] if len(ending) == 1 else None)


def pooled(books: list[Book], source: Source) -> Book:
    if len(books) == 1:
        return books[0]
    lines = [line for book in books for line in book.lines]
    if not any(line.has_amount for line in lines):
        raise source.ask(
            "pool_accounts",
            "weights_not_pooled",
            "weights do not say how large each account is, so they cannot be added up; set `account` to one of {names}",
            names=listed(book.name for book in books),
        )
    source.note("accounts_pooled", "Added up {accounts}.", accounts=counted(len(books), "account"))
    return Book("", lines, source, totals=[total for book in books for total in book.totals])
