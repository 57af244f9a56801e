import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import riskbudget
from tests.backtest.markets import random_prices

PROBLEMS = [
    {"budgets": "equal"},
    {"budgets": "equal", "target_volatility": 0.1, "growing": True},
    {"budgets": [], "constraints": {"max_turnover": 0.2}, "estimate_returns": True},
    {"budgets": {"A": 0.1, "B": 0.2, "C": 0.3, "D": 0.4}},
]
ESTIMATES = [{}, {"estimator": "ewma", "gaps": "pairwise"}, {"padding": "drop"}]


@settings(max_examples=12, deadline=None)
@given(
    problem=st.sampled_from(PROBLEMS),
    estimate=st.sampled_from(ESTIMATES),
    seed=st.integers(0, 2**16),
    date=st.integers(0, 3),
    fate=st.sampled_from(["lives", "is delisted", "is padded"]),
)
def test_later_prices_change_no_earlier_weight(problem, estimate, seed, date, fate):
    def run(prices):
        return riskbudget.backtest(problem | {"history": {"kind": "prices", "values": prices} | estimate}, window=30)

    rng = np.random.default_rng(seed)
    prices = random_prices(140, seed=seed)
    prices.iloc[: rng.integers(40), 3] = np.nan
    prices.iloc[rng.integers(140, size=5), 2] = np.nan
    before = run(prices)

    is_later = prices.index > before.rebalances[date].date
    prices[is_later] *= np.exp(np.cumsum(rng.normal(0, 0.03, prices[is_later].shape), axis=0))
    if fate != "lives":
        prices.loc[is_later, "B"] = np.nan if fate == "is delisted" else prices.loc[~is_later, "B"].iloc[-1]
    after = run(prices)

    weights, changed = ([day.weights for day in result.rebalances] for result in (before, after))
    assert changed[: date + 1] == weights[: date + 1]
    assert after.rebalances[date + 1] != before.rebalances[date + 1]


def test_later_factor_returns_change_no_earlier_weight():
    prices = random_prices(200)
    factors = prices.pct_change().dropna().mean(axis=1).to_frame("market")
    problem = {"history": prices, "budgets": "equal", "factor_returns": factors}
    before = riskbudget.backtest(problem, window=60).to_pandas("weights")
    factors.loc[factors.index > before.index[2]] *= -2
    after = riskbudget.backtest(problem, window=60).to_pandas("weights")
    assert after.iloc[:3].equals(before.iloc[:3])
    assert not after.iloc[3].equals(before.iloc[3])


def test_a_month_of_factor_returns_dated_by_its_first_day_is_not_known_until_its_last():
    prices = random_prices(330).loc[:"2021-03-29"]
    factors = prices.mean(axis=1).resample("MS").last().pct_change().dropna().to_frame("market")
    problem = {"history": prices, "budgets": "equal", "factor_returns": factors, "window": 290, "rebalance": "weekly"}
    prices.loc["2021-03-27"] = prices.loc["2021-03-26"]  # a last trade within four days of the month's end
    before = riskbudget.backtest(problem)
    factors.loc["2021-03-01"] = 0.3
    assert before.rebalances[-1].date == "2021-03-27"
    assert not before.skipped
    assert riskbudget.backtest(problem).rebalances == before.rebalances
