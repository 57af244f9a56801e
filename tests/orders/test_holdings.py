"""The names, prices and units in which an account is given."""

import json
from decimal import Decimal

import pytest

from riskbudget.engine.orders import last_prices_of
from riskbudget.errors import InputError
from riskbudget.schemas.problem import parse_problem
from tests.support.accounts import reply_for, trades, written_for

HALVES = {"XOM": 0.5, "BRK.B": 0.5}
PRICES = {"XOM": 10, "BRK.B": 20}


def last_of(kind="prices", last_row=(10.0, 20.0)):
    dates, values = ["2026-03-04", "2026-03-02", "2026-03-03"], [list(last_row), [8.0, 21.0], [9.0, 25.0]]
    history = {"kind": kind, "dates": dates, "values": values}
    return last_prices_of(parse_problem({"assets": list(HALVES), "budgets": "equal", "history": history}))


def test_every_holding_that_the_job_does_not_know_is_named_with_its_nearest_match():
    strangers = {f"Q{i}": 1 for i in range(30)}
    reply = reply_for(HALVES, prices={**PRICES, **strangers, "XOM US": 10}, holdings={**strangers, "XOM US": 97})
    assert reply["unknown_holdings"] == [
        {"asset": "XOM US", "nearest": "XOM"},
        *({"asset": asset, "nearest": None} for asset in strangers),
    ]
    assert reply["warnings"][0] == (
        "The holding 'XOM US' is closed, because the job has no asset of that name. "
        "If it is the job's 'XOM', say so in symbols."
    )


def test_a_holding_under_its_symbol_is_the_asset():
    reply = reply_for(HALVES, prices={"XOM US": 10, "BRK.B": 20}, holdings={"XOM US": 100}, symbols={"XOM": "XOM US"})
    assert trades(reply) == [("sell", "XOM", 50), ("buy", "BRK.B", 25)]
    assert [order["symbol"] for order in reply["orders"]] == ["XOM US", "BRK.B"]
    assert reply["unknown_holdings"] == reply["warnings"] == []


@pytest.mark.parametrize(
    ("form", "written"),
    [("ibkr", "BUY,25,BRK B,STK"), ("alpaca", '"symbol": "BRK B"'), ("fix", "\x0155=BRK B\x01"), ("csv", ",0,,BRK B")],
)
def test_every_format_writes_the_symbol(form, written):
    orders = written_for(HALVES, prices=PRICES, cash=1000, symbols={"BRK.B": "BRK B"}, format=form)
    assert written in orders.content.decode()


def test_a_symbol_leaves_the_id_as_it_was():
    plain, mapped = (reply_for(HALVES, prices=PRICES, cash=1000, symbols=s) for s in ({}, {"BRK.B": "BRK B"}))
    assert [o["client_order_id"] for o in plain["orders"]] == [o["client_order_id"] for o in mapped["orders"]]


def test_a_share_class_in_another_spelling_is_warned_of():
    def warnings(**terms):
        return written_for(HALVES, prices=PRICES, cash=1000, **terms).warnings

    expected = ["Interactive Brokers spells 'BRK.B' as 'BRK B'. Give that spelling in symbols."]
    assert warnings(format="ibkr") == warnings(broker="ibkr") == expected
    assert warnings(format="ibkr", symbols={"BRK.B": "BRK B"}) == warnings(format="alpaca") == warnings() == []
    assert "Alpaca spells 'BRK-B' as 'BRK.B'" in warnings(format="alpaca", symbols={"BRK.B": "BRK-B"})[0]


def test_an_alpaca_order_under_a_dollar_is_warned_of():
    weights, account = {"A": 0.991, "B": 0.009}, {"prices": {"A": 1, "B": 1}, "cash": 100, "lot_size": 0}
    small = written_for(weights, **account, format="alpaca")
    assert json.loads(small.content)[1]["qty"] == "0.9"
    assert small.warnings == [
        "The order for 'B' is worth $0.9, and Alpaca may refuse one under $1. Set min_order_value to 1."
    ]
    assert written_for(weights, **account, format="alpaca", min_order_value=1).warnings == []


def test_prices_default_to_the_latest_row_and_the_reply_says_so():
    reply = reply_for(HALVES, last=last_of(), cash=1000)
    assert reply["holdings_after"] == {"XOM": 50, "BRK.B": 25}
    assert reply["last_prices"] == {"date": "2026-03-04", "prices": PRICES}
    assert "from the last row of the job's history (2026-03-04)" in reply["warnings"][0]


def test_a_price_from_before_the_last_row_is_named():
    reply = reply_for(HALVES, last=last_of(last_row=(10.0, None)), cash=1000)
    assert reply["last_prices"]["prices"]["BRK.B"] == 25
    assert reply["warnings"][1] == "The last price is older still for 'BRK.B' on 2026-03-03."


def test_a_price_missing_from_those_given_is_taken_from_the_history_only_on_request():
    account = {"last": last_of(), "prices": {"XOM": 5}, "cash": 1000}
    with pytest.raises(InputError, match=r"'BRK\.B' is in the portfolio but has no price"):
        reply_for(HALVES, **account)
    reply = reply_for(HALVES, **account, use_last_prices=True)
    assert (reply["holdings_after"], reply["last_prices"]["prices"]) == ({"XOM": 100, "BRK.B": 25}, {"BRK.B": 20})
    assert reply_for(HALVES, last=last_of(), prices=PRICES, cash=1000)["last_prices"] is None


def test_a_history_of_returns_gives_no_prices():
    with pytest.raises(InputError, match="prices is required, since the job has no history of prices"):
        reply_for(HALVES, last=last_of("returns"), cash=1000)


@pytest.mark.parametrize(
    "account",
    [
        {"holdings_in": "values", "holdings": {"XOM": Decimal("799.99")}, "cash": 200},
        {"holdings_in": "weights", "holdings": {"XOM": 0.8}, "cash": None, "account_value": 1000},
    ],
)
def test_values_and_weights_give_the_orders_that_quantities_give(account):
    reply = reply_for(HALVES, prices=PRICES, **account)
    assert reply["orders"] == reply_for(HALVES, prices=PRICES, holdings={"XOM": 80}, cash=200)["orders"]
    assert f"worked out from {account['holdings_in']}" in reply["warnings"][0]


WEIGHTS = {"holdings_in": "weights", "cash": None}


@pytest.mark.parametrize(
    ("change", "pointer", "words"),
    [
        ({"cash": None}, "/cash", "cash is required"),
        ({"account_value": 5}, "/account_value", "is for holdings_in weights"),
        (WEIGHTS, "/account_value", "need account_value"),
        ({**WEIGHTS, "account_value": 5, "cash": 1}, "/cash", "what the weights leave"),
        ({**WEIGHTS, "account_value": 5, "holdings": {"XOM": 100}}, "/holdings", "looks like percentages"),
        ({"holdings": {"XOM US": 1}}, "/prices/XOM US", "if it is the job's 'XOM', say so in symbols"),
        ({"symbols": {"XOM": "X", "BRK.B": "X"}}, "/symbols/BRK.B", "both 'BRK.B' and 'XOM'"),
        ({"symbols": {"XOM": "BRK.B"}}, "/symbols/XOM", "both 'XOM' and 'BRK.B'"),
        ({"symbols": {"XOM": "X"}, "holdings": {"XOM": 1, "X": 1}}, "/holdings/X", "both its name and its symbol"),
        ({"symbols": {"XOM": "X\x01"}, "format": "fix"}, "/symbols/XOM", "cannot be written"),
    ],
)
def test_bad_input_is_named(change, pointer, words):
    with pytest.raises(InputError) as caught:
        written_for(HALVES, **{"prices": PRICES, "cash": 100, **change})
    assert caught.value.errors[0].pointer == pointer
    assert words in caught.value.errors[0].detail
