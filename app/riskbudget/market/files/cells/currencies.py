"""Currencies: their codes and signs, and the order of magnitude of each."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Mapping

PENCE, POUNDS, PENNY = "GBX", "GBP", 0.01

# Roughly what a unit is worth in US dollars. Nothing is ever converted with these. They only tell a rate from its
# inverse, or from a hundred times itself, and only where they are far from both.
_ROUGHLY = {
    **dict.fromkeys(("USD", "EUR", "GBP", "CHF", "CAD", "AUD", "NZD", "SGD"), 1.0),
    **dict.fromkeys(("PLN", "ILS", "MYR", "AED", "BRL"), 0.25),
    **dict.fromkeys(("SEK", "NOK", "DKK", "CNY", "CNH", "HKD"), 0.12),
    **dict.fromkeys(("CZK", "MXN", "ZAR", "TWD", "THB", "TRY"), 0.04),
    **dict.fromkeys(("JPY", "INR", "RUB", PENCE), 0.01),
    **{"HUF": 0.003, "KRW": 0.0008, "IDR": 0.00007},
}
_FAR = 4.0  # times: no rate is this far from its rough size
_DOLLARS = ("USD", "CAD", "AUD", "NZD", "HKD", "SGD", "MXN", "TWD")
# What each sign can stand for, the likeliest first.
_SIGNS = {
    **{"$": _DOLLARS, "¥": ("JPY", "CNY"), "kr": ("SEK", "NOK", "DKK"), "元": ("CNY", "TWD", "HKD")},
    **{"US$": ("USD",), "CA$": ("CAD",), "C$": ("CAD",), "AU$": ("AUD",), "A$": ("AUD",), "NZ$": ("NZD",)},
    **{"HK$": ("HKD",), "S$": ("SGD",), "R$": ("BRL",), "€": ("EUR",), "£": (POUNDS,), "₹": ("INR",), "Rs": ("INR",)},
    **{"₩": ("KRW",), "₽": ("RUB",), "₺": ("TRY",), "₪": ("ILS",), "zł": ("PLN",), "Kč": ("CZK",), "円": ("JPY",)},
    **{"Fr.": ("CHF",), "SFr.": ("CHF",), "GBp": (PENCE,), "p": (PENCE,), "￥": ("JPY", "CNY")},
}
_LONGEST_FIRST = sorted((*_ROUGHLY, *_SIGNS.keys() - {"p"}), key=lambda mark: (-len(mark), mark))
_MARKS = "|".join(map(re.escape, _LONGEST_FIRST))

CODES = frozenset(_ROUGHLY)
CODE = re.compile("[A-Z]{3}")
BESIDE_A_NUMBER = re.compile(rf"(?:kr|Rs)\.|{_MARKS}|¢|(?<=\d)p$")
_AMONG_WORDS = re.compile(rf"(?<![A-Za-z])(?:{_MARKS})(?![A-Za-z])")


def mark_of_amount(cell: str) -> str:
    """The sign or code beside a number; empty if it has none."""
    found = BESIDE_A_NUMBER.search(cell)
    mark = found[0] if found else ""
    return next((each for each in (mark, mark.rstrip(".")) if is_mark(each)), "")


def mark_in(text: str) -> str:
    """The one sign or code in a label such as `Value in EUR`; empty if it has none, or several."""
    found = set(_AMONG_WORDS.findall(text))
    return found.pop() if len(found) == 1 else ""


def is_mark(cell: str) -> bool:
    return cell in CODES or cell in _SIGNS


def codes_of(mark: str) -> tuple[str, ...]:
    return _SIGNS.get(mark) or (mark.upper(),)


def code_of(mark: str, in_use: Collection[str] = ()) -> str:
    """`$` is the dollar that is in use, if just one is."""
    codes = codes_of(mark)
    used = [code for code in codes if code in in_use]
    return used[0] if len(used) == 1 else codes[0]


def may_be_one(marks: Collection[str]) -> bool:
    """Whether they could all stand for the same currency, as `$` and `CAD` could."""
    return not marks or bool(set.intersection(*(set(codes_of(mark)) for mark in marks)))


def could_be_rates(rates: Mapping[str, float]) -> bool:
    """Whether just one currency has the rate 1, and the others' could be rates to it, either way round."""
    homes = [currency for currency, rate in rates.items() if rate == 1]
    if len(homes) != 1 or len(rates) < 2 or not all(rate > 0 for rate in rates.values()):
        return False
    return any(all(is_plausible(rate**power, each, homes[0]) for each, rate in rates.items()) for power in (1, -1))


def is_plausible(rate: float, currency: str, base: str) -> bool:
    """Whether a unit of `currency` could be worth this much of `base`. If either is not known here, it could."""
    if currency not in _ROUGHLY or base not in _ROUGHLY:
        return rate > 0
    return rate > 0 and abs(math.log(rate * _ROUGHLY[base] / _ROUGHLY[currency])) < math.log(_FAR)
