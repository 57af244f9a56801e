"""A JSON list of bodies for Alpaca's POST /v2/orders, to be sent one by one."""

from __future__ import annotations

import json
from collections.abc import Sequence

from riskbudget.errors import Fault, InputError
from riskbudget.orders.account import Order
from riskbudget.orders.money import plain
from riskbudget.text.messages import Message

MOST_PLACES = 9


def write(orders: Sequence[Order]) -> str:
    if faults := [Fault("/lot_size", detail) for order in orders if (detail := _objection(order))]:
        raise InputError(faults)
    return json.dumps([_body(order) for order in orders])


def _objection(order: Order) -> str | None:
    places = len(plain(order.quantity).partition(".")[2])
    if places and order.side == "sell_short":
        return Message(
            "fractional_short",
            "Alpaca takes no fractional short sale; give {asset!r} a `lot_size` of 1",
            asset=order.asset,
        )
    if places > MOST_PLACES:
        return Message(
            "too_many_places",
            "Alpaca takes {most_places} decimal places; round the holding and `lot_size` of {asset!r}",
            most_places=MOST_PLACES,
            asset=order.asset,
        )
    return None


def _body(order: Order) -> dict[str, str]:
    return {
        "symbol": order.symbol,
        "qty": plain(order.quantity),
        "side": "sell" if order.is_sale else "buy",
        "type": "market",
        "time_in_force": "day",
        "client_order_id": order.client_order_id,
    }
