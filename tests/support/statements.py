"""Draws an account, and writes it as a broker might: in any language, with lots, totals, sections and currencies."""

import csv
import io
import random
from dataclasses import dataclass

import numpy as np
import pandas as pd

TICKERS = ["ABE", "BOLT", "CRUX", "DYNE", "ECHO", "FERN", "GALE", "HUSK"]
COMPANIES = dict(
    zip(
        TICKERS,
        ["Abe Mills", "Bolt Motors", "Crux Labs", "Dyne Power", "Echo Media", "Fern Foods", "Gale Air", "Husk Grain"],
        strict=True,
    )
)
RATES = {"EUR": 1.0, "USD": 0.85, "GBP": 1.17, "JPY": 0.0061, "SEK": 0.089}

_FIELDS = "symbol name quantity cost_price price cost value gain opening weight currency rate base account level bought"
_HEADERS = {
    "English": "Symbol|Description|Quantity|Avg Cost|Last Price|Cost Basis|Market Value|Gain/Loss|"
    "Beginning Value|% of Account|Currency|FX Rate|Value in EUR|Account|Detail|Acquired",
    "terse": "ticker|name|qty|buyPx|px|outlay|amount|pnl|startVal|wt %|ccy|fxToBase|baseValue|acct|lvl|opened",
    "German": "Kürzel|Bezeichnung|Stück|Einstandskurs|Kurs|Einstandswert|Kurswert|Gewinn|Wert Vorjahr|Anteil %|"
    "Währung|Devisenkurs|Wert in EUR|Depot|Ebene|Kaufdatum",
    "unknown": "Jel|Megnevezés|Darab|Átlagár|Árfolyam|Bekerülés|Érték|Eredmény|Nyitó|Arány %|Deviza|Váltás|"
    "Összeg EUR|Account|Szint|Vétel",
}
_WORDS = {  # cash, a total, a position, a lot
    "English": ("Cash", "Total", "SUMMARY", "LOT"),
    "terse": ("cash", "TOTAL", "P", "L"),
    "German": ("Verrechnungskonto", "Summe", "Bestand", "Einzeln"),
    "unknown": ("Cash", "Összesen", "Fő", "Rész"),
}


@dataclass
class Holding:
    symbol: str
    lots: list[int]
    price: float
    cost_price: float
    currency: str

    @property
    def quantity(self):
        return sum(self.lots)

    @property
    def worth(self):
        return self.quantity * self.price * RATES[self.currency]


@dataclass
class Statement:
    held: list[Holding]
    cash: float
    quotes: dict
    text: str
    options: dict
    layout: dict  # what was drawn, to show in a failure

    def prices(self):
        """A history that ends at the statement's prices."""
        last = dict.fromkeys(TICKERS, 50.0) | self.quotes
        moves = np.cumsum(np.random.default_rng(0).normal(0, 0.01, (30, len(TICKERS))), axis=0)
        history = pd.DataFrame(np.exp(moves - moves[-1]), pd.bdate_range("2024-01-01", periods=30), TICKERS)
        return (history * pd.Series(last)).round(4)


def draw_statement(seed):
    draw = random.Random(seed)
    layout = {
        "language": draw.choice(list(_HEADERS)),
        "currencies": draw.choice([None, None, None, "rate", "both values", "converted", "no rates"]),
        "lots": draw.choice([None, None, "alone", "marked", "dated", "below"]),
        "totals": draw.choice([None, "total", "subtotals", "unlabelled"]),
        "cash": draw.choice([None, "line", "above", "report"]),
        "repeat": draw.choice([None, None, None, "twice", "pages", "another account"]),
        "trades": draw.random() < 0.2,
        "comma": draw.random() < 0.4,
        "thousands": draw.random() < 0.4,
        "round": draw.random() < 0.3,  # round numbers make sums agree by chance
    }
    fields = ["symbol", "quantity", *draw.choice([["price", "value"], ["price", "value"], ["value"], ["price"]])]
    fields += [each for each in ("name", "cost_price", "weight") if draw.random() < 0.5]
    fields += [each for each in ("cost", "gain", "opening") if "value" in fields and draw.random() < 0.4]
    fields += {"marked": ["level"], "dated": ["bought"]}.get(layout["lots"], [])
    fields += ["account"] * (layout["repeat"] == "another account")
    if layout["currencies"]:
        more = {"rate": ["rate"], "both values": ["value", "base"], "converted": ["price", "value"]}
        fields += ["currency", *more.get(layout["currencies"], [])]
    layout["fields"] = fields = list(dict.fromkeys(fields))
    if draw.random() < 0.5:
        draw.shuffle(fields)
    quotes = {}
    held, cash = _draw_account(draw, layout, quotes)
    writer = _Writer(layout)
    writer.statement(held, cash, _draw_account(draw, layout, quotes))
    return Statement(
        held,
        cash,
        {symbol: price for symbol, (price, _) in quotes.items()},
        writer.text(),
        {"account": "A-1"} if "account" in fields else {},
        layout,
    )


def _draw_account(draw, layout, quotes):
    def size(low, high):
        return draw.randint(1, 8) * 10 if layout["round"] else round(draw.uniform(low, high), 2)

    held = []
    for place, symbol in enumerate(draw.sample(TICKERS, draw.randint(2, 7))):
        lots = [int(size(2, 400)) for _ in range(draw.randint(1, 3) if layout["lots"] else 1)]
        currency = draw.choice(list(RATES)) if layout["currencies"] and place else "EUR"
        price, currency = quotes.setdefault(symbol, (size(3, 900), currency))
        held.append(Holding(symbol, lots, price, round(price * draw.uniform(0.5, 1.4), 2), currency))
    return held, (100 * size(1, 90) if layout["cash"] else 0.0)


class _Writer:
    def __init__(self, layout):
        self.layout, self.rows = layout, []
        self.labels = dict(zip(_FIELDS.split(), _HEADERS[layout["language"]].split("|"), strict=True))
        self.cash_word, self.total_word, self.position_word, self.lot_word = _WORDS[layout["language"]]

    def text(self):
        stream = io.StringIO()
        csv.writer(stream, delimiter=";" if self.layout["comma"] else ",").writerows(self.rows)
        return stream.getvalue()

    def number(self, value, places=2):
        text = f"{value:{',' if self.layout['thousands'] else ''}.{places}f}"
        return text.translate(str.maketrans(",.", ".,")) if self.layout["comma"] else text

    def row(self, **cells):
        places = {"quantity": 0, "rate": 4}
        written = {
            key: cell if isinstance(cell, str) else self.number(cell, places.get(key, 2)) for key, cell in cells.items()
        }
        self.rows.append([written.get(field, "") for field in self.layout["fields"]])

    def statement(self, held, cash, other):
        self.rows += [["Statement of 3 March 2024"], []]
        if self.layout["cash"] == "above":
            self.rows += [["Account", "Cash balance"], ["A-1", self.number(cash)], []]
        self.row(**self.labels)
        self.account("A-1", held, cash)
        if self.layout["repeat"] == "twice":
            self.rows.append([])
            self.row(**self.labels)
            self.account("A-1", held, cash)
        elif self.layout["repeat"] == "another account":
            self.account("B-2", *other)
        if self.layout["cash"] == "report":
            self.rows += [
                [],
                ["Cash report"],
                ["Account", "Item", "Amount"],
                ["A-1", "Starting cash", self.number(cash / 4)],
            ]
            self.rows += [["A-1", "Deposits", self.number(cash * 3 / 4)], ["A-1", "Ending cash", self.number(cash)]]
        if self.layout["trades"]:
            self.rows += [[], ["Trade Date", "Action", "Symbol", "Quantity", "Price"]]
            self.rows += [["2024-02-20", "Sell", each.symbol, "5", self.number(each.price)] for each in held]

    def account(self, name, held, cash):
        cash = cash if self.layout["cash"] == "line" else 0
        whole, half = sum(each.worth for each in held) + cash, (len(held) + 1) // 2
        for place, group in enumerate((held[:half], held[half:])):
            if place and self.layout["repeat"] == "pages":
                self.row(**self.labels)
            for each in group:
                self.holding(name, each, whole)
            if self.layout["totals"] == "subtotals":
                self.total(
                    f"{self.total_word} {'north' if place else 'south'}", sum(each.worth for each in group), whole
                )
        if cash:
            amount = {"value": cash, "base": cash} if "value" in self.layout["fields"] else {"quantity": cash // 1}
            self.row(symbol=self.cash_word, account=name, currency="EUR", rate=1, weight=100 * cash / whole, **amount)
        if self.layout["totals"]:
            self.total("" if self.layout["totals"] == "unlabelled" else self.total_word, whole, whole)

    def total(self, label, worth, whole):
        if "value" in self.layout["fields"] and self.layout["currencies"] != "no rates":
            self.row(
                symbol=label,
                weight=100 * worth / whole,
                **{"base" if "base" in self.layout["fields"] else "value": worth},
            )

    def holding(self, account, each, whole):
        def line(quantity, **cells):
            value, cost, rate = quantity * each.price, quantity * each.cost_price, RATES[each.currency]
            scale = rate if self.layout["currencies"] == "converted" else 1
            figures = {
                "value": value * scale,
                "cost": cost * scale,
                "gain": (value - cost) * scale,
                "opening": (value + cost) / 2 * scale,
            }
            usual = {
                "symbol": each.symbol,
                "name": COMPANIES[each.symbol],
                "account": account,
                "currency": each.currency,
            }
            prices = {"price": each.price, "cost_price": each.cost_price, "rate": rate}
            self.row(
                **usual | prices | figures | cells,
                quantity=quantity,
                base=value * rate,
                weight=100 * value * rate / whole,
            )

        style = self.layout["lots"]
        if style != "alone":
            line(each.quantity, level=self.position_word)
        for month, quantity in enumerate(each.lots if style else [], 1):
            day = f"2022-0{month}-15"
            line(quantity, level=self.lot_word, bought=day, **({"symbol": day, "name": ""} if style == "below" else {}))
