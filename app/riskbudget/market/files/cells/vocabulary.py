"""The words that headers use, compared without case, accents or punctuation."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def _plain(text: str) -> str:
    text = re.sub(r"\(.*?\)|\[.*?\]", " ", text)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    return " ".join(re.findall(r"[^\W_]+", _unaccented(text).casefold()))


def _unaccented(text: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))


def plain(text: str) -> str:
    """`Adj. Close (USD)` becomes `adj close`."""
    return _plain(text[:100])


def _in_order(text: str) -> tuple[str, ...]:
    return tuple(plain(word) for word in text.split(","))


def words_of(text: str) -> frozenset[str]:
    return frozenset(_in_order(text))


def stems_of(text: str) -> re.Pattern[str]:
    """Finds parts of plain words, since some languages join words and others put no space between them."""
    return re.compile("|".join(_unaccented(text).split(", ")))


DATE = words_of(
    "date, dates, datetime, date time, timestamp, time, day, week, month, year, quarter, period, trade date, "
    "trading date, trading day, price date, nav date, as of, as of date, asof, observation date, exchange date, "
    "effective date, datadate, caldt, dt, ds, yyyymm, yyyymmdd, datum, tag, monat, jahr, stichtag, fecha, data, jour, "
    "日期, 交易日期, 日付, 날짜, 일자, дата, tarih, dato"
)
MONTH = words_of("month, mon, mm, monat, mois, mes, mese, maand, 月, 月份")
DAY = words_of("day, dd, tag, jour, dia, giorno, dag, 日")
TICKER = words_of(
    "ticker, tickers, symbol, symbols, ticker symbol, asset, asset id, tic, ric, sym, symbole, simbolo, issuer ticker, "
    "emittententicker, kürzel, 证券代码, 股票代码, 代码, 銘柄コード, тикер"
)
NAME = words_of(
    "name, names, asset name, instrument, instrument name, security, security name, company, company name, stock, "
    "fund, fund name, holding, series, variable, description, long name, short name, wertpapier, titre, nom, nombre, "
    "title, series name, nimi, namn, navn, nazwa, 종목명, "
    "bezeichnung, nome, naam, libellé, product, produkt, 名称, 指标名称, 证券名称, 銘柄名, 銘柄, название"
)
IDENTIFIER = words_of("id, code, isin, cusip, sedol, figi, permno, gvkey, wkn, cik, identifier, security id")
ASSET = TICKER | NAME | IDENTIFIER
MEMBERS = words_of("assets, members, member, tickers, symbols, constituents, holdings, stocks, securities, instruments")
INDEX = words_of("unnamed 0, index level 0")  # as pandas saves its own
ROW_NUMBER = INDEX | words_of(", index, row, no, nr, n, obs, level 0")
CURRENCY = words_of("currency, ccy, curr, währung, devise, moneda, divisa, valuta, moeda, 币种, 通貨")
REMARK = CURRENCY | words_of(
    "note, notes, remark, remarks, comment, comments, status, weekday, source, sources, data source, quelle, fuente, "
    "fonte, bron, 来源, 数据来源, 出所, источник, unit, units, einheit, unité, unidad, unità, unidade, "
    "källa, kilde, lähde, źródło, zdroj, kaynak, 출처, 出典, provider, publisher, vendor, "
    "enhet, enhed, yksikkö, jednostka, jednotka, birim, 단위, единица, единица измерения, "
    "eenheid, 单位, 単位, frequency, frequenz, fréquence, frecuencia, frequenza, 频率, 頻度, multiplier, scale"
)
SUMMARY = words_of(
    "total, totals, grand total, subtotal, sum, average, avg, mean, median, min, max, minimum, maximum, count, std, "
    "stdev, std dev, standard deviation, volatility, variance, summe, gesamt, mittelwert, moyenne, totale, totaal"
)

TARGET = words_of("target, targets, budget, budgets, share, contribution, risikobudget, ziel, cible, objetivo")
LOWEST = words_of("min, minimum, lower, floor, least")
HIGHEST = words_of("max, maximum, upper, cap, ceiling, most")
GROUP = words_of(
    "group, groups, subset, sector, sectors, industry, class, classification, category, style, factor, region, "
    "country, theme, bucket, sleeve, gics, sektor, secteur, branche, gruppe, groupe, settore, setor, "
    "bransch, toimiala, branża, sektör, 行业, 業種, 업종, сектор, отрасль"
)
EXPECTED = words_of("expected, return, returns, mu, mean, er, forecast, alpha, rendite, rendement")

# What a column of a quote may hold. The usable ones are in order of preference.
ADJUSTED = _in_order(
    "adj close, adjusted close, adjclose, close adj, closeadj, adjusted, adj price, adj, adjusted price, "
    "adjusted closing price, total return index, tot return index gross dvds, 复权价, 后复权收盘价, 前复权收盘价, "
    "調整後終値"
)
CLOSING = _in_order(
    "close, close last, closing price, close price, px last, last, last price, price, prices, nav, settle, prc, prccd, "
    "schluss, schlusskurs, kurs, zuletzt, cloture, dernier, cours, cierre, ultimo, precio, chiusura, slotkoers, "
    "fechamento, zamknięcie, kapanış, slutkurs, sluttkurs, закрытие, 收盘, 收盘价, 終値, 종가"
)
RETURN = _in_order(
    "return, returns, ret, total return, daily return, monthly return, log return, rendite, dlyret, mthret"
)
USABLE_FIELDS = (*ADJUSTED, *CLOSING, *RETURN)
NEVER_READ = words_of(
    "open, high, low, volume, vol, dividends, dividend, stock splits, capital gains, bid, ask, vwap, turnover, "
    "market cap, openint, open int, open interest, adj open, adj high, adj low, adj volume, px open, px high, px low, "
    "px volume, open price, high price, low price, dividend amount, split coefficient, erster, eröffnung, hoch, tief, "
    "volumen, stuecke, ouverture, plus haut, plus bas, apertura, máximo, mínimo"
)
FIELDS = frozenset(USABLE_FIELDS) | NEVER_READ | words_of("change, chg, pct change")
NEVER_AN_ASSET = words_of("close, adj close, adjusted close, closing price, close price, px last, last price")
_INDICATOR = re.compile(r"(rsi|macd|[sew]?ma|mov avg|moving average|bollinger|bb|atr|adx|obv|cci|stoch|kdj)(\b|\d)")


def mentions(text: str, words: frozenset[str]) -> bool:
    return not words.isdisjoint(plain(text).split())


def says_percent(text: str) -> bool:
    return "%" in text or bool(re.search(r"\b(percent|per cent|pct|prozent)\b", text, re.IGNORECASE))


def is_date_word(label: str) -> bool:
    return plain(label) in DATE and label not in ("DAY", "DT", "DS", "DATA", "TAG")  # these are tickers


def is_field(label: str) -> bool:
    """Beside a close, whether a column is another of the same security's. LOW and MA are tickers too."""
    word = plain(label)
    return (word in FIELDS or bool(_INDICATOR.match(word))) and word not in ("ma", "bb", "cci", "atr")


def is_ticker(label: str) -> bool:
    return bool(re.fullmatch(r"[A-Z\d^][A-Z\d.=^/-]{0,11}", label))


def is_summary(label: str) -> bool:
    """A ticker such as SUM or MAX is in capitals; a row's label seldom is, but for TOTAL."""
    return plain(label) in SUMMARY and not (label.isupper() and len(label) <= 4)
