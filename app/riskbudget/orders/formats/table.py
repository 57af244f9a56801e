"""Plain CSV, for people and spreadsheets."""

from __future__ import annotations

from collections.abc import Sequence

from riskbudget.orders.account import Order
from riskbudget.orders.money import plain
from riskbudget.text.spreadsheet import as_text, csv_text

HEADER = ("client_order_id", "asset", "side", "quantity", "price", "value", "fee", "account")


def write(orders: Sequence[Order], account: str | None, with_symbols: bool = False) -> str:
    if with_symbols:
        return csv_text((*HEADER, "symbol"), ([*_row(order, account), as_text(order.symbol)] for order in orders))
    return csv_text(HEADER, (_row(order, account) for order in orders))


def _row(order: Order, account: str | None) -> list[str]:
    amounts = map(plain, (order.quantity, order.price, order.value, order.fee))
    return [order.client_order_id, as_text(order.asset), order.side, *amounts, as_text(account or "")]
