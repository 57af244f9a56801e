"""Which lines of a list are the account's cash, and in which currency."""

from __future__ import annotations

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.currencies import CODES, is_plausible, mark_in
from riskbudget.market.files.cells.vocabulary import plain, stems_of, words_of
from riskbudget.market.files.positions.headers import CASH, NOT_TODAYS
from riskbudget.market.files.positions.lines import NAN, Line, first_given, is_given
from riskbudget.market.files.source import Source
from riskbudget.market.wording import listed, quoted

CURRENCY_WORDS = words_of("us, u, s, dollar, dollars, euro") | {code.lower() for code in CODES}
BESIDE_CASH = CURRENCY_WORDS | words_of(
    "and, or, in, total, net, free, settled, available, uninvested, base, balance, balances, account, equivalents, "
    "equivalent, investments, fund, ftx, money, market, activity, other, collateral, currency, middelen, medel, "
    "mittel, und, et, en, de, saldo, solde, ending, closing"
)

CLOSING = words_of("ending, closing, end, final, current, endsaldo, schlusssaldo, endbestand, eindsaldo")
BALANCE = words_of("balance, saldo, solde")
_AVAILABLE = words_of("settled, available, free")
PART_OF_CASH = _AVAILABLE | words_of("pending, collateral")

_LIKE_CASH = stems_of(
    r"money (market|account), sweep, (?<!of )\bdeposit[so]?\b, \bsavings\b, \bfdic\b, settlement fund, "
    r"(margin|debit|credit) (balance|loan), einlage, guthaben, tagesgeld, (geld|giro|spar)konto, \blivret, "
    r"compte courant, (conto|cuenta|conta) corri?ente, (geld|spaar)rekening, 預金, 存款"
)
_COMPANY = words_of(
    "inc, corp, corporation, plc, ltd, limited, ag, sa, nv, ab, spa, holdings, group, warrant, warrants"
)
_NAMES_OF_CURRENCIES = {"dollar": "$", "dollars": "$", "euro": "EUR"}


def mark_cash(lines: list[Line], source: Source) -> None:
    """A unit that is worth exactly 1 is cash in any language, unless it is among the assets."""
    has_quantities = any(is_given(line.quantity) for line in lines)
    # A column that says `Cash` of a security is about the kind of account.
    misleading = {
        (line.section.labels, c)
        for line in lines
        for c in line.columns.classes
        if plain(line.section.labels[c]) == "type" and says_cash(line.cells[c]) and _is_security(line)
    }

    assumed = []
    for line in lines:
        if line.is_open and not (line.is_known and (is_given(line.quantity) or not has_quantities)):
            classes = [line.cells[c] for c in line.columns.classes if (line.section.labels, c) not in misleading]
            if _is_called_cash(line, classes):
                line.use = "cash"
            elif _is_worth_one(line):
                line.use = "cash"
                assumed.append(line.label)
        if line.use == "cash":
            _find_amount(line)
    _leave_out_parts(lines, source)
    if assumed and source.reading.part == "holdings":
        source.warn(
            "cash_assumed",
            "{names} was read as cash, since a unit is worth exactly 1; "
            "if it is a security, put position= and its name in `{option}`",
            names=listed(dict.fromkeys(assumed)),
            option=source.option("rows"),
        )


def _is_security(line: Line) -> bool:
    is_ticker = words.is_ticker(line.name) and not says_cash(line.name) and not _currency_named(line.name)
    return line.is_known or line.is_priced or (is_ticker and line.unit_price != 1)


def says_cash(text: str) -> bool:
    tokens = set(plain(text).split())
    return bool(tokens & CASH) and tokens <= CASH | BESIDE_CASH


def is_balance_at_a_time(label: str) -> bool:
    """Such as `Opening cash`, which shows that the rows around it are the movements of cash."""
    return words.mentions(label, CASH | BALANCE) and (
        words.mentions(label, CLOSING) or bool(NOT_TODAYS.search(plain(label)))
    )


def _leave_out_parts(lines: list[Line], source: Source) -> None:
    """The cash that is available is part of the cash, where the list gives both."""
    cash = [line for line in lines if line.use == "cash" and not line.is_given and says_cash(line.label)]
    parts = [line for line in cash if words.mentions(line.label, _AVAILABLE)]
    wholes = [line for line in cash if not words.mentions(line.label, PART_OF_CASH)]
    for part in parts:
        if whole := next((x for x in wholes if x.currency == part.currency and x.size >= part.size), None):
            part.use = "repeat"
            source.warn(
                "part_of_cash",
                "{part} on {where} was left out, as a part of {whole}; "
                "if it is more cash, put cash={line} in `{option}`",
                part=quoted(part.label),
                where=part.where,
                whole=quoted(whole.label),
                line=part.number,
                option=source.option("rows"),
            )


def _is_called_cash(line: Line, classes: list[str]) -> bool:
    if says_cash(line.text("name")) or (says_cash(line.name) and not words.is_ticker(line.name)):
        return True
    is_classed = any(says_cash(cell) or plain(cell) in ("forex", "fx", "currency") for cell in classes)
    currency = _currency_named(line.name)
    if line.is_priced:
        return bool(currency) and (is_classed or _is_rate(line.unit_price, currency, line))
    texts = line.labels
    is_like_cash = line.name.endswith("**") or any(_LIKE_CASH.search(plain(text)) for text in texts)
    return bool(currency) or is_classed or is_like_cash or any(map(says_cash, texts))


def _is_worth_one(line: Line) -> bool:
    is_security = line.type not in (None, "fund") or any(words.mentions(text, _COMPANY) for text in line.labels)
    has_value = is_given(first_given(line.value, line.base_value, line.price))
    return bool(line.label) and is_given(line.quantity) and has_value and line.unit_price == 1 and not is_security


def _currency_named(name: str) -> str:
    tokens = set(plain(name).split()) - {"us", "u", "s"}
    if len(tokens) != 1 or not tokens <= CURRENCY_WORDS:
        return ""
    return _NAMES_OF_CURRENCIES.get(token := tokens.pop(), token.upper())


def _is_rate(price: float, currency: str, line: Line) -> bool:
    """NOK is Nokia too, whose price is no rate for the krone."""
    return currency in CODES and any(is_plausible(price, currency, base) for base in {"USD", line.currency} & CODES)


def _find_amount(line: Line) -> None:
    """Of a line that is named after its currency, the quantity is the amount, and the value may be converted."""
    named = _currency_named(line.name) or next(filter(None, map(mark_in, line.labels[:2])), "")
    rate = line.value / (line.quantity or NAN)
    if named and abs(rate - 1) > 0 and line.quantity != 1 and _is_rate(rate, named, line):
        line.value, line.base_value, line.currency = line.quantity, line.value, named
    line.currency = line.currency or named
    if not is_given(line.base_value):
        line.value = first_given(line.value, line.quantity)
    elif not is_given(line.value) and (not line.is_priced or named or not is_given(line.price)) and line.quantity != 1:
        line.value = line.quantity
