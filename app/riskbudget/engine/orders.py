"""Answers a request for orders, in the format that it asks for."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np

from riskbudget.compile.account import build_account, priced_by_history
from riskbudget.compile.history import series_of
from riskbudget.market.files.cells.labels import Labels
from riskbudget.market.holdings import LastPrices, last_prices
from riskbudget.market.wording import listed, quoted
from riskbudget.model.problem import Problem
from riskbudget.orders.account import Account
from riskbudget.orders.brokers import broker_warnings
from riskbudget.orders.formats import alpaca, fix, ibkr, table
from riskbudget.orders.rebalance import Rebalance, rebalance
from riskbudget.orders.review import at_most
from riskbudget.schemas.orders import (
    BudgetAfter,
    ClosedHolding,
    OrderReply,
    OrdersReply,
    OrdersRequest,
    PricesFromHistory,
)
from riskbudget.schemas.problem import RiskModelRequest
from riskbudget.text.messages import Message, first_few, phrase

_MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "ibkr": "text/csv",
    "alpaca": "application/vnd.riskbudget.alpaca+json",
    "fix": "text/plain",
}
_MOST_COMPARISONS = 1_000_000  # of an unknown holding's name with an asset's: a few seconds
_ESTIMATED_QUANTITIES = (
    "The quantities held were worked out from {given} and prices. Check them before trading: "
    "an order that closes a position could sell more or less than is held."
)


@dataclass(frozen=True)
class WrittenOrders:
    content: bytes
    media_type: str
    warnings: list[Message]


def last_prices_of(job: RiskModelRequest) -> LastPrices | None:
    if job.history is None or job.history.kind != "prices":
        return None
    return last_prices(series_of(job.history, job.assets))


def write_orders(
    job_id: str, problem: Problem, weights: Mapping[str, float], asked: OrdersRequest, last: LastPrices | None = None
) -> WrittenOrders:
    account = build_account(asked, problem, last)
    plan = rebalance(job_id, problem, np.array([weights[asset] for asset in problem.assets], dtype=float), account)
    reply = _reply(problem, asked, account, plan, last)
    content = reply.exact_json() if asked.format == "json" else _as_file(asked, plan).encode()
    return WrittenOrders(content, _MEDIA_TYPES[asked.format], reply.warning_messages)


def _as_file(asked: OrdersRequest, plan: Rebalance) -> str:
    match asked.format:
        case "ibkr":
            return ibkr.write(plan.orders, asked.account, asked.currency)
        case "alpaca":
            return alpaca.write(plan.orders)
        case "fix":
            return fix.write(plan.orders, asked.account, asked.sender_comp_id, asked.target_comp_id, datetime.now(UTC))
        case _:
            return table.write(plan.orders, asked.account, with_symbols=bool(asked.symbols))


def _reply(
    problem: Problem, asked: OrdersRequest, account: Account, plan: Rebalance, last: LastPrices | None
) -> OrdersReply:
    budgets = problem.budgets
    shares = plan.after.budget_shares.tolist() if plan.after.has_risk else [None] * len(budgets)
    unknown = _unknown_holdings(problem, account)
    from_history = _prices_from_history(asked, account, plan, last)

    warnings = at_most([_closed(holding) for holding in unknown])
    if from_history and last:
        warnings += _old_prices(from_history, last)
    if asked.holdings_in != "quantities" and account.holdings:
        warnings.append(Message("quantities_estimated", _ESTIMATED_QUANTITIES, given=asked.holdings_in))
    if broker := asked.intended_broker:
        warnings += broker_warnings(broker, plan.orders, asked.currency)

    return OrdersReply(
        orders=[OrderReply(**vars(order)) for order in plan.orders],
        cash_after=plan.cash,
        fees=plan.fees,
        value_after=plan.value,
        holdings_after=plan.holdings,
        weights_after=dict(zip(problem.assets, plan.after.weights.tolist(), strict=True)),
        budgets_after=list(map(_budget_after, budgets.names, budgets.low.tolist(), budgets.high.tolist(), shares)),
        tracking_error=plan.tracking_error,
        unknown_holdings=unknown,
        last_prices=from_history,
        warnings=warnings + plan.warnings,
    )


def _budget_after(name: str, low: float, high: float, share: float | None) -> BudgetAfter:
    if low == high:
        return BudgetAfter(name=name, target=low, min=None, max=None, achieved=share)
    least, most = (None if abs(end) == float("inf") else end for end in (low, high))
    return BudgetAfter(name=name, target=None, min=least, max=most, achieved=share)


def _unknown_holdings(problem: Problem, account: Account) -> list[ClosedHolding]:
    assets = set(problem.assets)
    unknown = [asset for asset, quantity in account.holdings.items() if quantity and asset not in assets]
    if not unknown:
        return []
    unknown.sort(key=lambda asset: -abs(account.holdings[asset] * account.prices[asset]))
    known, most_hints = Labels(problem.assets), _MOST_COMPARISONS // problem.size
    return [
        ClosedHolding(asset=asset, nearest=known.nearest(asset) if place < most_hints else None)
        for place, asset in enumerate(unknown)
    ]


def _closed(holding: ClosedHolding) -> str:
    hint = ""
    if holding.nearest:
        hint = phrase(
            " If it is the job's {nearest}, say so [in symbols](in symbols).", nearest=quoted(holding.nearest)
        )
    template = "The holding {asset} is closed, because the job has no asset of that name.{hint}"
    return Message("holding_closed", template, asset=quoted(holding.asset), hint=hint)


def _prices_from_history(
    asked: OrdersRequest, account: Account, plan: Rebalance, last: LastPrices | None
) -> PricesFromHistory | None:
    used = {order.asset for order in plan.orders} | set(plan.holdings)
    assets = sorted(used & priced_by_history(asked, last))
    if not assets or last is None:
        return None
    return PricesFromHistory(date=last.date, prices={asset: account.prices[asset] for asset in assets})


def _old_prices(used: PricesFromHistory, last: LastPrices) -> list[Message]:
    row = f"the last row of the job's history ({last.date})" if last.date else "the last row of the job's history"
    warnings = [
        Message(
            "old_prices",
            "The prices of {assets} are from {row}. Give current prices before trading.",
            assets=listed(used.prices),
            row=row,
        )
    ]
    if older := [f"{quoted(asset)} on {last.earlier[asset]}" for asset in used.prices if asset in last.earlier]:
        warnings.append(Message("older_prices", "The last price is older still for {assets}.", assets=first_few(older)))
    return warnings
