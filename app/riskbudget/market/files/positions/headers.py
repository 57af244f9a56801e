"""What the words of a header claim for its column. For a figure, arithmetic may overrule them."""

from __future__ import annotations

import re
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.currencies import CODES, mark_in
from riskbudget.market.files.cells.vocabulary import plain, stems_of, words_of
from riskbudget.market.files.preview import Role


class Strength(IntEnum):
    """In the votes that `figures` counts."""

    QUALIFIED = 3  # Quantity available
    BARE = 5  # Value
    CURRENT = 7  # Market value


class Claim(NamedTuple):
    role: Role  # `ignore` for a figure that is known to be none of ours
    strength: Strength = Strength.BARE


ACCOUNT = words_of(
    "account, acct, portfolio, konto, depot, compte, cuenta, conto, conta, rekening, depå, 口座, 账户, счет"
)
CASH = words_of(
    "cash, sweep, pending, liquidity, bargeld, barmittel, barbestand, kasse, kontostand, liquidität, guthaben, "
    "verrechnungskonto, liquidités, espèces, trésorerie, efectivo, liquidez, liquidità, contanti, caixa, liquide, "
    "kontant, kontanter, likvida, käteinen, gotówka, 现金, 可用资金, 現金, 預り金"
)
COST = stems_of(
    r"cost, basis, \bbook, purchas, \bbuy, bought, \bpaid, \bentry, acqui, invested, average, \bavg, einstand, kauf, "
    r"anschaff, anskaff, inköp, aankoop, aanschaf, achat, revient, compra, \bmedio, carico, custo\b, "
    r"取得, 平均, 成本, покуп"
)
NOT_TODAYS = stems_of(
    r"prior, \bprev, \bbegin, opening, \bstart, initial, vortag, anfang, début, précédent, anterior, ini[cz]ial, "
    r"前日, 期初, "
    r"gain, loss, \bchange, \bchng, \bchg, \bpnl, \bp l\b, profit, reali[sz], return, yield, gewinn, entwicklung, "
    r"änderung, plus value, variation, 損益, 盈亏, "
    r"target, outstanding, notional, accrued, \b(active|high|low|strike|limit|date|id|type|name)\b, datum"
)

_NUMBER = words_of("number, no, nr, id, code, client, nummer, numéro, de, name")
_TEXTS: dict[Role, frozenset[str]] = {
    "identifier": words.IDENTIFIER,
    "name": words.NAME | words_of("security description, investment name, investment, issuer, issuer name"),
    "account": words_of("depotnummer, kontonummer, clientaccountid, accountid"),
    "type": words_of(
        "type, asset type, asset class, asset category, security type, instrument type, product type, sec type, class, "
        "category, typ, art, gattung, anlageklasse, tipo"
    ),
    "exchange": words_of(
        "exchange, exch, listing exchange, listing exch, primary exchange, market, venue, mic, börse, börsenplatz, "
        "handelsplatz, bourse, place, mercado, mercato, beurs, marknad, 市場, 交易所"
    ),
    "expiry": words_of(
        "expiry, expiry date, expiration, expiration date, exp date, contract month, last trading day, maturity, "
        "maturity date, verfall, fälligkeit, échéance, vencimiento, scadenza"
    ),
    "restriction": words_of("restriction, restrictions, restricted, trading restriction, trade restriction"),
    "side": words_of("side, long short, direction, l s"),
    "date": words.DATE - {"trade date"} | words_of("report date, position date, valuation date"),
    "multiplier": words_of("multiplier, mult, contract size, contract multiplier, point value, multiplikator"),
    "open_orders": words_of(
        "open orders, open order, open order quantity, open order qty, open orders quantity, on order, "
        "pending orders, pending quantity, pending qty, working orders, working quantity, working qty"
    ),
}
_RATE = stems_of(
    r"\bfx ?(rate|to|$), (exchange|exch|currency|conversion|cross) rate, ^rate to, wechselkurs, devisenkurs, "
    r"umrechnungskurs, (taux|cours) de change, cambio, wisselkoers, valutakurs, växelkurs, 為替, 汇率"
)
# For each figure: its words, and the endings of compounds. The first that fits is taken.
_FIGURES: tuple[tuple[Role, frozenset[str], str], ...] = (
    (
        "weight",
        words_of(
            "weight, weights, weighting, wt, wgt, allocation, gewicht, gewichtung, anteil, poids, pondération, peso, "
            "weging, vikt, 权重, 比率, 構成比, вес"
        ),
        "gewichtung",
    ),
    (
        "value",
        words_of(
            "value, val, mv, valuation, marketvalue, mktval, wert, valeur, valorisation, valor, valore, controvalore, "
            "waarde, värde, verdi, værdi, arvo, wartość, 市值, 評価額, 時価評価額, стоимость"
        ),
        "wert, waarde, värde, verdi, værdi, 市值, 評価額",
    ),
    (
        "price",
        words_of("price, px, kurs, cours, precio, prezzo, preço, koers, cena, 现价, 現在値, цена"),
        "kurs, koers, preis",
    ),
    (
        "quantity",
        words_of(
            "quantity, qty, shares, units, contracts, anzahl, stück, stückzahl, stücke, bestand, menge, quantité, qté, "
            "cantidad, títulos, quantità, quantidade, aantal, antal, antall, ilość, 数量, 持仓数量, "
            "股票余额, 保有数量, 株数, количество"
        ),
        "数量, 株数",
    ),
)
_PAR = words_of("par, face, nominal")
_QUOTE = words_of("last, close, closing, mark, current, latest")
_POSITION = words_of("position, pos")
_CURRENT = _QUOTE | words_of("market, mkt, ending, end, total, aktuell, aktueller, actuel, actuelle, actual")
_OF_THE_MARKET = re.compile(
    "markt|marknad|marked|kurswert|kursv|schluss|slot|depot|gesamt|position"
)  # how a compound starts
_FILLER = words_of("in, of, per, en, de, du, share, position, local, base, currency, ccy") | {c.lower() for c in CODES}
_WHOLE = ACCOUNT | words_of("assets, nav, fund, total, net, index, holdings, value, mv, position, shares")  # "% of ..."
_BASE = stems_of(r"\bbase\b, reporting, (account|portfolio|acct) (currency|ccy), (depot|basis|referenz|konto)währung")
_LOCAL = stems_of("local, lokal, native, (trade|trading|instrument) (currency|ccy)")
_LONGEST = 60


@lru_cache(maxsize=4096)
def claim_of(label: str) -> Claim | None:
    """None if the words say nothing."""
    word = plain(label)
    tokens = set(word.split())
    if label == "%" or not tokens or len(label) > _LONGEST:
        return Claim("weight") if label == "%" else None
    if role := next((role for role, labels in _TEXTS.items() if word in labels), None):
        return Claim(role)
    if tokens & ACCOUNT and tokens <= ACCOUNT | _NUMBER and not words.says_percent(label):
        return Claim("account", Strength.QUALIFIED if "name" in tokens else Strength.BARE)
    whole = _BASE.sub("base", _with_brackets(label))
    if COST.search(whole) or NOT_TODAYS.search(_RATE.sub("", whole)):
        return Claim("ignore")
    if _RATE.search(word):
        return Claim("rate")
    if claim := _figure_claim(tokens, label):
        return claim
    return Claim("currency") if tokens & words.CURRENCY or word.endswith("wahrung") else None


def _figure_claim(tokens: set[str], label: str) -> Claim | None:
    if words.says_percent(label) and not tokens & _FIGURES[0][1]:
        return Claim("weight", Strength.QUALIFIED) if tokens & _WHOLE else None
    if plain(label) in ("market cap", "market capitalization", "market capitalisation"):
        return Claim("value", Strength.QUALIFIED)
    if tokens & _PAR:  # a share has a face value too
        return Claim("quantity", Strength.QUALIFIED) if tokens & {"nominal", "shares", "quantity"} else None
    for role, names, endings in _FIGURES:
        compounds = {token for token in tokens - names if token.endswith(tuple(words_of(endings)))}
        compounds = {each for each in compounds if _OF_THE_MARKET.match(each) or not each.isascii()}
        if tokens & names or compounds:
            rest = tokens - names - _FILLER - {each for each in compounds if _OF_THE_MARKET.match(each)}
            if not rest <= _CURRENT:
                return Claim(role, Strength.QUALIFIED)
            return Claim(role, Strength.CURRENT if rest or compounds else Strength.BARE)
    if tokens & _QUOTE:
        return Claim("price", Strength.BARE if tokens <= _CURRENT | _FILLER else Strength.QUALIFIED)
    return Claim("quantity", Strength.QUALIFIED) if tokens & _POSITION else None


def role_claimed(label: str) -> Role | None:
    claim = claim_of(label)
    return claim.role if claim else None


def says_current(label: str) -> bool:
    """Whether it is plainly today's price or value."""
    claim = claim_of(label)
    is_current = claim is not None and (claim.strength == Strength.CURRENT or words.mentions(label, _QUOTE))
    return is_current and role_claimed(label) in ("price", "value")


def is_header_word(label: str) -> bool:
    return plain(label) in words.ASSET or role_claimed(label) not in (None, "ignore")


def says_base(label: str) -> bool:
    """Whether its amounts are said to be in the account's currency."""
    return bool(_BASE.search(_with_brackets(label)))


def says_local(label: str) -> bool:
    return bool(_LOCAL.search(_with_brackets(label)))


def says_one_currency(label: str) -> bool:
    return says_base(label) or bool(mark_in(label))


def _with_brackets(label: str) -> str:
    return plain(re.sub(r"[][()]", " ", label))
