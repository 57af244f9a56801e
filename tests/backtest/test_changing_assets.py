"""Late listings, delistings, dates with no portfolio, and refusals."""

import numpy as np
import pandas as pd
import pytest

import riskbudget
from tests.backtest.markets import ledger, random_prices, sample

PRICES = random_prices(260)


@pytest.fixture
def ragged():
    prices = PRICES.copy()
    prices.loc[:"2020-04-14", "D"] = np.nan
    prices.loc["2020-09-10":, "A"] = np.nan
    prices.loc["2020-05-28":"2020-05-29", "B"] = np.nan  # a holiday on the day of a trade
    return prices


def test_an_asset_enters_with_a_full_window_and_leaves_at_its_last_price(ragged):
    result = riskbudget.backtest({"history": sample(ragged), "budgets": "equal"}, window=40, cost=0.001)
    weights = result.to_pandas("weights")
    assert [tuple(change.model_dump().values()) for change in result.asset_changes] == [
        ("2020-06-30", ["D"], []),
        ("2020-09-30", [], ["A"]),
    ]
    assert (weights["D"] > 0).tolist() == (weights.index >= "2020-06-30").tolist()
    assert (weights["A"] > 0).tolist() == (weights.index < "2020-09-30").tolist()
    assert (weights["B"] > 0).all()
    assert result.series.portfolio == pytest.approx(ledger(ragged, weights, 0.001).tolist())
    assert result.series.equal_weights == pytest.approx(
        ledger(ragged, (weights > 0).apply(lambda held: held / held.sum(), axis=1), 0.001).tolist()
    )
    assert "sold at its last price" in result.warnings[0]


def test_a_limit_on_turnover_leaves_room_to_reinvest_a_delisted_asset(ragged):
    problem = {"history": sample(ragged), "budgets": [], "constraints": {"max_turnover": 0.02}}
    result = riskbudget.backtest(problem, window=40)
    before, after = (day for day in result.rebalances if day.date in ("2020-08-31", "2020-09-30"))
    assert before.weights[0] > 0.2
    assert (after.weights[0], sum(after.weights)) == (0, pytest.approx(1))
    assert not result.skipped


def test_a_file_of_survivors_is_called_flattering():
    result = riskbudget.backtest({"history": PRICES, "budgets": "equal"}, window=200)
    assert "today's survivors flatters the result" in result.warnings[0]


def test_padding_can_be_read_as_a_delisting(ragged):
    history = sample(ragged.ffill().bfill()) | {"padding": "drop"}
    result = riskbudget.backtest({"history": history, "budgets": "equal"}, window=40)
    assert [change.date for change in result.asset_changes] == ["2020-06-30", "2020-09-30"]
    assert not result.skipped


def test_an_empty_budget_goes_to_the_others_of_its_partition(ragged):
    budgets = [
        {"assets": ["A", "B"], "target": 0.6},
        {"assets": ["D"], "target": 0.2},
        {"assets": ["C"], "target": 0.2},
        {"assets": ["A"], "max": 0.5},
    ]
    result = riskbudget.backtest({"history": sample(ragged), "budgets": budgets}, window=40, rebalance="quarterly")
    assert result.rebalances[0].asked == [pytest.approx(0.75), None, pytest.approx(0.25), None]
    assert result.rebalances[0].forecast[:3] == [pytest.approx(0.75, abs=1e-6), None, pytest.approx(0.25, abs=1e-6)]
    assert result.rebalances[0].realised[1] is None
    assert result.rebalances[1].asked[:3] == pytest.approx([0.6, 0.2, 0.2])


def test_values_by_asset_keep_to_their_assets_when_one_is_absent(ragged):
    limits = {
        "max_weight": [0.9, 0.3, 0.9, 0.9],
        "min_weight": {"C": 0.25, "D": 0.1},
        "linear": [{"assets": ["D"], "min": 0.15}, {"coefficients": [1, 0, 0, 0], "min": 0.05}],
    }
    problem = {"history": sample(ragged), "budgets": [], "constraints": limits, "benchmark": [0.25] * 4}
    result = riskbudget.backtest(problem, window=40)
    weights = result.to_pandas("weights")
    assert not result.skipped
    assert weights["B"].iloc[[0, -1]].tolist() == pytest.approx([0.3, 0.3], abs=1e-6)
    assert result.series.benchmark == pytest.approx(result.series.equal_weights)


def test_a_fixed_covariance_is_used_with_a_warning(ragged):
    problem = {"history": ragged, "covariance": np.diag([1.0, 4.0, 16.0, 1.0]), "budgets": "equal"}
    result = riskbudget.backtest(problem, window=40)
    assert result.rebalances[0].weights == pytest.approx([4 / 7, 2 / 7, 1 / 7, 0])
    assert any("covariance is the same on every date, which is hindsight" in warning for warning in result.warnings)


def test_a_date_with_no_portfolio_keeps_the_holdings_and_is_listed():
    prices = PRICES.copy()
    prices.loc["2020-06-10":] *= 0.8
    problem = {"history": sample(prices), "budgets": "equal", "constraints": {"max_volatility": 0.3}}
    result = riskbudget.backtest(problem, window=30, cost=0.001)
    weights = result.to_pandas("weights")
    assert [day.date for day in result.skipped] == ["2020-06-30"]
    assert "volatility" in result.skipped[0].message
    assert result.summary.rebalances == len(weights) - 1
    assert result.series.portfolio == pytest.approx(ledger(prices, weights.drop("2020-06-30"), 0.001).tolist())
    assert "1 of 10 dates had no portfolio" in result.warnings[0]


def test_a_date_whose_problem_is_refused_is_listed_and_starts_in_cash(ragged):
    problem = {"history": ragged.assign(A=PRICES["A"]), "budgets": [], "constraints": {"max_weight": 0.3}}
    result = riskbudget.backtest(problem, window=40)
    assert [day.outcome for day in result.rebalances[:5]] == ["invalid"] * 4 + ["optimal"]
    assert "max_weight sums to 0.9" in result.skipped[0].message
    assert (result.to_pandas().loc[:"2020-06-30", "portfolio"] == 1).all()


@pytest.mark.parametrize(
    ("fields", "pointer", "words"),
    [
        ({"window": 300}, "/window", "260 rows"),
        ({"window": 1}, "/window", "greater than or equal to 2"),
        ({"cost": 10}, "/cost", "less than or equal to 0.1"),
        ({"rebalance": "daily"}, "/rebalance", "'weekly'"),
        ({"history": PRICES.reset_index(drop=True)}, "/history/dates", "dates"),
        ({"history": sample(-PRICES)}, "/history/values", "not a positive price"),
        ({"budgets": [{"assets": ["A", "Z"], "target": 0.5}]}, "/budgets/0/assets", "'Z'"),
        ({"estimate_returns": True, "expected_returns": [0.1] * 4}, "/estimate_returns", "not both"),
        ({"current_weights": [25, 25, 25, 25]}, "/current_weights", "percentages"),
        ({"cash_return": -2}, "/cash_return", "fraction"),
    ],
)
def test_bad_input_is_refused_by_name(fields, pointer, words):
    with pytest.raises(riskbudget.InputError) as refusal:
        riskbudget.backtest({"history": PRICES, "budgets": "equal", "window": 40} | fields)
    assert refusal.value.errors[0].pointer == pointer
    assert words in refusal.value.errors[0].detail


def test_too_many_dates_times_assets_are_refused_before_any_solve():
    prices = pd.DataFrame(np.ones((1003, 501)), pd.date_range("2000-01-07", periods=1003, freq="W-FRI")).add_prefix("s")
    with pytest.raises(riskbudget.InputError, match="1,000 dates times 501 assets is past the limit of 500,000"):
        riskbudget.backtest({"history": sample(prices), "budgets": "equal"}, window=2, rebalance="weekly")


def test_a_warning_of_many_dates_is_given_once():
    prices = PRICES.copy()
    prices.loc["2020-06-10":, "B"] /= 10
    result = riskbudget.backtest({"history": prices, "budgets": "equal"}, window=60)
    (of_split,) = [warning for warning in result.warnings if "split" in warning]
    assert of_split.startswith("on 2020-06-30 and 2 later dates: a jump looks like a split")
    assert sum("only the correlations were shrunk" in warning for warning in result.warnings) == 1
