"""`riskbudget backtest`: its options."""

from __future__ import annotations

from typing import Literal

from riskbudget.cli.options.declaring import Option, Options, Section, takes
from riskbudget.cli.options.of_problem import (
    COST,
    FRACTIONS_HELP,
    MANDATE,
    PROBLEM,
    SAVE_PROBLEM,
    TRADING,
    URL,
    fraction,
)
from riskbudget.cli.options.of_reading import INPUTS
from riskbudget.cli.output.console import reported

EPILOG = f"""{FRACTIONS_HELP}
\b
Examples:
  riskbudget backtest --prices prices.csv --budgets equal
  riskbudget backtest --prices prices.csv --budgets sectors.csv \\
      --window 126 --rebalance quarterly --cost 10bp
  riskbudget backtest problem.json --prices prices.csv --series weights

\b
Exit codes: 0 some date had a portfolio, 1 none had, 2 bad input,
3 the server or the job failed.
"""

_SCHEDULE = Section(
    "The backtest",
    (
        Option("window", int, "How many returns each estimate uses. Default: 252.", "ROWS", field="window"),
        Option("growing", bool, "Use every return so far, and at least --window of them.", field="growing"),
        Option(
            "rebalance",
            Literal["weekly", "monthly", "quarterly", "yearly"],
            "Trade at the last close of each period. Default: monthly.",
            field="rebalance",
        ),
        fraction("cost", COST, "Paid on the value traded.", "cost"),
        Option("weigh_cost", bool, "Also take --cost off the objective, as solve does, and so trade less."),
        *TRADING.without("cost"),
    ),
)
_OUTPUT = Section(
    "Output",
    (
        Option("format", Literal["table", "json", "csv"], "How to print the result. Default: table."),
        Option("series", Literal["values", "weights", "shares", "trades"], "Print this as CSV. Default: values."),
        SAVE_PROBLEM,
        URL,
    ),
)
_SECTIONS = (PROBLEM, _SCHEDULE, *MANDATE, _OUTPUT, *INPUTS)


@takes(*_SECTIONS)
def backtest(options: Options) -> None:
    """See how a problem would have done in the past.

    It is solved afresh at each date, from the prices known by then.
    With PROBLEM.json, --prices takes the place of its risk model and its current weights.
    """
    from riskbudget.cli.running.backtest import run

    with reported(_SECTIONS, options):
        run(options)
