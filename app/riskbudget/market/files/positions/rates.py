"""The account's currency and the rates to it, from the file and from the user. Nothing is added up without them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from riskbudget.errors import InputError
from riskbudget.market.files.cells.currencies import (
    CODE,
    PENCE,
    PENNY,
    POUNDS,
    is_plausible,
)
from riskbudget.market.files.positions.lines import COUNTED, NAN, Line, first_given, is_given
from riskbudget.market.files.source import Source
from riskbudget.market.wording import listed, quoted
from riskbudget.text.messages import phrase


@dataclass(frozen=True)
class Rates:
    """What one unit of each currency is worth in `base`, which is None if nothing names it."""

    base: str | None = None
    worth: Mapping[str, float] = field(default_factory=dict)

    def of(self, currency: str) -> float:
        return 1.0 if currency in ("", self.base) else self.worth.get(currency, NAN)


def given_rates(source: Source) -> dict[str, float]:
    rates: dict[str, float] = {}
    for pair in source.options.fx:
        code, _, text = (side.strip() for side in pair.partition("="))
        try:
            rate = float(text)
        except ValueError:
            rate = NAN
        code = PENCE if code == "GBp" else code.upper()
        code, rate = (POUNDS, rate / PENNY) if code == PENCE else (code, rate)
        if not CODE.fullmatch(code) or not 1e-15 < rate < 1e15 or rates.setdefault(code, rate) != rate:
            raise source.ask(
                "fx",
                "bad_rate",
                "`{option}` has {pair}; give each currency once, with what one unit is worth, as in JPY=0.0067",
                pair=quoted(pair),
            )
    return rates


def rates_in(lines: Iterable[Line], base: str | None) -> Rates:
    """From the largest line of each currency, which is the least rounded."""
    rated = [line for line in lines if line.use in COUNTED and line.currency and line.rate > 0]
    rated.sort(key=lambda line: abs(first_given(line.size, 0)))
    worth = {line.currency: line.rate for line in rated}
    homes = [currency for currency, rate in worth.items() if rate == 1]
    return Rates(homes[0] if len(homes) == 1 else base, worth)


def account_rates(lines: list[Line], stated: Rates, source: Source) -> tuple[Rates, float]:
    """The rates to the account's currency, and what a unit of the file's own base currency is worth in it."""
    own, given = rates_in(lines, stated.base), given_rates(source)
    in_file = Rates(own.base, {**(stated.worth if own.base == stated.base else {}), **own.worth})
    base = source.options.currency or _base(lines, in_file, given, source)
    worth, pivot = dict(in_file.worth), 1.0
    if in_file.base and base != in_file.base:
        pivot = given.get(in_file.base, 1 / in_file.of(base or ""))
        worth[in_file.base] = 1
    worth = {currency: rate * pivot for currency, rate in worth.items()} | given
    rates = Rates(base, {currency: rate for currency, rate in worth.items() if currency != base and is_given(rate)})

    def needed(line: Line) -> str:
        is_converted = is_given(line.base_value) and line.type != "future" and line.currency not in given
        return (in_file.base or "") if is_converted else line.currency

    currencies = dict.fromkeys(needed(line) for line in lines if line.size or line.type == "future")
    if missing := [currency for currency in currencies if not is_given(rates.of(currency))]:
        raise _unrated(missing, base, source)
    _warn_of_implausible(given, base, source)
    return rates, pivot


def _base(lines: list[Line], in_file: Rates, given: Mapping[str, float], source: Source) -> str | None:
    """The one that the file converts to, or else the only one for which the user gave no rate."""
    held = list(dict.fromkeys(line.currency for line in lines if line.currency))
    has_rates = any(currency in in_file.worth for currency in held if currency != in_file.base)
    if has_rates or any(is_given(line.base_value) for line in lines) or (len(held) > 1 and in_file.base):
        return in_file.base
    unrated = [currency for currency in held if currency not in given]
    if len(unrated) != 1 and held and in_file.base is None:
        raise _unrated(held, None, source)
    return unrated[0] if len(unrated) == 1 else in_file.base


def _warn_of_implausible(given: Mapping[str, float], base: str | None, source: Source) -> None:
    for currency, rate in given.items():
        if base and not is_plausible(rate, currency, base):
            source.warn(
                "rate_implausible",
                "`fx` says that one {currency} is worth {rate} {base}, and was used; check that it is not upside down",
                currency=currency,
                rate=rate,
                base=base,
            )


def _unrated(currencies: list[str], base: str | None, source: Source) -> InputError:
    cause = phrase(
        "the amounts are in several currencies ({names}), and nothing converts them", names=listed(currencies)
    )
    if base:
        cause = phrase("the account is in {base}, and nothing converts {names}", base=base, names=listed(currencies))
    return source.ask(
        "fx",
        "rates_missing",
        "{cause}; set `currency` to the account's, and give what a unit of each other is worth in `{option}`, as in "
        "{example}=RATE, or if a column is converted already, put base_value= and its name in `{columns}`",
        cause=cause,
        example=currencies[-1],
        columns=source.option("columns"),
    )
