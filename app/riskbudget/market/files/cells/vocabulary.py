"""The words that headers use, compared without case, accents or punctuation."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache


def _in_order(text: str) -> tuple[str, ...]:
    return tuple(word.strip() for word in text.split(","))


def _words(text: str) -> frozenset[str]:
    return frozenset(_in_order(text))


DATE = _words(
    "date, dates, datetime, date time, timestamp, time, day, week, month, year, quarter, period, trade date, "
    "trading date, trading day, price date, nav date, as of, as of date, asof, observation date, exchange date, "
    "effective date, datadate, caldt, dt, ds, yyyymm, yyyymmdd, datum, tag, monat, jahr, stichtag, fecha, data, jour"
)
TICKER = _words("ticker, tickers, symbol, symbols, ticker symbol, asset, asset id, tic, ric, sym, symbole, simbolo")
NAME = _words(
    "name, names, asset name, instrument, instrument name, security, security name, company, company name, stock, "
    "fund, fund name, holding, series, variable, description, long name, short name, wertpapier, titre, nom, nombre"
)
IDENTIFIER = _words("id, code, isin, cusip, sedol, figi, permno, gvkey, wkn, cik, identifier, security id")
ASSET = TICKER | NAME | IDENTIFIER
MEMBERS = _words("assets, members, member, tickers, symbols, constituents, holdings, stocks, securities, instruments")
ROW_NUMBER = _words(", index, row, no, nr, n, obs, unnamed 0, level 0")
REMARK = _words("note, notes, remark, remarks, comment, comments, source, status, currency, ccy, unit, units, weekday")
SUMMARY = _words(
    "total, totals, grand total, subtotal, sum, average, avg, mean, median, min, max, minimum, maximum, count, std, "
    "stdev, std dev, standard deviation, volatility, variance, summe, gesamt, mittelwert, moyenne, totale, totaal"
)

TARGET = _words("target, targets, budget, budgets, share, contribution, risikobudget, ziel, cible, objetivo")
LOWEST = _words("min, minimum, lower, floor, least")
HIGHEST = _words("max, maximum, upper, cap, ceiling, most")
GROUP = _words(
    "group, groups, subset, sector, sectors, industry, class, classification, category, style, factor, region, "
    "country, theme, bucket, sleeve, gics, sektor, secteur, branche, gruppe, groupe"
)
EXPECTED = _words("expected, return, returns, mu, mean, er, forecast, alpha, rendite, rendement")

# What a column of a quote may hold. The usable ones are in order of preference.
ADJUSTED = _in_order(
    "adj close, adjusted close, adjclose, close adj, closeadj, adjusted, adj price, adj, adjusted price, "
    "adjusted closing price, total return index, tot return index gross dvds"
)
CLOSING = _in_order(
    "close, close last, closing price, close price, px last, last, last price, price, prices, nav, settle, prc, prccd, "
    "schluss, schlusskurs, kurs, zuletzt, cloture, dernier, cours, cierre, ultimo, precio, chiusura, slotkoers"
)
RETURN = _in_order("return, returns, ret, total return, daily return, monthly return, log return, rendite")
USABLE_FIELDS = (*ADJUSTED, *CLOSING, *RETURN)
FIELDS = frozenset(USABLE_FIELDS) | _words(
    "open, high, low, volume, vol, change, chg, pct change, dividends, dividend, stock splits, capital gains, bid, "
    "ask, vwap, turnover, market cap, openint, open int, open interest, adj open, adj high, adj low, adj volume, "
    "px open, px high, px low, px volume, open price, high price, low price, dividend amount, split coefficient, "
    "erster, eroffnung, hoch, tief, volumen, stuecke, ouverture, plus haut, plus bas, apertura, maximo, minimo"
)


@lru_cache(maxsize=4096)
def _plain(text: str) -> str:
    text = re.sub(r"\(.*?\)|\[.*?\]", " ", text)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    letters = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", letters.casefold()))


def plain(text: str) -> str:
    """`Adj. Close (USD)` becomes `adj close`."""
    return _plain(text[:100])


def mentions(text: str, words: frozenset[str]) -> bool:
    return not words.isdisjoint(plain(text).split())


def says_percent(text: str) -> bool:
    return "%" in text or bool(re.search(r"\b(percent|per cent|pct|prozent)\b", text, re.IGNORECASE))


def is_date_word(label: str) -> bool:
    return plain(label) in DATE and label not in ("DAY", "DT", "DS", "DATA", "TAG")  # these are tickers


def is_summary(label: str) -> bool:
    """A ticker such as SUM or MAX is in capitals; a row's label seldom is, but for TOTAL."""
    return plain(label) in SUMMARY and not (label.isupper() and len(label) <= 4)
