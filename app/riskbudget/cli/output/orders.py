"""Orders, and the account after them, as text to read."""

from __future__ import annotations

from decimal import Decimal

from riskbudget.cli.output.layout import IN_FRACTIONS, blocks, figures, percent, table
from riskbudget.model.assessment import assess
from riskbudget.model.problem import Problem
from riskbudget.schemas.orders import OrdersReply
from riskbudget.text.units import COST
from riskbudget.views.style import Style

_PRICE_PLACES = 6  # an adjusted price can have fifteen


def orders_table(reply: OrdersReply, problem: Problem, style: Style) -> str:
    before = dict(zip(problem.assets, problem.current.tolist(), strict=True))
    orders = [
        (
            order.symbol,
            order.side.replace("_", " "),
            f"{order.quantity:,f}",
            f"{round(order.price, _PRICE_PLACES).normalize():,f}",
            _money(order.value),
            percent(before.get(order.asset)),
            percent(reply.weights_after.get(order.asset, 0)),
        )
        for order in reply.orders
    ]
    totals = [
        ("Value traded", _money(sum((order.value for order in reply.orders), Decimal(0)))),
        ("Fees", _money(reply.fees) if reply.fees else ""),
        ("Cash after", _money(reply.cash_after)),
        ("Value after", _money(reply.value_after)),
        ("Tracking error from rounding", style.write(reply.tracking_error, COST)),
    ]
    return blocks(
        table(("Order", "Side", "Quantity", "Price", "Value", "Weight before", "After"), orders) or "No orders.",
        _budgets_table(reply, problem),
        figures(totals),
    )


def _budgets_table(reply: OrdersReply, problem: Problem) -> str:
    today = assess(problem, problem.current)
    shares = today.budget_shares.tolist() if today.has_risk and problem.current.any() else [None] * len(problem.budgets)
    rows = [
        (budget.name, IN_FRACTIONS.wanted(budget), percent(share), percent(budget.achieved))
        for budget, share in zip(reply.budgets_after, shares, strict=True)
    ]
    return table(("Budget", "Wanted", "Share before", "After"), rows)


def _money(amount: Decimal) -> str:
    return f"{amount:,.2f}"
