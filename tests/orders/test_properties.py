"""What holds for any account, checked by replaying the orders in fractions."""

from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import HealthCheck, event, given, settings
from hypothesis import strategies as st

from riskbudget.errors import InputError
from tests.support.accounts import problem_for, reply_for

ASSETS = ["A", "B", "C", "D", "E"]
STRANGERS = ["X", "Y"]


def decimals(low, high, most_places):
    return st.integers(0, most_places).flatmap(lambda places: st.decimals(low, high, places=places))


@st.composite
def portfolios(draw):
    sizes = draw(st.lists(st.integers(-40, 100), min_size=1, max_size=5).filter(lambda sizes: sum(sizes) >= 10))
    return {asset: size / sum(sizes) for asset, size in zip(ASSETS, sizes, strict=False)}


prices = decimals(0, 5000, 4).filter(bool) | st.sampled_from([Decimal("0.1"), Decimal("1e-8"), Decimal(700_000)])
quantities = decimals(-200, 2000, 6) | decimals(0, 10**9, 0)
lots = st.sampled_from([1, 1, 5, 100, 0, Decimal("0.01"), Decimal("1e-12")])
accounts = st.fixed_dictionaries(
    {
        "prices": st.fixed_dictionaries(dict.fromkeys(ASSETS + STRANGERS, prices)),
        "holdings": st.dictionaries(st.sampled_from(ASSETS + STRANGERS), quantities),
        "cash": decimals(-1000, 100_000, 2) | decimals(0, 10**13, 2),
        "lot_size": lots | st.dictionaries(st.sampled_from(ASSETS), lots),
        "keep_weight_bounds": st.booleans(),
        "min_order_value": st.just(0) | decimals(0, 2000, 2),
        "fee_rate": st.just(0) | st.decimals(0, "0.02", places=5),
    }
)


def worth(holdings, account):
    return sum(Fraction(quantity) * Fraction(account["prices"][asset]) for asset, quantity in holdings.items())


def lot_of(asset, account):
    lot = account["lot_size"].get(asset, 1) if isinstance(account["lot_size"], dict) else account["lot_size"]
    return Fraction(lot) or Fraction(1, 10**6)


def replay(orders, account, may_borrow=False):
    held = {asset: Fraction(quantity) for asset, quantity in account["holdings"].items()}
    cash, fees = Fraction(account["cash"]), 0
    for order in orders:
        asset, side, quantity = order["asset"], order["side"], Fraction(order["quantity"])
        before, value = held.get(asset, 0), quantity * Fraction(account["prices"][asset])
        sign = 1 if side in ("buy", "buy_to_cover") else -1
        held[asset] = after = before + sign * quantity
        assert quantity > 0
        assert {"sell": after >= 0, "sell_short": before <= 0, "buy_to_cover": after <= 0, "buy": before >= 0}[side]
        assert after == 0 or (quantity % lot_of(asset, account) == 0 and value >= account["min_order_value"])
        fees += value * Fraction(account["fee_rate"])
        cash -= sign * value + value * Fraction(account["fee_rate"])
        assert sign < 0 or cash >= 0 or may_borrow
    return {asset: quantity for asset, quantity in held.items() if quantity}, cash, fees


def check_refusal(error, account):
    """Only an account worth nothing, or one that fees or the least order value cannot clear, is refused."""
    value = worth(account["holdings"], account) + Fraction(account["cash"])
    gross = worth({asset: abs(quantity) for asset, quantity in account["holdings"].items()}, account)
    stuck = len(account["holdings"]) * Fraction(account["min_order_value"])
    assert error.errors[0].pointer in ("/cash", "/fee_rate")
    assert value <= Fraction(1001, 1000) * gross * Fraction(account["fee_rate"]) + stuck


@settings(max_examples=150, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(portfolios(), accounts, st.booleans())
@pytest.mark.slow
def test_orders_keep_value_lots_and_cash(weights, account, at_bounds):
    bounds = {"min_weight": min(weights.values()), "max_weight": max(weights.values())} if at_bounds else {}
    problem = problem_for(weights, constraints={"long_only": False, **bounds})
    try:
        reply = reply_for(weights, problem, **account)
    except InputError as error:
        event("refused")
        check_refusal(error, account)
        return
    held, cash, fees = replay(reply["orders"], account)
    value = worth(held, account) + cash
    assert cash >= 0
    assert value == worth(account["holdings"], account) + Fraction(account["cash"]) - fees
    assert (cash, fees, value) == (reply["cash_after"], reply["fees"], reply["value_after"])
    assert held == reply["holdings_after"]
    assert all(quantity * Fraction(weights.get(asset, 0)) > 0 for asset, quantity in held.items())
    for asset, weight in reply["weights_after"].items():
        exact = worth({asset: held.get(asset, 0)}, account) / value
        assert abs(Fraction(weight) - exact) <= 1e-14 * max(1, abs(exact))
    is_purchase = [order["side"].startswith("buy") for order in reply["orders"]]
    assert is_purchase == sorted(is_purchase)
    assert len({order["client_order_id"] for order in reply["orders"]}) == len(reply["orders"])


@settings(max_examples=60, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(portfolios(), accounts, st.sampled_from([-0.5, 0.3, 1.5, 3.0]))
def test_orders_borrow_no_more_than_the_job_does(weights, account, net):
    weights = {asset: net * weight for asset, weight in weights.items()}
    problem = problem_for(weights, constraints={"long_only": False, "net_exposure": net})
    try:
        reply = reply_for(weights, problem, **account)
    except InputError as error:
        event("refused")
        check_refusal(error, account)
        return
    held, cash, fees = replay(reply["orders"], account, may_borrow=net > 1)
    before = worth(account["holdings"], account) + Fraction(account["cash"])
    assert (held, cash, before - fees) == (reply["holdings_after"], reply["cash_after"], reply["value_after"])
    assert cash >= min(Fraction(1 - net), 0) * before * (1 + Fraction(1, 10**11))
