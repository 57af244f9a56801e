"""Solves a stated problem, and prints the orders that take the account to its weights."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal

import typer

from riskbudget.cli.inputs.account import orders_request
from riskbudget.cli.output.console import NO_PORTFOLIO, say, warn, write
from riskbudget.cli.options.declaring import Options
from riskbudget.cli.inputs.problem import Stated, state_problem
from riskbudget.cli.output.result import verdict
from riskbudget.cli.running.solve import checked, solve_stated
from riskbudget.cli.output.layout import blocks, figures, percent, table, wanted
from riskbudget.compile.account import build_account
from riskbudget.compile.problem import build_problem
from riskbudget.engine.orders import last_prices_of, write_orders
from riskbudget.errors import Fault, InputError
from riskbudget.market.holdings import LastPrices
from riskbudget.model.assessment import assess
from riskbudget.model.problem import Problem
from riskbudget.schemas.codecs.stored import to_json
from riskbudget.schemas.orders import OrdersReply
from riskbudget.schemas.problem import ProblemRequest

_PRICE_PLACES = 6  # an adjusted price can have fifteen


def run(options: Options) -> None:
    if options.keys().isdisjoint({"holdings", "cash"}):
        raise InputError.at("/holdings", "give the file of today's positions, or --cash for a new account")
    stated = state_problem(options)
    request = checked(stated, options)
    problem, last, doubts = build_problem(request), _last_prices(stated, request), list[str]()
    with _about_prices():
        asked = orders_request(options, request.assets, stated.estimates, last, doubts)
        build_account(asked, problem, last)  # a fault in the account should not wait for the search
    warn(doubts)
    solved = solve_stated(stated, request, options)
    for line in verdict(solved.result, request).splitlines():
        say(line)
    if solved.result.weights is None:
        raise typer.Exit(NO_PORTFOLIO)
    with _about_prices():
        written = write_orders(solved.job_id or _own_job_id(stated), problem, solved.result.weights, asked, last)
    warn(written.warnings)
    if options.get("format", "table") == "table":
        print(_orders_table(OrdersReply.model_validate(json.loads(written.content, parse_float=Decimal)), problem))
    else:
        write(written.content + (b"\n" if options["format"] in ("json", "alpaca") else b""))


def _last_prices(stated: Stated, request: ProblemRequest) -> LastPrices | None:
    if stated.estimates and stated.estimates.last_prices:
        return LastPrices(**dict(stated.estimates.last_prices))
    return last_prices_of(request)


@contextmanager
def _about_prices() -> Iterator[None]:
    """The request's `prices` are the option `--price`; `--prices` is the history."""
    try:
        yield
    except InputError as error:
        raise InputError(
            Fault("/price", fault.detail.replace("add it to prices", "give it as --price NAME=AMOUNT"))
            if fault.pointer.startswith("/prices")
            else fault
            for fault in error.errors
        ) from None


def _own_job_id(stated: Stated) -> str:
    """The same mandate gives the same ids again, so that a broker can refuse a file that is sent twice."""
    mandate = {name: value for name, value in stated.problem.items() if name != "current_weights"}
    return hashlib.sha256(to_json(mandate)).hexdigest()


def _orders_table(reply: OrdersReply, problem: Problem) -> str:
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
        ("Tracking error from rounding", f"{reply.tracking_error:.4%}"),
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
        (budget.name, wanted(budget), percent(share), percent(budget.achieved))
        for budget, share in zip(reply.budgets_after, shares, strict=True)
    ]
    return table(("Budget", "Wanted", "Share before", "After"), rows)


def _money(amount: Decimal) -> str:
    return f"{amount:,.2f}"
