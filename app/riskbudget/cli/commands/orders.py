"""`riskbudget orders`: its options."""

from __future__ import annotations

from decimal import Decimal
from typing import Literal

from riskbudget.cli.options.declaring import Option, Options, Section, takes
from riskbudget.cli.options.of_problem import (
    COST,
    FRACTIONS_HELP,
    HOLDINGS,
    MANDATE,
    PROBLEM,
    SAVE_PROBLEM,
    TRADING,
    URL,
    fraction,
)
from riskbudget.cli.options.of_reading import ACCOUNT, INPUTS
from riskbudget.cli.options.values import amount
from riskbudget.cli.output.console import reported

EPILOG = f"""{FRACTIONS_HELP}
\b
Examples:
  riskbudget orders --prices prices.csv --budgets equal --cash 100000
  riskbudget orders --prices prices.csv --budgets budgets.csv \\
      --holdings holdings.csv --format ibkr > basket.csv

\b
Exit codes: 0 the orders were written, 1 there is no portfolio to trade,
2 bad input, 3 the server or the job failed.
"""

_ORDERS = Section(
    "Orders",
    (
        Option("account_value", Decimal, "What the account is worth, if --holdings has weights.", "AMOUNT", amount),
        Option("price", list[str], "In place of the last row of --prices.", "NAME=AMOUNT"),
        Option("cash_asset", str, "The asset that stands for cash, and is never traded.", "NAME"),
        Option("lot_size", list[str], "Orders are multiples of this; 0 allows fractions. Default: 1.", "[NAME=]SIZE"),
        Option("min_order_value", Decimal, "No smaller order is made. Default: 0.", "AMOUNT", amount),
        fraction("fee_rate", COST, "The fee, of an order's value. Default: --cost, or 0."),
        Option("keep_weight_bounds", bool, "Round to within the limits on each weight."),
        Option("broker", Literal["alpaca", "ibkr"], "Warn of orders that it may refuse. Default: that of --format."),
        Option("sender_comp_id", str, "For fix: tag 49. Default: RISKBUDGET.", "NAME"),
        Option("target_comp_id", str, "For fix: tag 56. Default: BROKER.", "NAME"),
    ),
)
_FORMAT = Option("format", Literal["table", "json", "csv", "ibkr", "alpaca", "fix"], "Default: table.")
SECTIONS = (
    PROBLEM,
    HOLDINGS,
    ACCOUNT,
    _ORDERS,
    TRADING,
    *MANDATE,
    Section("Output", (_FORMAT, SAVE_PROBLEM, URL)),
    *INPUTS,
)


@takes(*SECTIONS)
def orders(options: Options) -> None:
    """Build a portfolio, and write the orders that reach it.

    The orders start from today's holdings, and nothing is sent.
    It takes every option of solve. Give --holdings, --cash or both.
    """
    from riskbudget.cli.running.orders import run

    with reported(SECTIONS, options):
        run(options)
