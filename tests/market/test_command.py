"""The command's flags for accounts, currencies and layouts."""

import pytest

from tests.support.commands import reply_to, run
from tests.support.files import LAST_PRICES

ORDERS = "orders --prices prices.csv --budgets equal --assets AAPL,XOM --holdings holdings.csv"


@pytest.fixture
def holdings(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "prices.csv").write_text(LAST_PRICES, encoding="utf-8")
    return tmp_path / "holdings.csv"


def test_orders_are_for_the_account_that_is_named(holdings):
    holdings.write_text("Account,Symbol,Quantity\nU1,AAPL,50\nU1,Cash,1000\nU2,XOM,20\nU2,Cash,50000\n")
    assert "set --account to one, or use --pool-accounts" in run(ORDERS, code=2).stderr
    assert reply_to(f"{ORDERS} --account U1")["value_after"] == pytest.approx(7000)
    assert reply_to(f"{ORDERS} --account Family --pool-accounts")["value_after"] == pytest.approx(58_000)


def test_orders_are_sized_in_the_accounts_currency(holdings):
    holdings.write_text("Symbol,Quantity,Currency\nAAPL,50,USD\nXOM,4000,JPY\nUSD,1000,\nJPY,1000000,\n")
    assert "--fx" in run(ORDERS, code=2).stderr
    assert reply_to(f"{ORDERS} --fx JPY=0.006")["value_after"] == pytest.approx(6000 + 1200 + 1000 + 6000)


def test_the_layout_of_a_file_can_be_given(holdings):
    holdings.write_text("Vara,A,B\nAAPL,1,50\nRaha,2,4000\n")
    risk = "risk --prices prices.csv --holdings holdings.csv"
    assert "--holdings-columns" in run(risk, code=2).stderr
    said = "--holdings-header-row 1 --holdings-columns quantity=B --holdings-rows cash=Raha --date-format YYYY-MM-DD"
    assert reply_to(f"{risk} {said}")["cash"] == pytest.approx(0.4)
