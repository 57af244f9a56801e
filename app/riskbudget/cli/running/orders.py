"""Solves a stated problem, and prints the orders that take the account to its weights."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal

import typer

from riskbudget.cli.inputs.account import orders_request
from riskbudget.cli.inputs.problem import Stated, state_problem
from riskbudget.cli.options.declaring import Options
from riskbudget.cli.output.console import NO_PORTFOLIO, say, warn, write
from riskbudget.cli.output.orders import orders_table
from riskbudget.cli.output.result import verdict
from riskbudget.cli.running.solve import checked, solve_stated
from riskbudget.compile.account import build_account
from riskbudget.compile.problem import build_problem
from riskbudget.engine.orders import last_prices_of, write_orders
from riskbudget.errors import InputError, moved
from riskbudget.market.holdings import LastPrices
from riskbudget.schemas.codecs.stored import to_json
from riskbudget.schemas.orders import OrdersReply
from riskbudget.schemas.problem import ProblemRequest
from riskbudget.views.solved import Solved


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
    style = stated.style(request)
    for line in verdict(Solved.of(request, problem, solved.result, style)).splitlines():
        say(line)
    if solved.result.weights is None:
        raise typer.Exit(NO_PORTFOLIO)
    with _about_prices():
        written = write_orders(solved.job_id or _own_job_id(stated), problem, solved.result.weights, asked, last)
    warn(written.warnings)
    if options.get("format", "table") == "table":
        reply = OrdersReply.model_validate(json.loads(written.content, parse_float=Decimal))
        print(orders_table(reply, problem, style))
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
        raise moved(error, lambda pointer: "/price" if pointer.startswith("/prices") else pointer) from None


def _own_job_id(stated: Stated) -> str:
    """The same mandate gives the same ids again, so that a broker can refuse a file that is sent twice."""
    mandate = {name: value for name, value in stated.problem.items() if name != "current_weights"}
    return hashlib.sha256(to_json(mandate)).hexdigest()
