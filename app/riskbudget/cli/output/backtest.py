"""A backtest's result, for a person to read."""

from __future__ import annotations

from collections.abc import Callable

from riskbudget.cli.output.console import wording
from riskbudget.cli.output.layout import blocks, number, paragraph, percent, table, wanted
from riskbudget.market.wording import counted, some
from riskbudget.schemas.backtests import BacktestResult, Performance

_MOST_DATES = 10
_FIGURES: dict[str, Callable[[Performance], str]] = {
    "Growth of 1": lambda done: number(done.growth),
    "Return a year (CAGR)": lambda done: percent(done.cagr),
    "Volatility": lambda done: percent(done.volatility),
    "Sharpe ratio": lambda done: number(done.sharpe),
    "Largest drawdown": lambda done: percent(done.max_drawdown),
    "Tracking error": lambda done: percent(done.tracking_error),
    "Turnover a year": lambda done: percent(done.turnover),
    "Lost to costs": lambda done: percent(done.costs),
}


def backtest_table(result: BacktestResult) -> str:
    every = {"Portfolio": result.summary, "Equal weights": result.equal_weights, "Benchmark": result.benchmark}
    accounts = {name: done for name, done in every.items() if done is not None}
    figures = [[label, *map(write, accounts.values())] for label, write in _FIGURES.items()]
    shares = [[each.name, wanted(each), percent(each.forecast), percent(each.realised)] for each in result.budgets]
    skipped = [f"{day.date}: {wording()(day.message)}" for day in result.skipped]
    changes = [
        f"{change.date}: {some(assets)} {verb}"
        for change in result.asset_changes
        for assets, verb in ((change.entered, "entered"), (change.left, "left"))
        if assets
    ]
    return blocks(
        f"From {result.start} to {result.end}, with {counted(result.summary.rebalances, 'rebalance')}.",
        table(["", *accounts], (row for row in figures if any(row[1:]))),
        table(["Budget", "Wanted", "Forecast", "Realised"], shares),
        _dated("Dates with no portfolio, on which the holdings were kept:", skipped),
        _dated("Assets that entered or left:", changes),
    )


def _dated(title: str, lines: list[str]) -> str:
    rest = [f"and {len(lines) - _MOST_DATES} more, which --format json lists"] if len(lines) > _MOST_DATES else []
    return "\n".join(map(paragraph, [title, *lines[:_MOST_DATES], *rest])) if lines else ""
