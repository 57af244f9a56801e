"""FIX 4.4: one NewOrderSingle a line, each a market order for the day."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import UTC, datetime

import simplefix

from riskbudget.orders.account import Order
from riskbudget.orders.formats.names import check_names, is_printable_ascii
from riskbudget.orders.money import plain

RULE = "FIX takes printable ASCII, and never its delimiter, the control character SOH"
SIDE_FIELDS = {
    "buy": [(simplefix.TAG_SIDE, "1")],
    "sell": [(simplefix.TAG_SIDE, "2")],
    # LocateReqd=N would tell the broker that the shares were already located, which we cannot know.
    "sell_short": [(simplefix.TAG_SIDE, "5"), (114, "Y")],
    "buy_to_cover": [(simplefix.TAG_SIDE, "1"), (77, "C")],  # PositionEffect: close
}


def write(orders: Sequence[Order], account: str | None, sender: str, target: str, now: datetime) -> str:
    check_names(orders, account, is_printable_ascii, RULE)
    time = now.astimezone(UTC).strftime("%Y%m%d-%H:%M:%S")
    lines = []
    for number, order in enumerate(orders, start=1):
        message = simplefix.FixMessage()
        for tag, value in [*_header(sender, target, number, time), *_body(order, account, time)]:
            message.append_pair(tag, value)
        lines.append(message.encode().decode("ascii") + "\n")
    return "".join(lines)


def _header(sender: str, target: str, number: int, time: str) -> list[tuple[bytes, str]]:
    return [
        (simplefix.TAG_BEGINSTRING, "FIX.4.4"),
        (simplefix.TAG_MSGTYPE, "D"),
        (simplefix.TAG_SENDER_COMPID, sender),
        (simplefix.TAG_TARGET_COMPID, target),
        (simplefix.TAG_MSGSEQNUM, str(number)),
        (simplefix.TAG_SENDING_TIME, time),
    ]


def _body(order: Order, account: str | None, time: str) -> list[tuple[bytes | int, str]]:
    return [
        (simplefix.TAG_CLORDID, order.client_order_id),
        *([(simplefix.TAG_ACCOUNT, account)] if account else []),
        (simplefix.TAG_SYMBOL, order.symbol),
        *SIDE_FIELDS[order.side],
        (simplefix.TAG_TRANSACTTIME, time),
        (simplefix.TAG_ORDERQTY, plain(order.quantity)),
        (simplefix.TAG_ORDTYPE, "1"),  # market
        (simplefix.TAG_TIMEINFORCE, "0"),  # day
    ]
