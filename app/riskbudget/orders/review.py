"""What a trader should know of the orders before sending them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from riskbudget.model.assessment import Assessment
from riskbudget.model.catalogue.limits import NET_EXPOSURE, TARGET_VOLATILITY
from riskbudget.model.limits.base import MET
from riskbudget.model.problem import Problem
from riskbudget.orders.account import Account, Order
from riskbudget.orders.cash import cash_lookalikes, is_too_volatile_for_cash
from riskbudget.orders.money import exactly, plain
from riskbudget.text.messages import Message, phrase
from riskbudget.text.units import FRACTION

# Lots never meet a target exactly, so only a larger miss is worth a warning.
NOTABLE_DRIFT = 1e-3  # of the risk
NOTABLE_MISS = {
    NET_EXPOSURE: 1e-3,  # of the account
    TARGET_VOLATILITY: 1e-2,  # of the target
}
NOTABLE_CASH = 0.05  # of the account
MOST_WARNINGS = 20  # of one kind


def broken_limits(problem: Problem, before: Assessment, after: Assessment) -> list[str]:
    excused = {NET_EXPOSURE, TARGET_VOLATILITY}
    for limit in problem.limits.stated:
        if limit.entry in NOTABLE_MISS:
            miss = limit.excess(after.weights) - max(float(limit.excess(before.weights)), 0.0)
            if miss > NOTABLE_MISS[limit.entry]:
                excused.discard(limit.entry)
    breaches = [breach for breach in after.limit_breaches if breach.entry not in excused]
    template = "After rounding, {limit} is broken: {breach}."
    return at_most([Message("limit_broken", template, limit=each.mention, breach=each.sentence) for each in breaches])


def missed_budgets(problem: Problem, before: Assessment, after: Assessment) -> list[str]:
    if not after.has_risk:
        is_as_solved = problem.may_hold_benchmark
        return (
            []
            if is_as_solved
            else [Message("no_risk", "After rounding, the account carries no risk, so it has no budget shares.")]
        )
    allowed = np.abs(before.budget_misses) + np.where(problem.budgets.is_target, NOTABLE_DRIFT, MET)
    excess = dict(zip(problem.budgets.names, np.abs(after.budget_misses) - allowed, strict=True))
    worst_first = sorted(after.budget_breaches, key=lambda breach: -excess[breach.name])
    return at_most(
        [
            Message("budget_missed", "After rounding, {breach}.", breach=breach.sentence)
            for breach in worst_first
            if excess[breach.name] > 0
        ]
    )


def odd_orders(orders: Sequence[Order], account: Account) -> list[str]:
    warnings = []
    with exactly():
        for order in orders:
            if order.value < account.min_order_value:
                oddity = phrase("worth less than `min_order_value`")
            elif order.quantity % account.lot(order.asset):
                oddity = phrase("not a whole number of lots")
            else:
                continue
            subject = phrase("The order for {quantity} of {asset!r}", quantity=plain(order.quantity), asset=order.asset)
            warnings.append(
                Message(
                    "odd_order",
                    "{subject} closes the position, although it is {oddity}.",
                    subject=subject,
                    oddity=oddity,
                )
            )
    return at_most(warnings)


def mistaken_cash(problem: Problem, orders: Sequence[Order], account: Account) -> list[str]:
    traded = {order.asset for order in orders}
    warnings = [
        Message(
            "looks_like_cash",
            "{asset!r} looks like cash, but the orders trade it as a security. If it is the account's cash, name "
            "it in `cash_asset`.",
            asset=asset,
        )
        for asset in cash_lookalikes(problem)
        if asset in traded
    ]
    if account.cash_asset is not None and is_too_volatile_for_cash(problem, account.cash_asset):
        warnings.append(
            Message(
                "volatile_cash",
                "The `cash_asset` {asset!r} is too volatile to be cash. It is not bought, so the account will not"
                " have the risk that is shown.",
                asset=account.cash_asset,
            )
        )
    return at_most(warnings)


def stray_cash(fraction: float, wanted: float) -> list[str]:
    """Both are fractions of the account."""
    advice = phrase("A smaller `lot_size` or `min_order_value` would")
    if fraction < wanted - NOTABLE_MISS[NET_EXPOSURE]:
        return [
            Message(
                "cash_short",
                "Cash is {fraction:.1%} of the account, short of the job's {wanted:.1%}. {advice} raise more.",
                fraction=FRACTION(fraction),
                wanted=FRACTION(wanted),
                advice=advice,
            )
        ]
    if fraction <= wanted + NOTABLE_CASH:
        return []
    if wanted:
        return [
            Message(
                "cash_left",
                "Cash is {fraction:.1%} of the account, where the job has {wanted:.1%}. {advice} invest more.",
                fraction=FRACTION(fraction),
                wanted=FRACTION(wanted),
                advice=advice,
            )
        ]
    return [
        Message(
            "cash_left",
            "{fraction:.1%} of the account stays in cash. {advice} invest more.",
            fraction=FRACTION(fraction),
            advice=advice,
        )
    ]


def at_most(warnings: Sequence[str]) -> list[str]:
    rest = len(warnings) - MOST_WARNINGS
    more = [Message("more_warnings", "There are {rest} more warnings like the last.", rest=rest)] if rest > 0 else []
    return [*warnings[:MOST_WARNINGS], *more]
