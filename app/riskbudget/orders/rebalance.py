"""The orders for one account, and the portfolio that they leave."""

from __future__ import annotations

from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from riskbudget.errors import refusal
from riskbudget.model.arrays import Array
from riskbudget.model.assessment import Assessment, assess
from riskbudget.model.covariance import volatility
from riskbudget.model.problem import Problem
from riskbudget.orders import review
from riskbudget.orders.account import ZERO, Account, Order
from riskbudget.orders.cash import Target
from riskbudget.orders.money import exactly
from riskbudget.orders.rounding import bounds_around, round_to_positions
from riskbudget.orders.tickets import orders_for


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
    target = Target.of(problem, weights, account.cash_asset)
    with exactly():
        positions = round_to_positions(problem, target, account)
        orders = orders_for(job_id, account, positions)
        fees = sum((order.fee for order in orders), ZERO)
        cash = account.cash + sum(order.value if order.is_sale else -order.value for order in orders) - fees
        value = cash + account.value_of(positions)
        worth = [account.value_of({asset: positions.get(asset, ZERO)}) for asset in problem.assets]
    if value <= 0:
        raise refusal("/fee_rate", "fees_too_high", "the fees for these orders would take the whole account; add cash")
    rounded = np.array([float(amount / value) for amount in worth])
    if account.cash_asset is not None:
        # The cash asset takes up what rounding leaves over, so the weights keep their sum.
        rounded[problem.assets.index(account.cash_asset)] = weights.sum() - rounded.sum()
    before = assess(problem, weights)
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
            *review.mistaken_cash(problem, orders, account),
            *review.broken_limits(problem, before, after),
            *review.missed_budgets(problem, before, after),
            *review.odd_orders(orders, account),
            *review.stray_cash(float(cash / value), target.cash),
        ],
    )


def _onto_bounds(problem: Problem, weights: Array) -> Array:
    """Bounds are judged exactly, so a weight that is on one but for the last bit of a float is put on it."""
    inside = np.clip(weights, *bounds_around(problem, weights))
    return np.where(np.abs(inside - weights) <= 1e-15, inside, weights)
