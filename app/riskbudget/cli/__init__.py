"""The `riskbudget` command. Each command imports what it needs when it runs, so that `--help` answers at once."""

from __future__ import annotations

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from riskbudget.cli.commands import backtest, orders, risk, serve, solve, verify
from riskbudget.cli.options.declaring import SectionedCommand

_EXAMPLES = """\b
Examples:
  riskbudget risk --prices prices.csv --holdings holdings.csv
  riskbudget solve --prices prices.csv --budgets equal
  riskbudget orders --prices prices.csv --budgets equal --holdings holdings.csv
  riskbudget solve problem.json --format json > result.json
  riskbudget verify problem.json result.json
  riskbudget serve
"""
_OBJECTS_BETWEEN_COLLECTIONS = 200_000

# Plain help is quicker to print. Plain tracebacks show no local variables, which may hold keys.
app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    epilog=_EXAMPLES,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        typer.echo(f"riskbudget {version('riskbudget')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version and exit.")
    ] = False,
) -> None:
    """Portfolios from risk budgets on subsets of assets that may overlap."""


app.command(epilog=risk.EPILOG, cls=SectionedCommand)(risk.risk)
app.command(epilog=solve.EPILOG, cls=SectionedCommand)(solve.solve)
app.command(epilog=backtest.EPILOG, cls=SectionedCommand)(backtest.backtest)
app.command(epilog=orders.EPILOG, cls=SectionedCommand)(orders.orders)
app.command(epilog=verify.EPILOG)(verify.verify)
app.command(epilog=serve.SERVE_EPILOG)(serve.serve)
app.command(epilog=serve.WORKER_EPILOG)(serve.worker)
app.command(epilog=serve.REPAIR_EPILOG)(serve.repair)


def _start_quickly() -> None:
    """Most of a short command's time goes on loading libraries, and on clearing them away at the end."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the solver uses one; the others would spin while it loads
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def main() -> None:
    if sys.argv[1:2] not in (["serve"], ["worker"], ["repair"]):
        _start_quickly()
    app(prog_name="riskbudget")
