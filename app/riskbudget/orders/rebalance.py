"""The orders for one account, and the portfolio that they leave."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from riskbudget.errors import InputError
from riskbudget.model.arrays import Array
from riskbudget.model.assessment import Assessment, assess
from riskbudget.model.covariance import volatility
from riskbudget.model.limits.base import MET
from riskbudget.model.limits.norms import TARGET_VOLATILITY
from riskbudget.model.limits.rows import NET_EXPOSURE
from riskbudget.model.problem import Problem
from riskbudget.orders.account import ZERO, Account, Order
from riskbudget.orders.money import exactly, plain
from riskbudget.orders.rounding import round_to_positions
from riskbudget.orders.tickets import orders_for

NOTABLE_DRIFT = 1e-3  # of the risk: lots never meet a target share exactly, so only a larger miss is worth a warning
NOTABLE_CASH = 0.05  # of the account
MOST_WARNINGS = 20  # of one kind


@dataclass(frozen=True)
class Rebalance:
    orders: list[Order]
    holdings: dict[str, Decimal]
    cash: Decimal
    fees: Decimal
    value: Decimal  # holdings at their prices, plus cash
    after: Assessment
    tracking_error: float
    warnings: list[str]


def rebalance(job_id: str, problem: Problem, weights: Array, account: Account) -> Rebalance:
    with exactly():
        positions = round_to_positions(problem, weights, account)
        orders = orders_for(job_id, account, positions)
        fees = sum((order.fee for order in orders), ZERO)
        cash = account.cash + sum(order.value if order.is_sale else -order.value for order in orders) - fees
        value = cash + account.value_of(positions)
        worth = [account.value_of({asset: positions.get(asset, ZERO)}) for asset in problem.assets]
    if value <= 0:
        raise InputError.at("/fee_rate", "the fees for these orders would take the whole account; add cash")
    rounded = np.array([float(amount / value) for amount in worth])
    after = assess(problem, _onto_bounds(problem, rounded))
    return Rebalance(
        orders=orders,
        holdings={asset: quantity for asset, quantity in positions.items() if quantity},
        cash=cash,
        fees=fees,
        value=value,
        after=after,
        tracking_error=volatility(problem.covariance, rounded - weights),
        warnings=[
            *_at_most(_broken_limits(after)),
            *_at_most(_missed_budgets(problem, assess(problem, weights), after)),
            *_at_most(_odd_orders(orders, account)),
            *_idle_cash(float(cash / value)),
        ],
    )


def _onto_bounds(problem: Problem, weights: Array) -> Array:
    """Bounds are judged exactly, so a weight that is on one but for the last bit of a float is put on it."""
    inside = np.clip(weights, problem.limits.lower, problem.limits.upper)
    return np.where(np.abs(inside - weights) <= 1e-15, inside, weights)


def _broken_limits(after: Assessment) -> list[str]:
    # Leftover cash always lowers the sum of the weights, and the volatility with it.
    breaches = [breach for breach in after.limit_breaches if breach.name not in (NET_EXPOSURE, TARGET_VOLATILITY)]
    return [f"After rounding, {breach.name} is broken: {breach.sentence}." for breach in breaches]


def _missed_budgets(problem: Problem, before: Assessment, after: Assessment) -> list[str]:
    if not after.has_risk:
        return ["After rounding, the account carries no risk, so it has no budget shares."]
    allowed = np.abs(before.budget_misses) + np.where(problem.budgets.is_target, NOTABLE_DRIFT, MET)
    excess = dict(zip(problem.budgets.names, np.abs(after.budget_misses) - allowed, strict=True))
    worst_first = sorted(after.budget_breaches, key=lambda breach: -excess[breach.name])
    return [f"After rounding, {breach.sentence}." for breach in worst_first if excess[breach.name] > 0]


def _odd_orders(orders: list[Order], account: Account) -> list[str]:
    warnings = []
    with exactly():
        for order in orders:
            subject = f"The order for {plain(order.quantity)} of {order.asset!r} closes the position, although it is"
            if order.value < account.min_order_value:
                warnings.append(f"{subject} worth less than min_order_value.")
            elif order.quantity % account.lot(order.asset):
                warnings.append(f"{subject} not a whole number of lots.")
    return warnings


def _idle_cash(fraction: float) -> list[str]:
    if fraction <= NOTABLE_CASH:
        return []
    return [f"{fraction:.1%} of the account stays in cash. A smaller lot_size or min_order_value would invest more."]


def _at_most(warnings: list[str]) -> list[str]:
    rest = len(warnings) - MOST_WARNINGS
    return warnings if rest <= 0 else [*warnings[:MOST_WARNINGS], f"There are {rest} more warnings like the last."]
