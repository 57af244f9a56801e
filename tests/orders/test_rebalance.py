import itertools
import tracemalloc
from decimal import Decimal

import numpy as np
import pytest

from riskbudget.errors import InputError
from riskbudget.schemas.orders import parse_orders_request
from tests.support.accounts import market_covariance, plan_for, problem_for, reply_for, trades

HALVES = {"A": 0.5, "B": 0.5}


def ids(reply):
    return {order["client_order_id"] for order in reply["orders"]}


def test_cash_of_three_tenths_buys_three_shares_at_a_tenth():
    reply = reply_for({"A": 1}, prices={"A": 0.1}, cash=0.3)
    assert (trades(reply), reply["cash_after"]) == ([("buy", "A", 3)], 0)


def test_digits_that_a_float_would_lose_count():
    reply = reply_for({"A": 1}, prices={"A": 0.1}, cash=Decimal("0.29999999999999999999"))
    assert (trades(reply), reply["cash_after"]) == ([("buy", "A", 2)], Decimal("0.09999999999999999999"))


def test_fees_are_paid_from_the_cash():
    reply = reply_for({"A": 1}, prices={"A": 10}, cash=1000, fee_rate=0.001)
    assert (trades(reply), reply["fees"], reply["cash_after"]) == ([("buy", "A", 99)], Decimal("0.99"), Decimal("9.01"))


def test_fees_fall_on_every_asset_alike():
    problem = problem_for(HALVES, covariance=[[0.09, 0], [0, 1e-6]])
    reply = reply_for(HALVES, problem, prices={"A": 1, "B": 1}, cash=1_010_000, fee_rate=0.01)
    assert reply["holdings_after"] == {"A": 500_000, "B": 500_000}


def test_a_riskless_asset_is_bought_to_its_target():
    problem = problem_for(HALVES, covariance=[[0.09, 0], [0, 0]])
    assert reply_for(HALVES, problem, prices={"A": 7, "B": 1}, cash=1000)["holdings_after"] == {"A": 71, "B": 500}


def test_a_stranger_is_sold_in_full_and_first_however_small():
    account = {"prices": {"A": 10, "Z": 4}, "holdings": {"Z": 2.5}, "cash": 990, "min_order_value": 50}
    reply = reply_for({"A": 1}, **account)
    assert trades(reply) == [("sell", "Z", Decimal("2.5")), ("buy", "A", 100)]
    assert "'Z' closes the position" in reply["warnings"][1]


def test_a_trade_through_zero_is_two_orders():
    reply = reply_for({"A": -0.5, "B": 1.5}, prices={"A": 10, "B": 10}, holdings={"A": 30, "B": -20}, cash=900)
    expected = [("sell", "A", 30), ("sell_short", "A", 50), ("buy_to_cover", "B", 20), ("buy", "B", 150)]
    assert trades(reply) == expected


def test_lots_by_asset_and_fractions():
    reply = reply_for(HALVES, prices={"A": 1, "B": 3}, cash=1000, lot_size={"A": 100, "B": 0})
    assert trades(reply) == [("buy", "A", 500), ("buy", "B", Decimal("166.666666"))]


def test_a_trade_below_the_least_value_is_not_made():
    account = {"prices": {"A": 10, "B": 10}, "holdings": {"A": 52, "B": 48}}
    assert trades(reply_for(HALVES, **account)) == [("sell", "A", 2), ("buy", "B", 2)]
    assert trades(reply_for(HALVES, **account, min_order_value=100)) == []


def test_negative_cash_is_made_up_by_sales():
    reply = reply_for(HALVES, prices={"A": 10, "B": 10}, holdings={"A": 50, "B": 50}, cash=-200)
    assert trades(reply) == [("sell", "A", 10), ("sell", "B", 10)]


def test_an_asset_neither_held_nor_wanted_needs_no_price():
    assert trades(reply_for({"A": 1, "B": 1e-17}, prices={"A": 1}, cash=5)) == [("buy", "A", 5)]


def test_asking_again_after_the_fills_gives_no_orders():
    rng = np.random.default_rng(3)
    weights = {f"S{i}": weight for i, weight in enumerate(rng.dirichlet(np.ones(30)))}
    terms = {"prices": {asset: round(rng.uniform(20, 400), 2) for asset in weights}, "fee_rate": 0.001}
    first = reply_for(weights, cash=50_000, **terms)
    assert reply_for(weights, holdings=first["holdings_after"], cash=first["cash_after"], **terms)["orders"] == []


@pytest.mark.parametrize("seed", range(12))
def test_rounding_is_close_to_the_best_of_all_roundings(seed):
    rng = np.random.default_rng(seed)
    target, prices, cash = rng.dirichlet(np.full(4, 3.0)), rng.integers(60, 400, 4), 1500
    covariance = market_covariance(4, seed)
    weights = dict(zip("ABCD", target, strict=True))
    problem = problem_for(weights, covariance=covariance)
    plan = plan_for(weights, problem, prices=dict(zip("ABCD", prices.tolist(), strict=True)), cash=cash)
    spent = np.array(list(itertools.product(*(range(cash // price + 1) for price in prices)))) * prices
    misses = spent[spent.sum(axis=1) <= cash] / cash - target
    least = np.sqrt(np.einsum("ki,ij,kj->k", misses, covariance, misses).min())
    assert least * (1 - 1e-9) <= plan.tracking_error <= least * 1.001


def test_a_twin_stands_in_for_a_share_too_dear_to_buy():
    weights = {"dear": 0.3, "twin": 0.2, "other": 0.5}
    problem = problem_for(weights, covariance=[[0.04, 0.04, 0], [0.04, 0.04, 0], [0, 0, 0.04]])
    reply = reply_for(weights, problem, prices={"dear": 700_000, "twin": 10, "other": 10}, cash=1000)
    assert reply["holdings_after"] == {"twin": 50, "other": 50}


def test_a_cap_that_rounding_passes_is_named_or_on_request_kept():
    weights = {"A": 0.4, "B": 0.3, "C": 0.3}
    problem = problem_for(weights, constraints={"max_weight": 0.4})
    account = {"prices": {"A": 41, "B": 1, "C": 1}, "cash": 10_000}
    assert reply_for(weights, problem, **account)["warnings"] == [
        "After rounding, max_weight is broken: the weight of 'A' is 0.4018, above its maximum of 0.4."
    ]
    kept = reply_for(weights, problem, **account, keep_weight_bounds=True)
    assert (kept["holdings_after"]["A"], kept["warnings"]) == (97, [])


def test_a_stand_in_passes_its_cap_by_less_than_a_lot():
    weights = {"dear": 0.3, "twin": 0.205, "other": 0.495}
    covariance = [[0.04, 0.04, 0], [0.04, 0.04, 0], [0, 0, 0.04]]
    problem = problem_for(weights, covariance=covariance, constraints={"max_weight": {"twin": 0.205}})
    reply = reply_for(weights, problem, prices={"dear": 700_000, "twin": 10, "other": 10}, cash=1000)
    assert reply["holdings_after"]["twin"] == 21


def test_a_floor_is_kept_on_request_unless_the_cash_cannot_pay_for_it():
    weights = {"A": 0.1, "B": 0.9}
    problem = problem_for(weights, constraints={"min_weight": 0.1})
    account = {"cash": 1000, "keep_weight_bounds": True}
    assert reply_for(weights, problem, prices={"A": 300, "B": 1}, **account)["holdings_after"] == {"A": 1, "B": 700}
    assert "min_weight is broken" in reply_for(weights, problem, prices={"A": 3000, "B": 1}, **account)["warnings"][0]


def test_budget_shares_after_rounding_and_what_they_break():
    budgets = [{"name": "first", "assets": ["A"], "max": 0.5}]
    limit = {"name": "enough B", "assets": ["B"], "min": 0.5}
    problem = problem_for(HALVES, covariance=np.eye(2), budgets=budgets, constraints={"linear": [limit]})
    reply = reply_for(HALVES, problem, prices={"A": 60, "B": 40}, cash=100)
    assert float(reply["budgets_after"][0]["achieved"]) == pytest.approx(0.36 / (0.36 + 0.16))
    assert ["'enough B'" in reply["warnings"][0], "'first'" in reply["warnings"][1]] == [True, True]


def test_an_account_too_small_for_any_share_says_so():
    reply = reply_for(HALVES, prices={"A": 500, "B": 500}, cash=100)
    assert reply["orders"] == []
    assert "100.0% of the account stays in cash" in reply["warnings"][-1]


def test_ids_repeat_for_a_retry_and_for_nothing_else():
    account = {"prices": {"A": 10, "B": 10}, "cash": 1000, "account": "one"}
    first = ids(reply_for(HALVES, **account))
    assert first == ids(reply_for(HALVES, **{**account, "prices": {"B": Decimal("10.00"), "A": 10.0}}))
    after_a_deposit = {"holdings": {"A": 50, "B": 50}}
    for change in ({"account": "two"}, {"cash": 2000}, {"job": "job-2"}, after_a_deposit):
        other = ids(reply_for(HALVES, **{**account, **change}))
        assert (len(other), other & first) == (2, set())


def test_ids_do_not_change_between_releases():
    """An order system may retry across an upgrade."""
    assert ids(reply_for({"A": 1}, prices={"A": 10}, cash=100, account="one")) == {"VNZH56LIWTLJJXFTXJJP"}


def test_a_factor_model_is_never_made_dense():
    rng, size = np.random.default_rng(0), 4000
    weights = {f"S{i}": 1 / size for i in range(size)}
    loadings, specific = rng.normal(0.3, 0.5, (size, 5)), [0.05] * size
    model = {"loadings": loadings, "factor_covariance": 0.01 * np.eye(5), "specific_variance": specific}
    problem, prices = problem_for(weights, factor_model=model), rng.integers(10, 500, size)
    tracemalloc.start()
    plan = plan_for(weights, problem, prices=dict(zip(weights, prices.tolist(), strict=True)), cash=10**7)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    miss = np.round(10**7 / size / prices) * prices / 10**7 - 1 / size
    assert plan.tracking_error < np.sqrt(0.01 * np.square(miss @ loadings).sum() + 0.05 * miss @ miss)
    assert peak < size * size * 8 / 2


@pytest.mark.parametrize(
    ("change", "pointer", "words"),
    [
        ({"prices": {"A": 1}}, "/prices/B", "'B' is in the portfolio but has no price"),
        ({"holdings": {"a/b": 1}}, "/prices/a~1b", "'a/b' is held but has no price"),
        ({"prices": {"A": 1, "B": 0}}, "/prices/B", "prices.B: a price must be above 0"),
        ({"prices": {"A": -1, "B": 1}}, "/prices/A", "prices.A: a price must be above 0"),
        ({"prices": {"A": True, "B": 1}}, "/prices/A", "must be a number"),
        ({"cash": "100"}, "/cash", "must be a number"),
        ({"cash": Decimal("1e999999999")}, "/cash", "smaller than 1e15"),
        ({"cash": Decimal("1e-999999999")}, "/cash", "decimal places"),
        ({"cash": 0}, "/cash", "the account is worth 0"),
        ({"cash": -5, "holdings": {"A": 9}, "min_order_value": 10}, "/cash", "lower min_order_value"),
        ({"cash": -995, "holdings": {"A": 1000}, "fee_rate": 0.01}, "/fee_rate", "whole account"),
        ({"fee_rate": 5}, "/fee_rate", "5 basis points is 0.0005"),
        ({"lot_size": -1}, "/lot_size", "0 or more"),
        ({"lot_size": {"AA": 100}}, "/lot_size/AA", "check its spelling"),
        ({"lotsize": 1}, "/lotsize", "did you mean 'lot_size'"),
    ],
)
def test_bad_input_is_named(change, pointer, words):
    with pytest.raises(InputError) as caught:
        reply_for(HALVES, **{"prices": {"A": 1, "B": 1}, "cash": 100, **change})
    assert caught.value.errors[0].pointer == pointer
    assert words in caught.value.errors[0].detail


@pytest.mark.parametrize(
    "body", [b"", b"[]", rb'{"\ud800": 1}', b'{"cash": NaN}', b'"\xff"', b"[" * 10**5, b"1e" + b"9" * 30, b"9" * 9999]
)
def test_a_body_that_is_no_request_is_refused(body):
    with pytest.raises(InputError):
        parse_orders_request(body)


def test_a_holding_given_twice_is_refused():
    with pytest.raises(InputError, match="'A' appears twice"):
        parse_orders_request(b'{"prices": {"A": 1}, "holdings": {"A": 1, "A": 2}, "cash": 0}')
