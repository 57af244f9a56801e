"""The lines of one account to its positions: one for each security, in one currency."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

from riskbudget.market.files.cells.currencies import PENCE, PENNY, POUNDS, code_of
from riskbudget.market.files.cells.labels import check_labels
from riskbudget.market.files.instructions import iso_date
from riskbudget.market.files.positions.conversion import spell_currencies
from riskbudget.market.files.positions.expiry import expiry_date
from riskbudget.market.files.positions.instruments import (
    InstrumentType,
    Restriction,
    is_known_restriction,
    restriction_named,
)
from riskbudget.market.files.positions.known import Known
from riskbudget.market.files.positions.lines import COUNTED, NAN, Line, first_given, is_given
from riskbudget.market.files.positions.rates import Rates, account_rates, given_rates
from riskbudget.market.files.positions.sample import NEAR, SCALES
from riskbudget.market.files.positions.securities import securities_in
from riskbudget.market.files.source import Source
from riskbudget.market.wording import listed, quoted
from riskbudget.text.messages import first_few

_LATE_PRICE = 0.03  # by which quantity times price may miss the value, as with accrued interest
_DIGITS_OF_A_CONTRACT = 3


@dataclass(frozen=True, slots=True)
class Position:
    """NaN stands for a figure that the file does not give."""

    name: str  # as the price file spells it, if it has it
    quantity: float
    value: float  # in the account's currency; for a future, its exposure
    weight: float  # a fraction
    price: float = NAN  # as it is quoted
    multiplier: float = 1.0
    rate: float = 1.0
    currency: str | None = None
    type: InstrumentType | None = None
    exchange: str | None = None
    expiry: str | None = None
    restriction: Restriction | None = None
    open_orders: float = 0.0

    @property
    def is_in_pence(self) -> bool:
        return self.currency == POUNDS and self.multiplier == PENNY and self.type != "bond"


@dataclass(frozen=True)
class Positions:
    held: list[Position]
    cash: float | None  # in the account's currency
    cash_weight: float | None
    account: str | None = None
    rates: Rates = field(default_factory=Rates)
    balances: dict[str, float] = field(default_factory=dict)  # of cash, by currency

    @property
    def names(self) -> list[str]:
        return [position.name for position in self.held]


def positions_of(lines: list[Line], account: str | None, stated: Rates, known: Known, source: Source) -> Positions:
    lines = [line for line in lines if line.use in COUNTED]
    if _are_weights_enough(lines, source):
        lines = [replace(line, value=NAN, base_value=NAN, quantity=NAN, price=NAN, currency="") for line in lines]
    rates, pivot = account_rates(_with_quoted_currencies(lines, known, source), stated, source)
    given = given_rates(source)

    def worth(line: Line) -> float:
        converted, as_stated = line.value * rates.of(line.currency), line.base_value * pivot
        return first_given(converted, as_stated) if line.currency in given else first_given(as_stated, converted)

    securities = securities_in([line for line in lines if line.use == "position"], known, source)
    check_labels(list(securities), "the column of assets", source)
    held = [_position(name, same, sum(map(worth, same)), rates, source) for name, same in securities.items()]
    _warn_of_unreconciled(securities, held, source)
    _warn_of_restrictions(lines, source)
    if source.options.kind == "values":
        held = [replace(each, quantity=NAN, weight=NAN) if is_given(each.value) else each for each in held]
    cash = [line for line in lines if line.use == "cash"]
    money, share = sum(worth(line) if line.size else 0 for line in cash), sum(line.weight for line in cash)
    return Positions(
        held=held,
        cash=money if cash and is_given(money) else None,
        cash_weight=share if cash and is_given(share) else None,
        account=account,
        rates=rates,
        balances=_balances(cash, list(map(worth, cash)), rates),
    )


def _balances(cash: list[Line], worths: list[float], rates: Rates) -> dict[str, float]:
    """By currency; nothing, unless every line has one. A converted amount with no rate counts in the account's."""
    balances: dict[str, float] = {}
    for line, worth in zip(cash, worths, strict=True):
        has_own = line.currency and is_given(line.value) and is_given(rates.of(line.currency))
        currency, amount = (line.currency, line.value) if has_own else (rates.base, worth)
        if line.size and not (currency and is_given(amount)):
            return {}
        if line.size and currency:
            balances[currency] = balances.get(currency, 0.0) + amount
    return balances


def _are_weights_enough(lines: list[Line], source: Source) -> bool:
    """Then no currency matters."""
    if source.options.kind or source.reading.part == "holdings":
        has_amounts = any(line.has_amount for line in lines)
        return source.options.kind == "weights" or not has_amounts
    return all(is_given(line.weight) for line in lines if line.use == "position")


def _with_quoted_currencies(lines: list[Line], known: Known, source: Source) -> list[Line]:
    """A line that names no currency has the price file's. So has its value, if the price bears that out."""
    in_use = {line.currency for line in lines} | {source.options.currency or "", *given_rates(source)}
    quoted_in = {
        x: known.currencies[x.name]
        for x in lines
        if not x.currency and x.name in known.currencies and is_given(first_given(x.quantity, x.value))
    }
    currencies = {code_of(mark, in_use) for mark in quoted_in.values()} | in_use - {""}
    for line, mark in quoted_in.items():
        move = line.value / (line.quantity or NAN) / known.prices.get(line.name, NAN)
        is_local = (len(currencies) == 1 and code_of(mark) != PENCE) or 1 / NEAR < move < NEAR
        if not is_local and is_given(line.value):
            line.base_value, line.value = first_given(line.base_value, line.value), NAN
        line.currency = mark
    spell_currencies(quoted_in, in_use)
    return lines


def _position(name: str, lines: list[Line], value: float, rates: Rates, source: Source) -> Position:
    first = lines[0]
    quantity, rate = sum(line.quantity for line in lines), rates.of(first.currency)
    multiplier = _multiplier(first, source)
    if first.type == "future" and is_given(quantity):  # its value in the file may be only its gain
        value = quantity * first.price * multiplier * rate
    restrictions = {restriction_named(line.text("restriction")) for line in lines} - {None}
    return Position(
        name=name,
        quantity=quantity,
        value=value,
        weight=sum(line.weight for line in lines),
        price=first.price,
        multiplier=multiplier,
        rate=rate,
        currency=first.currency or rates.base,
        type=first.type,
        exchange=first.text("exchange") or None,
        expiry=_expiry(first, source),
        restriction="hold" if len(restrictions) > 1 else next(iter(restrictions), None),
        open_orders=sum(first_given(line.open_orders, 0) for line in lines),
    )


def _multiplier(line: Line, source: Source) -> float:
    """The one that makes quantity times price give the value, or else the one in the file."""
    implied = line.value / (line.quantity * line.price or NAN)
    if line.type != "future":
        scales = (
            scale for scale in (line.multiplier, *SCALES) if math.isclose(implied, scale, rel_tol=2 * _LATE_PRICE)
        )
        return next(scales, first_given(line.multiplier, 1))
    rounded = float(f"{implied:.{_DIGITS_OF_A_CONTRACT}g}")
    is_round = rounded >= 1 and rounded.is_integer() and math.isclose(implied, rounded, rel_tol=1e-5)
    multiplier = first_given(line.multiplier, rounded if is_round else NAN)
    if is_given(line.quantity) and not is_given(multiplier):
        raise source.ask(
            "columns",
            "multiplier_missing",
            "{name} on {where} is a future, and nothing gives the size of a contract; "
            "add a column called multiplier, or put multiplier= and its name in `{option}`",
            name=quoted(line.label),
            where=line.where,
        )
    return first_given(multiplier, 1)


def _expiry(line: Line, source: Source) -> str | None:
    """Only a future's is needed, so only a future's is asked about."""
    if not (cell := line.text("expiry")):
        return None
    cell = (iso_date(cell, source) if source.options.date_format else None) or cell
    return expiry_date(cell, line.where, source, is_needed=line.type == "future")


def _warn_of_unreconciled(securities: dict[str, list[Line]], held: list[Position], source: Source) -> None:
    faults = []
    for position, lines in zip(held, securities.values(), strict=True):
        for line in lines if position.type != "future" else ():
            product = line.quantity * line.price * position.multiplier
            value = first_given(line.value, line.base_value if position.rate == 1 else NAN)
            if abs(abs(product) - abs(value)) > 2 * _LATE_PRICE * abs(value) + 1 or product * value < 0:
                sums = f"{line.quantity:g} times {line.price:g} against {value:,.2f}"
                faults.append(f"{quoted(position.name)} on {line.where} ({sums})")
    if faults:
        source.warn(
            "line_disagrees",
            "quantity times price is not the value for {lines}; check them, or give the right columns in `{option}`",
            lines=first_few(faults),
            option=source.option("columns"),
        )


def _warn_of_restrictions(lines: list[Line], source: Source) -> None:
    cells = dict.fromkeys(line.text("restriction") for line in lines)
    if unknown := [cell for cell in cells if not is_known_restriction(cell)]:
        source.warn(
            "restriction_unknown",
            "the restriction {names} was read as hold, which allows no order; write hold, no_buy, no_sell or exclude",
            names=listed(unknown),
        )
