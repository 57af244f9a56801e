"""`riskbudget.backtest`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from riskbudget.backtesting.arguments import plain_backtest
from riskbudget.backtesting.plan import Plan
from riskbudget.backtesting.solving import OnProgress, run_backtest
from riskbudget.schemas.backtests import BacktestRequest, BacktestResult, Frequency
from riskbudget.schemas.codecs.stored import without_tracking
from riskbudget.schemas.values import parse


def backtest(
    problem: Mapping[str, Any],
    *,
    window: int | None = None,
    growing: bool | None = None,
    rebalance: Frequency | None = None,
    cost: float | None = None,
    on_progress: OnProgress | None = None,
) -> BacktestResult:
    """Solve a problem again and again along its `history`, in this process, and report how it would have done.

    >>> result = riskbudget.backtest({"history": prices, "budgets": "equal"}, cost=0.001)  # doctest: +SKIP
    >>> result.summary.cagr, result.to_pandas("weights")  # doctest: +SKIP

    `problem` is the body of `POST /v1/backtests`, and the other arguments set its fields of the same names. By default
    each month's estimate uses the last 252 returns, and trading is free. Bad input raises `InputError`.
    """
    warnings: list[str] = []
    options = {"window": window, "growing": growing, "rebalance": rebalance, "cost": cost}
    plan = Plan(parse(BacktestRequest, without_tracking(plain_backtest(problem, options, warnings))))
    plan.check()
    result = run_backtest(plan, on_progress)
    result.set_warnings(result.warning_messages, warnings)
    return result
