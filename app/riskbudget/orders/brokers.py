"""Orders that a broker is reported to refuse. They are still written, since only the broker can say."""

from __future__ import annotations

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Literal

from riskbudget.orders.account import Order
from riskbudget.orders.money import plain
from riskbudget.orders.review import at_most
from riskbudget.text.messages import Message

Broker = Literal["alpaca", "ibkr"]

ALPACA_LEAST_VALUE = Decimal(1)  # dollars
SHARE_CLASS = re.compile(r"(?P<company>[A-Z]{1,5})[-./ ](?P<letter>[A-C])")


def broker_warnings(broker: Broker, orders: Sequence[Order], currency: str) -> list[str]:
    if broker == "alpaca":
        return [*_too_small_for_alpaca(orders), *_misspelt_classes(orders, "Alpaca", ".")]
    # Outside the United States it does write a class after a dot.
    return _misspelt_classes(orders, "Interactive Brokers", " ") if currency == "USD" else []


def _too_small_for_alpaca(orders: Sequence[Order]) -> list[str]:
    return at_most(
        [
            Message(
                "order_too_small",
                "The order for {asset!r} is worth ${value}, and Alpaca may refuse one under ${least}. Set "
                "`min_order_value` to {least}.",
                asset=order.asset,
                value=plain(order.value),
                least=ALPACA_LEAST_VALUE,
            )
            for order in orders
            if order.value < ALPACA_LEAST_VALUE
        ]
    )


def _misspelt_classes(orders: Sequence[Order], broker: str, separator: str) -> list[str]:
    warnings = []
    for symbol in dict.fromkeys(order.symbol for order in orders):
        if parts := SHARE_CLASS.fullmatch(symbol):
            spelling = separator.join(parts.groups())
            if spelling != symbol:
                warnings.append(
                    Message(
                        "symbol_spelling",
                        "{broker} spells {symbol!r} as {spelling!r}. Give that spelling [in symbols](in symbols).",
                        broker=broker,
                        symbol=symbol,
                        spelling=spelling,
                    )
                )
    return at_most(warnings)
