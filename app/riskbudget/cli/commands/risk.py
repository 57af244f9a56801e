"""`riskbudget risk`: its options. The work is in `measuring`, which is slow to import."""

from __future__ import annotations

from typing import Literal

from riskbudget.cli.output.console import reported
from riskbudget.cli.options.declaring import Option, Options, Section, takes
from riskbudget.cli.options.of_problem import BUDGETS, CASH, FILES, HOLDINGS, INPUTS, MEASURE, PROBLEM, URL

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
    FILES,
    BUDGETS,
    MEASURE,
    CASH.without("target_volatility", "net_exposure"),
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
