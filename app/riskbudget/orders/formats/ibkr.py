"""A basket file for Interactive Brokers' BasketTrader, where a sale beyond the position is a short sale."""

from __future__ import annotations

from collections.abc import Sequence

from riskbudget.orders.account import Order
from riskbudget.orders.formats.names import check_names, is_printable_ascii
from riskbudget.orders.money import plain
from riskbudget.text.spreadsheet import csv_text, looks_like_formula

HEADER = ("Action", "Quantity", "Symbol", "SecType", "Exchange", "Currency", "TimeInForce", "OrderType")
RULE = "a basket takes printable ASCII with no comma, semicolon or quote, and not starting with =, +, - or @"


def write(orders: Sequence[Order], account: str | None, currency: str) -> str:
    check_names(orders, account, _is_carried, RULE)
    account_header, account_cell = (["Account"], [account]) if account else ([], [])
    terms = ["STK", "SMART", currency, "DAY", "MKT", *account_cell]
    rows = (["SELL" if order.is_sale else "BUY", plain(order.quantity), order.symbol, *terms] for order in orders)
    return csv_text([*HEADER, *account_header], rows)


def _is_carried(name: str) -> bool:
    # Escaping would name another instrument, so what needs it is refused.
    return is_printable_ascii(name) and not looks_like_formula(name) and not set(name) & set(',;"')
