"""Refuses the names that a format cannot carry."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from riskbudget.errors import Fault, InputError, json_pointer
from riskbudget.orders.account import Order


def check_names(orders: Sequence[Order], account: str | None, is_carried: Callable[[str], bool], rule: str) -> None:
    faults = [
        Fault(json_pointer("prices", asset), f"the asset {asset!r} cannot be written: {rule}; use the format json")
        for asset in dict.fromkeys(order.asset for order in orders)
        if not is_carried(asset)
    ]
    if account is not None and not is_carried(account):
        faults.insert(0, Fault("/account", f"the account {account!r} cannot be written: {rule}"))
    if faults:
        raise InputError(faults)


def is_printable_ascii(name: str) -> bool:
    return name.isascii() and name.isprintable()
