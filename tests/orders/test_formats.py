import csv
import io
import json
import re
from datetime import UTC, datetime
from decimal import Decimal

import pytest
import quickfix

from riskbudget.errors import InputError
from riskbudget.orders.formats import alpaca, fix, ibkr, table
from tests.support.accounts import plan_for
from tests.support.fix_dictionary import new_order_dictionary

SOH = "\x01"
NOW = datetime(2026, 3, 2, 14, 30, tzinfo=UTC)


@pytest.fixture(scope="module")
def orders():
    """Every side, and a quantity that a float would write as 1e-05."""
    prices, holdings = {"A": 10, "B": 10, "BTC": 100_000}, {"A": 30, "B": -20, "BTC": 0.00001}
    return plan_for({"A": -0.5, "B": 1.5}, prices=prices, holdings=holdings, cash=899).orders


def named(asset):
    return plan_for({asset: 1}, prices={asset: 1}, cash=5).orders


def rows(text):
    return list(csv.reader(io.StringIO(text, newline="")))


def fix_lines(orders):
    return fix.write(orders, "ACC-1", "US", "THEM", NOW).splitlines()


def test_fix_messages_carry_the_required_tags_and_the_orders(orders):
    seen = []
    for number, (line, order) in enumerate(zip(fix_lines(orders), orders, strict=True), start=1):
        length, body, checksum = re.fullmatch(
            r"8=FIX\.4\.4\x019=(\d+)\x01(35=D\x01.*\x01)10=(\d{3})\x01", line
        ).groups()
        assert (int(length), int(checksum)) == (len(body), sum(line[:-7].encode()) % 256)
        tags = dict(field.split("=", 1) for field in body.split(SOH)[:-1])
        time = "20260302-14:30:00"
        fixed = {"49": "US", "56": "THEM", "34": str(number), "52": time, "60": time, "40": "1", "1": "ACC-1"}
        assert tags.items() >= {**fixed, "11": order.client_order_id}.items()
        assert quickfix.Message(line).getField(38) == tags["38"]
        seen.append((tags["55"], tags["54"], tags["38"], tags.get("77"), tags.get("114")))
    assert seen == [
        ("A", "2", "30", None, None),
        ("BTC", "2", "0.00001", None, None),
        ("A", "5", "50", None, "Y"),
        ("B", "1", "20", "C", None),
        ("B", "1", "150", None, None),
    ]


def test_quickfix_accepts_the_messages_against_the_dictionary(orders, tmp_path):
    dictionary = new_order_dictionary(tmp_path)
    for line in fix_lines(orders):
        message = quickfix.Message(line, dictionary, True)
        dictionary.validate(message)
    for tag, value, error in [(38, "1e-05", quickfix.IncorrectDataFormat), (54, "Z", quickfix.IncorrectTagValue)]:
        spoilt = quickfix.Message(line, dictionary, True)
        spoilt.setField(tag, value)
        with pytest.raises(error):
            dictionary.validate(quickfix.Message(spoilt.toString(), dictionary, True))
    message.removeField(60)
    with pytest.raises(quickfix.RequiredTagMissing):
        dictionary.validate(quickfix.Message(message.toString(), dictionary, True))


@pytest.mark.parametrize("name", [f"A{SOH}54=2", "A\nB", "Nestlé"])
def test_fix_refuses_a_name_that_it_cannot_carry(name):
    with pytest.raises(InputError, match=re.escape(f"the asset {name!r}")):
        fix.write(named(name), None, "US", "THEM", NOW)
    with pytest.raises(InputError, match="/account"):
        fix.write(named("A"), name, "US", "THEM", NOW)


def test_ibkr_basket(orders):
    header, *body = rows(ibkr.write(orders, None, "EUR"))
    assert header == ["Action", "Quantity", "Symbol", "SecType", "Exchange", "Currency", "TimeInForce", "OrderType"]
    assert [row[0] for row in body] == ["SELL", "SELL", "SELL", "BUY", "BUY"]
    assert body[1] == ["SELL", "0.00001", "BTC", "STK", "SMART", "EUR", "DAY", "MKT"]
    assert [row[-1] for row in rows(ibkr.write(orders[:1], "U123", "USD"))] == ["Account", "U123"]


@pytest.mark.parametrize("name", ["=1+1", "A,B", "A\r\nBUY", "Nestlé"])
def test_ibkr_refuses_a_name_that_it_cannot_carry(name):
    with pytest.raises(InputError, match=re.escape(f"the asset {name!r}")):
        ibkr.write(named(name), None, "USD")


def test_alpaca_bodies(orders):
    bodies = json.loads(alpaca.write(orders))
    assert [body["side"] for body in bodies] == ["sell", "sell", "sell", "buy", "buy"]
    terms = {"type": "market", "time_in_force": "day", "client_order_id": orders[1].client_order_id}
    assert bodies[1] == {"symbol": "BTC", "qty": "0.00001", "side": "sell", **terms}
    assert len(terms["client_order_id"]) <= 48


def test_alpaca_refuses_quantities_that_it_would_reject():
    short = plan_for({"A": -0.5, "B": 1.5}, prices={"A": 7, "B": 7}, cash=100, lot_size=0)
    with pytest.raises(InputError, match="no fractional short sale; give 'A'"):
        alpaca.write(short.orders)
    fine = plan_for({"A": 1}, prices={"A": 7}, cash=1, lot_size=Decimal("1e-11"))
    with pytest.raises(InputError, match="9 decimal places"):
        alpaca.write(fine.orders)


@pytest.mark.parametrize(
    ("name", "cell"),
    [("=1+1", "'=1+1"), (" @x", "' @x"), ("-A", "'-A"), ('a,"b"', 'a,"b"'), ("<script>", "<script>"), ("é", "é")],
)
def test_csv_keeps_names_as_text(name, cell):
    _, row = rows(table.write(named(name), name))
    assert row[1:] == [cell, "buy", "5", "1", "5", "0", cell]


def test_csv_quotes_a_name_that_a_spreadsheet_would_split():
    assert '"a;\'=1+1"' in table.write(named("a;=1+1"), None)
