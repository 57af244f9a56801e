"""How a backtest did, beside its yardsticks."""

from __future__ import annotations

from riskbudget.schemas.backtests import BacktestResult, Performance
from riskbudget.text.units import COUNT, FRACTION, NUMBER
from riskbudget.views.style import Style

# Each figure's field, unit and places.
_FIGURES = {
    "Growth of 1": ("growth", NUMBER, 2),
    "Return a year (CAGR)": ("cagr", FRACTION, 2),
    "Volatility": ("volatility", FRACTION, 2),
    "Sharpe ratio": ("sharpe", NUMBER, 2),
    "Largest drawdown": ("max_drawdown", FRACTION, 1),
    "Tracking error": ("tracking_error", FRACTION, 2),
    "Turnover a year": ("turnover", FRACTION, 1),
    "Lost to costs": ("costs", FRACTION, 2),
    "Rebalances": ("rebalances", COUNT, 0),
}


def accounts(result: BacktestResult) -> dict[str, Performance]:
    every = {"Portfolio": result.summary, "Equal weights": result.equal_weights, "Benchmark": result.benchmark}
    return {name: done for name, done in every.items() if done is not None}


def figures(done: Performance, style: Style) -> dict[str, str]:
    return {label: style.write(getattr(done, field), unit, places) for label, (field, unit, places) in _FIGURES.items()}


def performance(result: BacktestResult, style: Style) -> list[tuple[str, list[str]]]:
    """Each figure that some account has, with a cell for each account."""
    columns = [figures(done, style) for done in accounts(result).values()]
    rows = [(label, [column[label] for column in columns]) for label in _FIGURES]
    return [(label, cells) for label, cells in rows if set(cells) != {style.write(None, NUMBER)}]
