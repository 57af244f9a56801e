"""The words for a kind of instrument, and for a restriction on trading it."""

from __future__ import annotations

from functools import lru_cache
from typing import Literal

from riskbudget.market.files.cells.vocabulary import plain, words_of

InstrumentType = Literal["stock", "fund", "future", "crypto", "bond", "option"]
Restriction = Literal["hold", "no_buy", "no_sell", "exclude"]

# The first that fits is taken: an equity fund is a fund, and an option on a future is an option.
_TYPES: dict[InstrumentType, frozenset[str]] = {
    "option": words_of("option, options, opt, fop, optionen, warrant, warrants"),
    "fund": words_of("fund, funds, etf, etfs, etp, fonds, fond, fondo, fondi, opcvm"),
    "future": words_of("future, futures, fut, terminkontrakt, terminkontrakte, futuro, futuros, 先物, 期货"),
    "bond": words_of("bond, bonds, bill, bills, anleihe, anleihen, obligation, obligations, bono, obbligazione"),
    "crypto": words_of("crypto, cryptocurrency, cryptocurrencies, krypto"),
    "stock": words_of("stock, stocks, stk, equity, equities, share, shares, adr, aktie, aktien, action, actions"),
}
_RESTRICTIONS: dict[Restriction | None, frozenset[str]] = {
    "hold": words_of("hold, no trade, do not trade, halted, frozen, locked, blocked, restricted, yes, y, true, x, 1"),
    "no_buy": words_of("no buy, nobuy, do not buy, sell only"),
    "no_sell": words_of("no sell, nosell, do not sell, buy only"),
    "exclude": words_of("exclude, excluded"),
    None: words_of(", none, no, n, false, 0, unrestricted, free"),
}


@lru_cache(maxsize=1024)
def type_named(text: str) -> InstrumentType | None:
    tokens = set(plain(text).split())
    return next((kind for kind, names in _TYPES.items() if tokens & names), None)


def is_known_restriction(text: str) -> bool:
    return any(plain(text) in names for names in _RESTRICTIONS.values())


def restriction_named(text: str) -> Restriction | None:
    """One that is not known here stops all trading, which can move no money."""
    return next((kind for kind, names in _RESTRICTIONS.items() if plain(text) in names), "hold")
