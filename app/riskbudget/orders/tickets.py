"""Changes of position as orders, each with an id that a retry gives again."""

from __future__ import annotations

import base64
import hashlib
import json
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import get_args

from riskbudget.orders.account import ZERO, Account, Order, Side
from riskbudget.orders.money import plain

ID_LENGTH = 20  # the longest ClOrdID that some venues take; 100 bits
ID_BYTES = 15  # of the hash: enough for that many characters
SEQUENCE = get_args(Side)  # sales raise the cash first, and a position closes before its opposite opens


def orders_for(job_id: str, account: Account, positions: Mapping[str, Decimal]) -> list[Order]:
    """The orders that take the account to `positions`. Call it `exactly()`."""
    orders = [
        _order(job_id, account, asset, side, quantity)
        for asset in sorted({*account.holdings, *positions})
        for side, quantity in _legs(account.held(asset), positions.get(asset, ZERO))
    ]
    return sorted(orders, key=lambda order: SEQUENCE.index(order.side))


def _legs(before: Decimal, after: Decimal) -> Iterator[tuple[Side, Decimal]]:
    more_long = max(after, ZERO) - max(before, ZERO)
    more_short = min(before, ZERO) - min(after, ZERO)
    if more_long:
        yield "buy" if more_long > 0 else "sell", abs(more_long)
    if more_short:
        yield "sell_short" if more_short > 0 else "buy_to_cover", abs(more_short)


def _order(job_id: str, account: Account, asset: str, side: Side, quantity: Decimal) -> Order:
    # Prices are left out, so an order that fresh quotes leave unchanged is still a duplicate to the broker.
    # The holding is put in, so the same quantity again after a fill is not.
    identity = json.dumps([job_id, account.name, asset, side, plain(quantity), plain(account.held(asset))])
    order_id = base64.b32encode(hashlib.sha256(identity.encode()).digest()[:ID_BYTES]).decode()[:ID_LENGTH]
    symbol, price = account.symbols.get(asset, asset), account.prices[asset]
    value = quantity * price
    return Order(order_id, asset, symbol, side, quantity, price, value, value * account.fee_rate)
