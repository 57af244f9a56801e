"""Orders for portfolios that hold or borrow cash, and for limits beyond the bounds on weights."""

import numpy as np
import pytest

from riskbudget.errors import InputError
from tests.support.accounts import problem_for, reply_for, trades

PRICES = {"A": 10, "B": 10}
WITH_CASH = {"A": 0.3, "B": 0.2, "CASH": 0.5}


def netting(weights, **constraints):
    net = round(sum(weights.values()), 9)
    return problem_for(weights, constraints={"long_only": False, "net_exposure": net, **constraints})


def with_cash_asset(variance=0.0):
    return problem_for(WITH_CASH, covariance=np.diag([0.04, 0.04, variance]))


@pytest.mark.parametrize(
    ("weights", "holdings", "cash"),
    [
        ({"A": 0.4, "B": 0.2}, {"A": 40, "B": 20}, 400),
        ({"A": 1.1, "B": 0.7}, {"A": 110, "B": 70}, -800),
        ({"A": 0.9, "B": -0.9}, {"A": 90, "B": -90}, 1000),
        ({"A": -0.2, "B": -0.3}, {"A": -20, "B": -30}, 1500),
    ],
)
def test_orders_leave_or_borrow_the_cash_of_the_job(weights, holdings, cash):
    reply = reply_for(weights, netting(weights), prices=PRICES, cash=1000)
    assert (reply["holdings_after"], reply["cash_after"], reply["warnings"]) == (holdings, cash, [])
    assert reply_for(weights, netting(weights), prices=PRICES, holdings=holdings, cash=cash)["orders"] == []


def test_no_more_is_borrowed_than_the_job_borrows():
    weights = {"A": 2.0}
    reply = reply_for(weights, netting(weights), prices={"A": 101}, cash=1000)  # 20 shares would be nearer
    assert (reply["holdings_after"], reply["cash_after"]) == ({"A": 19}, -919)


def test_a_levered_account_whose_prices_fell_sells():
    weights = {"A": 1.0, "B": 1.0}
    reply = reply_for(weights, netting(weights), prices={"A": 8, "B": 8}, holdings={"A": 100, "B": 100}, cash=-1000)
    assert (reply["holdings_after"], reply["cash_after"]) == ({"A": 75, "B": 75}, -600)


def test_cash_that_the_lots_cannot_raise_is_named():
    weights = {"A": 0.5}
    reply = reply_for(weights, netting(weights), prices=PRICES, holdings={"A": 100}, min_order_value=5000)
    assert reply["orders"] == []
    assert "Cash is 0.0% of the account, short of the job's 50.0%" in reply["warnings"][-1]


def test_a_job_that_holds_only_cash_closes_everything():
    weights = {"A": 0.0, "B": 0.0, "CASH": 1.0}
    reply = reply_for(weights, with_cash_asset(), prices=PRICES, holdings={"A": 7}, cash_asset="CASH")
    assert (trades(reply), reply["cash_after"]) == ([("sell", "A", 7)], 70)


def test_the_cash_asset_is_left_in_cash_and_needs_no_price():
    reply = reply_for(WITH_CASH, with_cash_asset(), prices=PRICES, cash=100_000, cash_asset="CASH")
    assert trades(reply) == [("buy", "A", 3000), ("buy", "B", 2000)]
    assert (reply["cash_after"], float(reply["weights_after"]["CASH"]), reply["warnings"]) == (50_000, 0.5, [])


def test_a_short_cash_asset_is_borrowed():
    weights = {"A": 0.9, "B": 0.6, "CASH": -0.5}
    reply = reply_for(weights, with_cash_asset(), prices=PRICES, cash=100_000, cash_asset="CASH")
    assert (trades(reply), reply["cash_after"]) == ([("buy", "A", 9000), ("buy", "B", 6000)], -50_000)


@pytest.mark.parametrize(("variance", "is_warned"), [(0.0, True), (0.005**2, True), (0.04, False)])
def test_trading_what_looks_like_cash_is_warned_of(variance, is_warned):
    reply = reply_for(WITH_CASH, with_cash_asset(variance), prices={**PRICES, "CASH": 1}, cash=1000)
    assert ("buy", "CASH", 500) in trades(reply)
    assert any("name it in cash_asset" in warning for warning in reply["warnings"]) == is_warned


def test_a_volatile_cash_asset_is_warned_of():
    reply = reply_for(WITH_CASH, with_cash_asset(0.04), prices=PRICES, cash=1000, cash_asset="CASH")
    assert "'CASH' is too volatile to be cash" in reply["warnings"][0]


@pytest.mark.parametrize(
    ("change", "pointer", "words"),
    [
        ({}, "/prices/CASH", "name it in cash_asset"),
        ({"cash_asset": "Cash"}, "/cash_asset", "did you mean 'CASH'"),
        ({"cash_asset": "CASH", "holdings": {"CASH": 5}}, "/holdings/CASH", "count it as cash"),
    ],
)
def test_a_mistake_about_the_cash_asset_is_named(change, pointer, words):
    with pytest.raises(InputError, match=words) as caught:
        reply_for(WITH_CASH, with_cash_asset(), prices=PRICES, cash=1000, **change)
    assert caught.value.errors[0].pointer == pointer


def test_a_book_that_rounding_leaves_short_of_neutral_is_named():
    weights = {"A": 0.5, "B": -0.5}
    reply = reply_for(weights, netting(weights), prices={"A": 240, "B": 250}, cash=1000)
    assert reply["warnings"] == ["After rounding, net_exposure is broken: the sum of the weights is -0.02, not 0."]


def test_a_target_volatility_is_named_only_if_missed_by_much():
    weights = {"A": 0.5}
    problem = problem_for(weights, covariance=[[0.04]], target_volatility=0.1)
    assert reply_for(weights, problem, prices={"A": 3}, cash=1000)["warnings"] == []
    assert reply_for(weights, problem, prices={"A": 240}, cash=1000)["warnings"] == [
        "After rounding, target_volatility is broken: volatility is 0.096, not 0.1."
    ]


def test_an_active_cap_is_named_or_on_request_kept():
    weights = {"A": 0.4, "B": 0.3, "C": 0.3}
    problem = problem_for(weights, benchmark=[0.3, 0.35, 0.35], constraints={"max_active_weight": 0.1})
    account = {"prices": {"A": 41, "B": 1, "C": 1}, "cash": 10_000}
    assert (
        "max_active_weight is broken: the weight of 'A' is 0.4018"
        in reply_for(weights, problem, **account)["warnings"][0]
    )
    kept = reply_for(weights, problem, **account, keep_weight_bounds=True)
    assert (kept["holdings_after"]["A"], kept["warnings"]) == (97, [])


def test_a_cap_on_tracking_error_and_a_limit_on_a_factor_are_named():
    weights = {"A": 0.5, "B": 0.5}
    model = {"factors": ["size"], "loadings": [[1], [-1]], "factor_covariance": [[0.01]]}
    model["specific_variance"] = [0.01125, 0.01125]
    limits = {"max_tracking_error": 0.001, "linear": [{"name": "no tilt", "factor": "size", "max": 0.01}]}
    problem = problem_for(weights, factor_model=model, benchmark=weights, constraints=limits)
    assert reply_for(weights, problem, prices={"A": 520, "B": 480}, cash=1000)["warnings"] == [
        "After rounding, max_tracking_error is broken: tracking error is 0.005, above its maximum of 0.001.",
        "After rounding, no tilt is broken: the limit 'no tilt' is 0.04, above its maximum of 0.01.",
    ]


@pytest.mark.parametrize("side", [1, -1])
def test_a_least_position_is_named_or_on_request_kept(side):
    weights = {"A": 0.1 * side, "B": 1 - 0.1 * side}
    problem = problem_for(weights, constraints={"long_only": False, "min_position": 0.1})
    account = {"prices": {"A": 98, "B": 1}, "cash": 10_000}
    assert reply_for(weights, problem, **account)["warnings"] == [
        "After rounding, min_position is broken: the position in 'A' is 0.098, below its minimum of 0.1."
    ]
    kept = reply_for(weights, problem, **account, keep_weight_bounds=True)
    assert (kept["holdings_after"]["A"], kept["warnings"]) == (11 * side, [])


def test_no_asset_without_a_weight_is_kept_or_bought_so_the_count_of_positions_holds():
    weights = {"dear": 0.5, "twin": 0.0, "other": 0.5}
    covariance = [[0.04, 0.04, 0], [0.04, 0.04, 0], [0, 0, 0.04]]
    problem = problem_for(weights, covariance=covariance, constraints={"max_positions": 2})
    reply = reply_for(weights, problem, prices={"dear": 300, "twin": 1, "other": 1}, holdings={"twin": 1000})
    assert set(reply["holdings_after"]) == {"dear", "other"}
