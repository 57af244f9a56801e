"""`riskbudget solve`: its options. The work is in `solving`, which is slow to import."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

EPILOG = """\b
Examples:
  riskbudget solve --prices prices.csv --budgets equal
  riskbudget solve --prices prices.xlsx --budgets sectors.csv --max-weight 0.1
  riskbudget solve --prices prices.csv --budgets budgets.csv \\
      --save-problem problem.json --format json > result.json
  riskbudget solve problem.json --url http://127.0.0.1:8000

\b
Exit codes: 0 a portfolio was found, 1 there is none or none was found,
2 bad input, 3 the server or the job failed.
"""


def _option(help: str, metavar: str | None = None) -> Any:
    return typer.Option(help=help, metavar=metavar, show_default=False)


Units = Literal["percent", "fractions"] | None


def solve(
    context: typer.Context,
    problem: Annotated[
        Path | None, typer.Argument(metavar="[PROBLEM.json]", help="A whole problem; - reads stdin.")
    ] = None,
    prices: Annotated[
        list[Path] | None,
        _option("Prices, returns or a covariance. For one file a ticker, repeat it or give a folder.", "FILE"),
    ] = None,
    budgets: Annotated[str | None, _option("Risk parity, no budgets, or a table.", "equal|none|FILE")] = None,
    groups: Annotated[Path | None, _option("Sectors, if --budgets has only their names and targets.", "FILE")] = None,
    group_by: Annotated[str | None, _option("Give this classification's groups equal budgets.", "COLUMN")] = None,
    expected_returns: Annotated[
        str | None, _option("A table, or the means. Default: those in --prices, or zero.", "history|none|FILE")
    ] = None,
    format: Annotated[Literal["table", "json", "csv"], _option("How to print the result. Default: table.")] = "table",
    save_problem: Annotated[Path | None, _option("Write the problem as JSON, for verify or the API.", "FILE")] = None,
    url: Annotated[str | None, _option("Solve on this server, with the key in RISKBUDGET_API_KEY.")] = None,
    min_weight: Annotated[float | None, _option("Least weight of any asset, as a fraction.")] = None,
    max_weight: Annotated[float | None, _option("Most weight of any asset, as a fraction.")] = None,
    allow_shorts: Annotated[bool, typer.Option("--allow-shorts", help="Allow negative weights.")] = False,
    max_gross: Annotated[float | None, _option("Most that the absolute weights may sum to.")] = None,
    min_return: Annotated[float | None, _option("Least expected return.")] = None,
    max_volatility: Annotated[float | None, _option("Most volatility.")] = None,
    risk_aversion: Annotated[float | None, _option("What a unit of risk costs in return. Default: 1.")] = None,
    risk_measure: Annotated[str | None, _option("volatility (default), var, cvar or semideviation.", "NAME")] = None,
    distribution: Annotated[str | None, _option("For var and cvar: normal, student_t or historical.", "NAME")] = None,
    confidence: Annotated[float | None, _option("For var and cvar. Default: 0.95.")] = None,
    dof: Annotated[float | None, _option("For student_t: degrees of freedom.")] = None,
    closest: Annotated[bool, typer.Option("--closest", help="If the budgets conflict, come nearest.")] = False,
    method: Annotated[str | None, _option("auto, al_mcmc, sdp, multistart, convex, least_squares.", "NAME")] = None,
    time_limit: Annotated[float | None, _option("Then take the best so far. Default: 30.", "SECONDS")] = None,
    seed: Annotated[int | None, _option("Of the search. Default: 0.")] = None,
    estimator: Annotated[
        str | None,
        _option("ledoit_wolf or ledoit_wolf_correlation (the defaults), sample, ewma or pca.", "NAME"),
    ] = None,
    half_life: Annotated[float | None, _option("For ewma. Default: 60.", "ROWS")] = None,
    factors: Annotated[int | None, _option("For pca. Default: 1.")] = None,
    gaps: Annotated[Literal["common", "pairwise", "refuse"] | None, _option("Default: dates that all share.")] = None,
    padding: Annotated[
        Literal["keep", "drop"] | None, _option("A price repeated after a delisting. Default: keep.")
    ] = None,
    periods_per_year: Annotated[float | None, _option("Default: inferred from the dates.")] = None,
    start: Annotated[str | None, _option("The first date to use.", "YYYY-MM-DD")] = None,
    end: Annotated[str | None, _option("The last date to use.", "YYYY-MM-DD")] = None,
    assets: Annotated[list[str] | None, _option("Use only these.", "NAME,...")] = None,
    exclude: Annotated[list[str] | None, _option("Leave these out.", "NAME,...")] = None,
    kind: Annotated[
        Literal["prices", "returns", "log_returns", "covariance"] | None, _option("What --prices holds.")
    ] = None,
    units: Annotated[Units, _option("Of returns or a covariance.")] = None,
    date_order: Annotated[Literal["day_first", "month_first", "year_first"] | None, _option("For 01/02/03.")] = None,
    decimal: Annotated[Literal["point", "comma"] | None, _option("For 1,234.")] = None,
    encoding: Annotated[str | None, _option("Of text that is not Unicode. Default: cp1252.", "NAME")] = None,
    sheet: Annotated[str | None, _option("Of --prices, by name or by number from 1.", "NAME")] = None,
    field: Annotated[str | None, _option("Which of one security's columns to read.", "NAME")] = None,
    budgets_sheet: Annotated[str | None, _option("Of --budgets.", "NAME")] = None,
    budgets_units: Annotated[Units, _option("Of --budgets.")] = None,
    groups_sheet: Annotated[str | None, _option("Of --groups.", "NAME")] = None,
    groups_units: Annotated[Units, _option("Of any budgets in --groups.")] = None,
    expected_returns_sheet: Annotated[str | None, _option("Of --expected-returns.", "NAME")] = None,
    expected_returns_units: Annotated[Units, _option("Of --expected-returns.")] = None,
) -> None:
    """Build a portfolio from a problem in JSON, or from files of prices and budgets.

    Limits, risk and solver options override those in PROBLEM.json. The result goes to stdout; how the files were
    read, warnings and progress go to stderr.
    """
    from riskbudget.cli.solving import run

    run({name: value for name, value in context.params.items() if value is not None and value is not False})
