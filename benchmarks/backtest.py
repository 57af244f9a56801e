"""Backtests: beside bt and skfolio, beside the sum of their solves, and on one worker and two."""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import riskbudget
from benchmarks.harness import Options, Row, timed
from benchmarks.problems import Request, market
from riskbudget.schemas.backtests import BacktestResult
from tests.support.service import Service, metrics, wait_until

WINDOW = 252
FUNDS, FUND_ROWS = 8, 4712  # 212 months after the first window
STOCK_ROWS = WINDOW + 1 + 4 * 261  # four years of weekdays
QUICK_ROWS = WINDOW + 90


def run(options: Options) -> Iterable[Row]:
    yield from _beside_peers(_fund_prices(options))
    problem = _sector_problem(options)
    seconds, result = timed(partial(riskbudget.backtest, problem))
    yield _beside_its_solves(problem, result, seconds)
    yield _on_two_workers(problem, result)


def _dated(returns: Any, first_day: str) -> pd.DataFrame:
    prices = np.vstack([np.ones(returns.shape[1]), np.cumprod(1 + returns, axis=0)])
    return pd.DataFrame(100 * prices, pd.bdate_range(first_day, periods=len(prices))).add_prefix("S")


def _fund_prices(options: Options) -> pd.DataFrame:
    """The folder's etf*.csv if it has one, and otherwise a simulated market."""
    if path := options.prices and next(options.prices.glob("etf*.csv"), None):
        prices = pd.read_csv(path, index_col=0, parse_dates=True)
    else:
        rng = np.random.default_rng(0)
        returns = rng.normal(0, 0.006, (FUND_ROWS, 1)) + rng.normal(
            0, np.linspace(0.004, 0.012, FUNDS), (FUND_ROWS, FUNDS)
        )
        prices = _dated(returns, "2007-04-11")
    return prices.iloc[:QUICK_ROWS] if options.quick else prices


def _beside_peers(prices: pd.DataFrame) -> Iterable[Row]:
    problem = {"history": {"kind": "prices", "values": prices, "estimator": "sample"}, "budgets": "equal"}
    ours, result = timed(partial(riskbudget.backtest, problem), 3)
    dates = result.to_pandas("weights").index
    for name, peer, goal in (("bt", _growth_by_bt, 5), ("skfolio", _growth_by_skfolio, 20)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            theirs, growth = timed(partial(peer, prices, dates), 3)
        yield Row(
            f"backtest of risk parity, {prices.shape[1]} funds, {len(dates)} months",
            f"{ours:.2f} s; growth {result.summary.growth:.4f}",
            f"{name}, {theirs:.2f} s; growth {growth:.4f}",
            f"{theirs / ours:.1f} times faster",
            f"{goal} times faster",
            theirs >= goal * ours,
        )


def _growth_by_bt(prices: pd.DataFrame, dates: pd.DatetimeIndex) -> float:
    import bt
    import ffn

    def weigh(target: Any) -> bool:
        """As bt.algos.WeighERC, whose window is a span of the calendar and not a number of rows."""
        returns = target.universe.loc[: target.now].iloc[-WINDOW - 1 :].to_returns().dropna()
        target.temp["weights"] = ffn.calc_erc_weights(returns, covar_method="standard")
        return True

    strategy = bt.Strategy("parity", [bt.algos.RunOnDate(*dates), weigh, bt.algos.Rebalance()])
    values = bt.run(bt.Backtest(strategy, prices, integer_positions=False, progress_bar=False)).prices["parity"]
    return float(values.iloc[-1] / values.loc[dates[0]])


def _growth_by_skfolio(prices: pd.DataFrame, dates: pd.DatetimeIndex) -> float:
    """Its fits, as its own walk forward makes them, on our dates and with the weights left to drift."""
    from skfolio.optimization import RiskBudgeting

    returns, growth = prices.pct_change(), 1.0
    for day, until in zip(dates, [*dates[1:], prices.index[-1]], strict=True):
        weights = RiskBudgeting().fit(returns.loc[:day].iloc[-WINDOW:]).weights_
        growth *= float(weights @ (prices.loc[until] / prices.loc[day]))
    return growth


def _sector_problem(options: Options) -> Request:
    stocks = market(options.prices)
    size, rows = (12, QUICK_ROWS) if options.quick else (None, STOCK_ROWS)
    prices, sectors = _dated(stocks.daily_returns[: rows - 1, :size], "2015-01-02"), stocks.sectors[:size]
    members = [list(prices.columns[sectors == sector]) for sector in np.unique(sectors)]
    budgets = [{"assets": assets, "target": 1 / len(members)} for assets in members]
    return {"history": {"kind": "prices", "values": prices}, "budgets": budgets}


def _work(result: BacktestResult) -> str:
    return f"backtest of sector budgets, {len(result.assets)} stocks, {len(result.rebalances)} months"


def _beside_its_solves(problem: Request, result: BacktestResult, seconds: float) -> Row:
    prices, solves = problem["history"]["values"], 0.0
    for day in result.rebalances:
        window = {"kind": "prices", "values": prices.loc[: day.date].iloc[-WINDOW - 1 :]}
        taken, alone = timed(partial(riskbudget.solve, problem | {"history": window}))
        assert alone.outcome == day.outcome, (day.date, alone.outcome, day.outcome)
        solves += taken
    return Row(
        _work(result),
        f"{seconds:.1f} s",
        f"the same solves one by one, {solves:.1f} s",
        f"{seconds / solves:.2f} times the time",
        "at most 1.5",
        seconds <= 1.5 * solves,
    )


def _on_two_workers(problem: Request, result: BacktestResult) -> Row:
    def seconds_on(workers: int) -> float:
        with tempfile.TemporaryDirectory() as folder, Service(Path(folder), workers=workers) as service:
            wait_until(lambda: metrics(service)["riskbudget_workers"] == workers, "every worker")
            with riskbudget.Client(service.url) as client:
                return timed(partial(client.backtest, problem), 2)[0]

    one, two = seconds_on(1), seconds_on(2)
    return Row(
        f"{_work(result)}, through the API",
        f"two workers, {two:.1f} s",
        f"one worker, {one:.1f} s",
        f"{one / two:.2f} times faster",
        "1.6 times faster",
        one >= 1.6 * two,
    )
