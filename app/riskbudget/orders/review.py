"""What a trader should know of the orders before sending them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from riskbudget.model.assessment import Assessment
from riskbudget.model.limits.base import MET
from riskbudget.model.limits.norms import TARGET_VOLATILITY
from riskbudget.model.limits.rows import NET_EXPOSURE
from riskbudget.model.problem import Problem
from riskbudget.orders.account import Account, Order
from riskbudget.orders.cash import cash_lookalikes, is_too_volatile_for_cash
from riskbudget.orders.money import exactly, plain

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
        if limit.name in NOTABLE_MISS:
            miss = limit.excess(after.weights) - max(float(limit.excess(before.weights)), 0.0)
            if miss > NOTABLE_MISS[limit.name]:
                excused.discard(limit.name)
    breaches = [breach for breach in after.limit_breaches if breach.name not in excused]
    return at_most([f"After rounding, {breach.name} is broken: {breach.sentence}." for breach in breaches])


def missed_budgets(problem: Problem, before: Assessment, after: Assessment) -> list[str]:
    if not after.has_risk:
        is_as_solved = problem.may_hold_benchmark
        return [] if is_as_solved else ["After rounding, the account carries no risk, so it has no budget shares."]
    allowed = np.abs(before.budget_misses) + np.where(problem.budgets.is_target, NOTABLE_DRIFT, MET)
    excess = dict(zip(problem.budgets.names, np.abs(after.budget_misses) - allowed, strict=True))
    worst_first = sorted(after.budget_breaches, key=lambda breach: -excess[breach.name])
    return at_most([f"After rounding, {breach.sentence}." for breach in worst_first if excess[breach.name] > 0])


def odd_orders(orders: Sequence[Order], account: Account) -> list[str]:
    warnings = []
    with exactly():
        for order in orders:
            if order.value < account.min_order_value:
                oddity = "worth less than min_order_value"
            elif order.quantity % account.lot(order.asset):
                oddity = "not a whole number of lots"
            else:
                continue
            subject = f"The order for {plain(order.quantity)} of {order.asset!r}"
            warnings.append(f"{subject} closes the position, although it is {oddity}.")
    return at_most(warnings)


def mistaken_cash(problem: Problem, orders: Sequence[Order], account: Account) -> list[str]:
    traded = {order.asset for order in orders}
    warnings = [
        f"{asset!r} looks like cash, but the orders trade it as a security. "
        "If it is the account's cash, name it in cash_asset."
        for asset in cash_lookalikes(problem)
        if asset in traded
    ]
    if account.cash_asset is not None and is_too_volatile_for_cash(problem, account.cash_asset):
        warnings.append(
            f"The cash_asset {account.cash_asset!r} is too volatile to be cash. It is not bought, "
            "so the account will not have the risk that is shown."
        )
    return at_most(warnings)


def stray_cash(fraction: float, wanted: float) -> list[str]:
    """Both are fractions of the account."""
    advice = "A smaller lot_size or min_order_value would"
    if fraction < wanted - NOTABLE_MISS[NET_EXPOSURE]:
        return [f"Cash is {fraction:.1%} of the account, short of the job's {wanted:.1%}. {advice} raise more."]
    if fraction <= wanted + NOTABLE_CASH:
        return []
    if wanted:
        return [f"Cash is {fraction:.1%} of the account, where the job has {wanted:.1%}. {advice} invest more."]
    return [f"{fraction:.1%} of the account stays in cash. {advice} invest more."]


def at_most(warnings: list[str]) -> list[str]:
    rest = len(warnings) - MOST_WARNINGS
    return warnings if rest <= 0 else [*warnings[:MOST_WARNINGS], f"There are {rest} more warnings like the last."]
