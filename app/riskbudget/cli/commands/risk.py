"""`riskbudget risk`: its options."""

from __future__ import annotations

from typing import Literal

from riskbudget.cli.options.declaring import Option, Options, Section, takes
from riskbudget.cli.options.of_problem import BUDGETS, CASH, FILES, HOLDINGS, MEASURE, PROBLEM, URL
from riskbudget.cli.options.of_reading import ACCOUNT, INPUTS
from riskbudget.cli.output.console import reported

EPILOG = """\b
Examples:
  riskbudget risk --prices prices.csv --holdings holdings.csv
  riskbudget risk --prices prices.csv --holdings holdings.csv \\
      --budgets budgets.csv --benchmark index.csv

\b
Exit codes: 0 done, 2 bad input, 3 the server failed.
"""

_FORMAT = Option("format", Literal["table", "json", "csv"], "How to print the risk. Default: table.")
SECTIONS = (
    PROBLEM,
    HOLDINGS,
    ACCOUNT,
    FILES,
    BUDGETS,
    MEASURE,
    CASH.only("cash_return"),
    Section("Output", (_FORMAT, URL)),
    *INPUTS,
)


@takes(*SECTIONS)
def risk(options: Options) -> None:
    """Show where today's risk is.

    It is split by asset, group and factor, and set beside any budgets.
    """
    from riskbudget.cli.running.risk import run

    with reported(SECTIONS, options):
        run(options)
