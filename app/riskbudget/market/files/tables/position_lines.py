"""In a list of positions: which lines are the account's cash, and which are totals of other lines."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np

from riskbudget.market.files.cells.vocabulary import plain, words_of

_CURRENCIES = words_of(
    "usd, eur, gbp, chf, jpy, cad, aud, nzd, sek, nok, dkk, pln, czk, huf, cny, hkd, sgd, inr, brl, mxn, zar, krw, "
    "dollar, dollars, euro"
)
_CASH = words_of(
    "cash, sweep, pending, liquidity, bargeld, barmittel, barbestand, kasse, kontostand, liquidität, guthaben, "
    "verrechnungskonto, liquidités, espèces, trésorerie, efectivo, liquidez, liquidità, contanti, caixa, liquide, "
    "kontant, 现金, 可用资金, 現金, 預り金"
)
_BESIDE_CASH = words_of(
    "and, or, in, us, u, s, total, net, free, settled, available, uninvested, base, balance, account, equivalents, "
    "equivalent, investments, fund, ftx, money, market, activity, other, collateral, currency, middelen, und, et"
)
_MONEY_FUND = re.compile(r"money market|\bsweep\b|\*\*$", re.IGNORECASE)
_TOTAL = words_of("total, totals, subtotal, sum, summe, gesamt, gesamtwert, totale, totaal, 合计, 总计, 合計, итого")
_BESIDE_TOTAL = words_of("grand, sub, account, accounts, position, positions, portfolio, net, market, value, holdings")
_ROUNDING = 1e-3
_MOST_CASH_PRICE = 1.001


@dataclass(frozen=True)
class Line:
    """NaN stands for a figure that the line lacks."""

    name: str
    descriptions: tuple[str, ...]  # its other cells of text
    classes: tuple[str, ...]  # its sector or asset class
    quantity: float
    value: float
    weight: float
    price: float
    where: str

    @property
    def size(self) -> float:
        return next((figure for figure in (self.value, self.weight, self.quantity) if figure == figure), np.nan)

    @property
    def is_priced(self) -> bool:
        """Whether a unit is worth anything but 1, as a security's is. CASH and USD are tickers too."""
        price = self.value / self.quantity if self.quantity and self.price != self.price else self.price
        return bool(self.quantity == self.quantity and abs(price - 1) > _MOST_CASH_PRICE - 1)


def is_cash(line: Line) -> bool:
    if any(map(_says_cash, line.descriptions)) or (_says_cash(line.name) and not line.name.isupper()):
        return True
    if line.is_priced:
        return " " in line.name and _says_cash(line.name)
    texts = (line.name, *line.descriptions)
    is_currency = set(plain(line.name).split()) - {"us", "u", "s"} in [{currency} for currency in _CURRENCIES]
    return is_currency or any(map(_says_cash, (line.name, *line.classes))) or any(map(_MONEY_FUND.search, texts))


def _says_cash(text: str) -> bool:
    tokens = set(plain(text).split())
    return bool(tokens & _CASH) and tokens <= _CASH | _BESIDE_CASH | _CURRENCIES


def is_total(line: Line, earlier: list[Line]) -> bool:
    """`Total Stock Market` is a fund, so a label must say nothing else, or the figure must be a sum."""
    labels = [set(plain(text).split()) for text in ((line.name,) if line.name else line.descriptions)]
    if any(tokens & _TOTAL and tokens <= _TOTAL | _BESIDE_TOTAL for tokens in labels):
        may_be_security = line.is_priced or line.name == "SUM"
        return _is_sum(line, earlier) or not may_be_security
    if line.is_priced:
        return False
    has_no_name = not line.name and not line.descriptions
    if has_no_name or any(tokens & _TOTAL for tokens in labels):
        return _is_sum(line, earlier)
    return _is_grand_total(line, earlier)


def _is_sum(line: Line, earlier: list[Line]) -> bool:
    """Of the last few lines, or of them all, but for rounding."""
    sums = np.cumsum([other.size for other in reversed(earlier)])
    return bool(np.isclose(sums, line.size, rtol=_ROUNDING, atol=0).any())


def _is_grand_total(line: Line, earlier: list[Line]) -> bool:
    """Under a label in any language: the sum of all the lines, which is the whole or lacks their quantities."""
    is_whole = line.weight in (1, 100)
    if len(earlier) < 2 or not (is_whole or (np.isnan(line.quantity) and earlier[0].is_priced)):
        return False
    return not is_cash(line) and math.isclose(sum(other.size for other in earlier), line.size, rel_tol=_ROUNDING)
