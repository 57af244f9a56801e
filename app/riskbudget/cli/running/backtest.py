"""Runs a backtest from a command's options, here or on a server, and prints the result."""

from __future__ import annotations

from typing import Any

import typer

from riskbudget.backtesting.plan import Plan
from riskbudget.backtesting.tables import table_csv
from riskbudget.cli.inputs.files import read_estimates
from riskbudget.cli.inputs.problem import Stated, save_problem, state_problem
from riskbudget.cli.options.declaring import Options
from riskbudget.cli.options.of_reading import INPUTS
from riskbudget.cli.output.backtest import backtest_table
from riskbudget.cli.output.console import NO_PORTFOLIO, warn, write
from riskbudget.cli.running.solve import connect, progress_bar
from riskbudget.engine.stating import past_of
from riskbudget.errors import InputError
from riskbudget.schemas.backtests import BacktestRequest, BacktestResult
from riskbudget.schemas.codecs.stored import without_tracking
from riskbudget.schemas.values import parse

_OWN_FIELDS = ("window", "growing", "rebalance", "cost")
_OF_THE_PAST = {"prices", "factor_returns", *(option.name for section in INPUTS for option in section)}
_OF_TODAY = ("covariance", "repair_covariance", "current_weights")  # in a problem that was written for one solve


def run(options: Options) -> None:
    form = options.get("format", "csv" if "series" in options else "table")
    if "series" in options and form != "csv":
        raise InputError.at("/series", "a series is printed as CSV; leave --format out")
    stated = _stated(options)
    request = parse(BacktestRequest, without_tracking(stated.problem))
    save_problem(stated.problem, options)
    with progress_bar() as on_progress:
        if "url" in options:
            with connect(options) as client:
                result = client.backtest(stated.problem, on_progress=on_progress)
        else:
            from riskbudget.backtesting.solving import run_backtest

            plan = Plan(request)
            plan.check()
            result = run_backtest(plan, on_progress)
    warn(result.warning_messages, said=stated.warnings)
    result.set_warnings(result.warning_messages, stated.warnings)
    _print(result, form, options)
    if not result.summary.rebalances:
        raise typer.Exit(NO_PORTFOLIO)


def _stated(options: Options) -> Stated:
    """Nothing is estimated from the whole file, which would be to look ahead."""
    of_solve = {name: value for name, value in options.items() if name != "cost"}
    if takes_means := options.get("expected_returns") == "history":
        del of_solve["expected_returns"]
    if "problem" not in options:
        stated = state_problem(of_solve | {"history_only": True})
    elif "prices" in options:
        stated = state_problem({name: value for name, value in of_solve.items() if name not in _OF_THE_PAST})
        _give_past(stated, {name: value for name, value in options.items() if name in _OF_THE_PAST})
    else:
        stated = state_problem(of_solve)
    problem = stated.problem
    if problem.get("history") is None:
        raise InputError.at("", "a backtest needs prices or returns with dates; give such a file as --prices")
    problem |= {name: options[name] for name in _OWN_FIELDS if name in options}
    if takes_means:
        problem |= {"expected_returns": None, "estimate_returns": True}
    if "weigh_cost" in options:
        if "cost" not in options:
            raise InputError.at("/weigh_cost", "there is no cost to weigh; give --cost")
        problem["transaction_costs"] = options["cost"]
    return stated


def _give_past(stated: Stated, options: Options) -> None:
    problem: dict[str, Any] = stated.problem
    estimates = read_estimates({"assets": problem.get("assets", []), **options, "history_only": True})
    warn(estimates.warning_messages)
    stated.warnings += estimates.warning_messages
    if estimates.assets != problem.setdefault("assets", estimates.assets):
        raise InputError.at("", "the assets read from --prices must be those of PROBLEM.json, spelt the same way")
    for field in (*_OF_TODAY, *(["factor_model"] if "factor_returns" in options else [])):
        problem.pop(field, None)
    problem |= past_of(estimates)


def _print(result: BacktestResult, form: str, options: Options) -> None:
    if form == "table":
        print(backtest_table(result))
    elif form == "csv":
        write(table_csv(result, options.get("series", "values")))
    else:
        write(result.model_dump_json(indent=2) + "\n")
