"""`riskbudget solve`: its options."""

from __future__ import annotations

from typing import Literal

from riskbudget.cli.options.declaring import Option, Options, Section, takes
from riskbudget.cli.options.of_problem import (
    FRACTIONS_HELP,
    HOLDINGS,
    MANDATE,
    PROBLEM,
    SAVE_PROBLEM,
    TRADING,
    URL,
)
from riskbudget.cli.options.of_reading import ACCOUNT, INPUTS
from riskbudget.cli.output.console import reported

EPILOG = f"""{FRACTIONS_HELP}
\b
Examples:
  riskbudget solve --prices prices.csv --budgets equal
  riskbudget solve --prices prices.xlsx --budgets sectors.csv --max-weight 10%
  riskbudget solve --prices prices.csv --budgets budgets.csv \\
      --holdings holdings.csv --max-turnover 30%
  riskbudget solve problem.json --url http://127.0.0.1:8000

\b
Exit codes: 0 a portfolio was found, 1 there is none or none was found,
2 bad input, 3 the server or the job failed.
"""

_FORMAT = Option("format", Literal["table", "json", "csv"], "How to print the result. Default: table.")
SECTIONS = (PROBLEM, *MANDATE, HOLDINGS, ACCOUNT, TRADING, Section("Output", (_FORMAT, SAVE_PROBLEM, URL)), *INPUTS)


@takes(*SECTIONS)
def solve(options: Options) -> None:
    """Build a portfolio, from files or from a problem in JSON.

    Options override the same fields of PROBLEM.json. The result goes to stdout; how the files were read, warnings and
    progress go to stderr.
    """
    from riskbudget.cli.running.solve import run

    with reported(SECTIONS, options):
        run(options)
