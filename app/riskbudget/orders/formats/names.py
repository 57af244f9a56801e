"""Refuses the names that a format cannot carry."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from riskbudget.errors import Fault, InputError, json_pointer
from riskbudget.orders.account import Order
from riskbudget.text.messages import Message


def check_names(orders: Sequence[Order], account: str | None, is_carried: Callable[[str], bool], rule: str) -> None:
    symbols = {order.asset: order.symbol for order in orders}
    faults = [_refusal(asset, symbol, rule) for asset, symbol in symbols.items() if not is_carried(symbol)]
    if account is not None and not is_carried(account):
        faults.insert(
            0,
            Fault(
                "/account",
                Message(
                    "name_not_writable", "the account {account!r} cannot be written: {rule}", account=account, rule=rule
                ),
            ),
        )
    if faults:
        raise InputError(faults)


def _refusal(asset: str, symbol: str, rule: str) -> Fault:
    if symbol != asset:
        return Fault(
            json_pointer("symbols", asset),
            Message("name_not_writable", "the symbol {symbol!r} cannot be written: {rule}", symbol=symbol, rule=rule),
        )
    detail = Message(
        "name_not_writable",
        "the asset {asset!r} cannot be written: {rule}; give its symbol [in symbols](in symbols), or use [the "
        "format json](format=json)",
        asset=asset,
        rule=rule,
    )
    return Fault(json_pointer("prices", asset), detail)


def is_printable_ascii(name: str) -> bool:
    return name.isascii() and name.isprintable()
