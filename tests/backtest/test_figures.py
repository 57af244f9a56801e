"""A backtest's weights, values and figures, against the same done with pandas and a ledger of shares."""

import numpy as np
import pandas as pd
import pytest

import riskbudget
from tests.backtest.markets import ledger, parity, random_prices, sample

PRICES = random_prices()
PARITY = {"history": sample(PRICES), "budgets": "equal"}
GROUPS = [{"name": "calm", "assets": ["A", "B"], "target": 0.3}, {"name": "wild", "assets": ["C", "D"], "target": 0.7}]


def drifted(weights):
    """What each date's weights had become by the next date."""
    grown = weights.shift() * (PRICES.loc[weights.index] / PRICES.loc[weights.index].shift())
    return grown.div(grown.sum(axis=1), axis=0).iloc[1:]


@pytest.mark.parametrize(
    ("rebalance", "period"), [("weekly", "W"), ("monthly", "M"), ("quarterly", "Q"), ("yearly", "Y")]
)
def test_trades_are_on_the_last_row_of_each_period(rebalance, period):
    ends = PRICES.index.to_series().groupby(PRICES.index.to_period(period)).max().iloc[:-1]
    result = riskbudget.backtest(PARITY, window=200, rebalance=rebalance)
    assert list(result.to_pandas("weights").index) == [day for day in ends if day >= PRICES.index[200]]


@pytest.mark.parametrize("growing", [False, True])
def test_each_estimate_ends_on_the_day_of_the_decision(growing):
    weights = riskbudget.backtest(PARITY, window=60, growing=growing).to_pandas("weights")
    for day, found in weights.iterrows():
        returns = PRICES.pct_change().loc[:day].dropna()
        assert found.to_numpy() == pytest.approx(
            parity((returns if growing else returns.tail(60)).cov().to_numpy()), abs=1e-7
        )


def test_returns_give_what_their_prices_give():
    history = {"kind": "returns", "values": PRICES.pct_change().dropna(), "estimator": "sample"}
    from_returns = riskbudget.backtest(PARITY | {"history": history}, window=64)  # the first date has no row to spare
    from_prices = riskbudget.backtest(PARITY, window=64)
    assert from_returns.start == from_prices.start == "2020-03-31"
    assert from_returns.series.portfolio == pytest.approx(from_prices.series.portfolio)


def test_the_figures_of_a_levered_account_with_costs():
    result = riskbudget.backtest(PARITY | {"target_volatility": 0.2, "cash_return": 0.03}, window=60, cost=0.002)
    weights = result.to_pandas("weights")
    values = ledger(PRICES, weights, 0.002, 0.03)
    returns, years = values.pct_change().dropna(), (values.index[-1] - values.index[0]).days / 365.25
    on_cash = 1.03 ** (values.index.to_series().diff().dt.days.dropna() / 365.25) - 1
    assert (weights.sum(axis=1) > 1.2).all()
    assert result.to_pandas("trades")["volatility"].to_numpy() == pytest.approx(0.2)
    assert result.to_pandas()["portfolio"].to_numpy() == pytest.approx(values.to_numpy())
    summary = result.summary
    assert summary.growth == pytest.approx(values.iloc[-1])
    assert summary.cagr == pytest.approx(values.iloc[-1] ** (1 / years) - 1)
    assert summary.volatility == pytest.approx(returns.std() * 252**0.5)
    assert summary.sharpe == pytest.approx((returns - on_cash).mean() / returns.std() * 252**0.5)
    assert summary.max_drawdown == pytest.approx((1 - values / values.cummax()).max())
    assert summary.costs == pytest.approx(1 - values.iloc[-1] / ledger(PRICES, weights, 0, 0.03).iloc[-1])
    assert summary.rebalances == len(weights)
    assert result.series.equal_weights == pytest.approx(ledger(PRICES, weights * 0 + 0.25, 0.002).tolist())


def test_a_limit_on_turnover_starts_from_the_drifted_holdings():
    problem = PARITY | {"budgets": [], "constraints": {"max_turnover": 0.03}}
    result = riskbudget.backtest(problem, window=30)
    weights = result.to_pandas("weights")
    traded = (weights.iloc[1:] - drifted(weights)).abs().sum(axis=1)
    assert traded.max() == pytest.approx(0.03, abs=1e-6)
    assert result.to_pandas("trades")["turnover"].tolist() == pytest.approx([1, *traded])
    assert result.summary.turnover == pytest.approx(traded.sum() * 365.25 / (PRICES.index[-1] - weights.index[0]).days)


def test_transaction_costs_are_paid_and_hold_back_trading():
    costs = {"A": 0.01, "B": 0.02, "C": 0.01, "D": 0.03}
    free = riskbudget.backtest(PARITY | {"budgets": []}, window=30)
    dear = riskbudget.backtest(PARITY | {"budgets": [], "transaction_costs": costs}, window=30)
    assert dear.summary.turnover < free.summary.turnover / 2
    assert dear.series.portfolio == pytest.approx(
        ledger(PRICES, dear.to_pandas("weights"), pd.Series(costs).values).tolist()
    )


def test_current_weights_are_the_holdings_at_the_start():
    result = riskbudget.backtest(PARITY | {"current_weights": {"A": 1.0}}, window=60)
    first = result.rebalances[0]
    assert first.turnover == pytest.approx(2 * (1 - first.weights[0]))


def test_each_budget_has_its_share_asked_for_forecast_and_realised():
    result = riskbudget.backtest(PARITY | {"budgets": GROUPS}, window=120, rebalance="quarterly")
    weights = result.to_pandas("weights")
    values = ledger(PRICES, weights)
    shares_held = (weights.mul(values[weights.index], axis=0) / PRICES.loc[weights.index]).reindex(values.index).ffill()
    parts = (shares_held.shift() * PRICES.diff()).div(values.shift(), axis=0).dropna()

    def calm_share(rows):
        return rows[["A", "B"]].sum(axis=1).cov(rows.sum(axis=1)) / rows.sum(axis=1).var()

    calm, wild = result.budgets
    assert (calm.name, calm.target, calm.forecast) == ("calm", pytest.approx(0.3), pytest.approx(0.3, abs=1e-6))
    assert (calm.realised, wild.realised) == pytest.approx((calm_share(parts), 1 - calm_share(parts)))
    assert result.rebalances[0].realised[0] == pytest.approx(calm_share(parts.loc[: weights.index[1]]))
    assert list(result.to_pandas("shares").columns) == ["budget", "asked", "forecast", "realised"]


def test_a_benchmark_is_followed_and_reported():
    benchmark = {"A": 0.4, "B": 0.3, "C": 0.2, "D": 0.1}
    problem = PARITY | {"budgets": [], "benchmark": benchmark, "constraints": {"max_weight": 0.35}}
    result = riskbudget.backtest(problem, window=250, cost=0.001)
    weights = result.to_pandas("weights")
    index = ledger(PRICES, weights * 0 + pd.Series(benchmark))
    active = ledger(PRICES, weights, 0.001).pct_change() - index.pct_change()
    assert weights["A"].to_numpy() == pytest.approx(0.35, abs=1e-6)
    assert result.benchmark.growth == pytest.approx(index.iloc[-1])
    assert result.summary.tracking_error == pytest.approx(active.std() * 252**0.5)
    assert any("benchmark is the same on every date" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "fields",
    [
        {"risk_measure": {"type": "cvar", "distribution": "historical", "confidence": 0.9}},
        {"risk_measure": {"type": "cdar"}},
        {"budgets": GROUPS, "objective": "diversification"},
        {"budgets": GROUPS, "constraints": {"max_positions": 3, "min_position": 0.1}},
        {"on_infeasible": "proportional", "constraints": {"max_weight": 0.3}},
        {"budgets": GROUPS, "constraints": {"max_weight": 0.45, "net_exposure": 0.9}},
    ],
)
def test_a_date_has_the_weights_of_a_single_solve(fields):
    problem = {"history": PRICES, "budgets": "equal"} | fields
    last = riskbudget.backtest(problem, window=100, rebalance="yearly").rebalances[-1]
    alone = riskbudget.solve(problem | {"history": PRICES.loc[: last.date].tail(101)})
    assert last.weights == pytest.approx(list(alone.weights.values()), abs=1e-9)


@pytest.mark.parametrize(
    "fields",
    [
        {},
        {"budgets": {"A": 0.1, "B": 0.2, "C": 0.3, "D": 0.4001}, "constraints": {"net_exposure": 0.8}},
        {"risk_measure": {"type": "var"}, "estimate_returns": True},
        {"risk_measure": {"type": "semideviation"}, "constraints": {"max_weight": 0.42}},
    ],
)
def test_the_short_way_to_risk_parity_agrees_with_a_whole_solve(fields):
    prices = PRICES.iloc[:200].copy()
    prices.iloc[:70, 3] = np.nan
    problem = {"history": prices, "budgets": "equal", "window": 60, "rebalance": "quarterly"} | fields
    idle_limit = {"linear": [{"assets": ["A"], "max": 1.0}]}  # which the short way does not take
    short = riskbudget.backtest(problem)
    whole = riskbudget.backtest(problem | {"constraints": problem.get("constraints", {}) | idle_limit})
    for table in ("weights", "shares", "trades"):
        pd.testing.assert_frame_equal(short.to_pandas(table), whole.to_pandas(table), atol=1e-9)
    assert short.warnings == whole.warnings
    assert short.summary.rebalances
    assert short.skipped or "risk_measure" not in fields  # those two have dates that the short way gives up


def test_expected_returns_can_come_from_each_window():
    problem = PARITY | {"budgets": [], "risk_aversion": 0.0, "estimate_returns": True}
    weights = riskbudget.backtest(problem, window=40).to_pandas("weights")
    best = PRICES.pct_change().rolling(40).mean().loc[weights.index].idxmax(axis=1)
    assert best.nunique() > 1
    assert weights.idxmax(axis=1).tolist() == best.tolist()


def test_a_factor_budget_is_fitted_and_measured_on_the_factors_returns():
    market = PRICES.pct_change().dropna().mean(axis=1).to_frame("market")
    budgets = [{"name": "market", "factors": ["market"], "max": 0.99}, {"name": "own", "specific": True, "min": 0.01}]
    result = riskbudget.backtest(PARITY | {"budgets": budgets, "factor_returns": market}, window=300)
    on_market, own = result.budgets
    assert on_market.forecast + own.forecast == pytest.approx(1)
    assert on_market.realised + own.realised == pytest.approx(1)
    assert on_market.realised == pytest.approx(on_market.forecast, abs=0.2)


def test_a_levered_account_that_loses_everything_stays_at_nothing():
    prices = PRICES.copy()
    prices.iloc[300:] *= 0.6
    result = riskbudget.backtest({"history": prices, "budgets": "equal", "constraints": {"net_exposure": 3}}, window=60)
    summary = result.summary
    assert (summary.growth, summary.cagr, summary.max_drawdown) == (0, -1, 1)
    assert f"lost everything on {prices.index[300].date()}" in result.warnings[0]
    assert np.isfinite(result.to_pandas().to_numpy()).all()
