"""Holdings and benchmarks, as brokers, funds and spreadsheets write them."""

import io

import pandas as pd
import pytest

from tests.support.files import LAST_PRICES as FILE
from tests.support.files import RETURNS, SMALL, read, refusal, warned, workbook

HISTORY = pd.read_csv(io.StringIO(FILE), index_col=0)

# At the last prices: 6,000 + 2,300 + 1,000, and 700 in cash.
QUANTITIES = {"AAPL": 50, "MSFT": 10, "XOM": 20}
WEIGHTS = {"AAPL": 0.6, "MSFT": 0.23, "XOM": 0.1, "Nestlé": 0}
FUND = """Sample World Fund
Holdings as of,"Mar 03, 2021"
Units in issue,"2,500,000"
Stock,-

Ticker,Name,Sector,Asset Class,Market Value,Weight (%),Shares,Price
AAPL,APPLE,Technology,Equity,"59,700.00",59.70,497.50,120.00
MSFT,MICROSOFT,Technology,Equity,"19,900.00",19.90,86.52,230.00
XOM,EXXON,Energy,Equity,"9,950.00",9.95,199.00,50.00
Nestlé,NESTLE,Food,Equity,"9,950.00",9.95,7.65,"1,300.00"
USD,USD CASH,Cash and/or Derivatives,Cash,500.00,0.50,500.00,100.00

"Holdings may change, and are no advice."
"""
WITH_AMOUNTS = {
    "quantities": "asset,quantity\nAAPL,50\nMSFT,10\nXOM,20\nCash,700\n",
    "values": 'Holding,Market value\naapl,"$6,000.00"\nMSFT,"$2,300.00"\nXOM,"$1,000.00"\nCash,$700\nTotal,"$10,000"',
    "a title, cash and a total": '"Positions for account 123 as of 03/03/2021"\n\n'
    "Symbol,Description,Qty (Quantity),Price,Price Change %,Mkt Val (Market Value),Cost Basis,% of Account,\n"
    'AAPL,APPLE,50,$121.00,1%,"$6,050.00",$10,60%,\nMSFT,MICROSOFT,10,$229.00,1%,"$2,290.00",$10,23%,\n'
    'XOM,EXXON,20,$50.00,1%,"$1,000.00",$10,10%,\nCash & Cash Investments,--,--,--,--,$700.00,--,7%,\n'
    'Account Total,--,--,--,--,"$10,040.00",$30,--,\n',
    "a money fund, in an account of the type Cash": "Account Name,Symbol,Description,Quantity,Last Price,Current Value,"
    "Total Gain/Loss Dollar,Type\nOwn,SWEEP**,HELD IN MONEY MARKET,,,$720.00,,Cash\n"
    "Own,AAPL,APPLE,50,$120,$6000,$1,Cash\n"
    "Own,MSFT,MICROSOFT,10,$230,$2300,$1,Cash\nOwn,XOM,EXXON,20,$50,$1000,$1,Cash\nOwn,Pending Activity,,,,-$20.00,,\n"
    '\n"Prices are delayed, and for information only."\n',
    "sections and lots": "Statement,Header,Field Name,Field Value\nStatement,Data,Title,Activity\n"
    "Open Positions,Header,Level,Currency,Symbol,Quantity,Cost Price,Close Price,Value\n"
    "Open Positions,Data,Summary,USD,AAPL,50,1,120,6000\nOpen Positions,Data,Lot,USD,AAPL,50,1,120,6000\n"
    "Open Positions,Data,Summary,USD,MSFT,10,1,230,2300\nOpen Positions,Data,Summary,USD,XOM,20,1,50,1000\n"
    "Open Positions,Total,,USD,,,,,9300\nOpen Positions,Data,Summary,USD,USD,700,1,1,700\n"
    "Trades,Header,Level,Currency,Symbol,Date/Time,Quantity,Proceeds\nTrades,Data,Order,USD,AAPL,2021-03-01,5,-600\n",
    "German": "Depotübersicht\n\nBezeichnung;Kürzel;Stück;Einstandskurs;Kurs;Kurswert\n"
    "Apple;AAPL;50;9,5;120,00;6.000,00\n"
    "Microsoft;MSFT;10;9,5;230,00;2.300,00\nExxon;XOM;20;9,5;50,00;1.000,00\nVerrechnungskonto;;;;;700,00\n"
    "Summe;;;;;10.000,00\n",
    "cash above the list": "Cash balance:,700\n\nTicker,Shares\nAAPL,50\nMSFT,10\nXOM,20\n",
    "subtotals": "Name,Value\nAAPL,6000\nMSFT,2300\nTotal technology,8300\nXOM,1000\nUSD cash,700\n,10000\n",
    "a workbook": workbook(Depot=pd.Series(QUANTITIES | {"Cash": 700}, name="Units")),
}


@pytest.mark.parametrize("form", WITH_AMOUNTS)
def test_holdings(form):
    reply = read(FILE, holdings=WITH_AMOUNTS[form])
    held = reply.holdings
    assert (held.weights, held.quantities) == (pytest.approx(WEIGHTS), pytest.approx(QUANTITIES))
    assert (held.cash, held.cash_weight, held.net_value) == pytest.approx((700, 0.07, 10_000))
    assert (held.unknown, reply.warnings) == ([], [])


@pytest.mark.parametrize(
    "file",
    [
        "ticker,weight\nAAPL,0.6\nMSFT,0.23\nXOM,0.1\ncash,0.07\n",
        "Titre;Poids (%)\nAAPL;60\nMSFT;23\nXOM;10,0\nLiquidités;7\nTotal;100\n",
        "AAPL,60%\nMSFT,23%\nXOM,10%\n",
        "AAPL,MSFT,XOM,Cash\n0.6,0.23,0.1,0.07\n",
    ],
    ids=range(4),
)
def test_holdings_as_weights(file):
    held = read(FILE, holdings=file).holdings
    assert (held.weights, held.cash_weight) == (pytest.approx(WEIGHTS), pytest.approx(0.07))
    assert (held.quantities, held.cash, held.valued_by) == (None, None, "weights")


@pytest.mark.parametrize(
    "file",
    [
        "symbol,position\nAAPL,100\nXOM,-40\n",
        "symbol,qty\nAAPL,100\nXOM,(40)\n",
        "symbol,side,qty\nAAPL,Long,100\nXOM,Short,40\n",
        "symbol,qty\nAAPL,60\nAAPL,40\nXOM,-40\n",
    ],
)
def test_shorts_and_lots(file):
    assert read(FILE, holdings=file).holdings.weights == {"AAPL": 1.2, "MSFT": 0, "XOM": -0.2, "Nestlé": 0}


def test_a_holding_that_the_prices_lack_is_named_and_counted_in_the_net_value():
    lines = "AAPL,50,6000\nXOM US,20,1000\nCASH,20,1500\nTotal Stock Market Fund,5,1500\n"
    reply = read(FILE, holdings="symbol,qty,value\n" + lines)
    unknown = [(each.name, each.weight, each.nearest) for each in reply.holdings.unknown]
    assert unknown == [("XOM US", 0.1, "XOM"), ("CASH", 0.15, None), ("Total Stock Market Fund", 0.15, None)]
    assert (reply.holdings.weights["AAPL"], reply.holdings.prices["XOM US"]) == (0.6, 50)
    assert warned(reply, "'XOM US' (did you mean 'XOM'?)", "40.00% of the account")


def test_an_excluded_holding_keeps_its_price_so_that_it_can_be_sold():
    held = read(FILE, holdings=WITH_AMOUNTS["quantities"], exclude=["XOM"]).holdings
    assert (held.unknown[0].weight, held.prices["XOM"], held.net_value) == (0.1, 50, 10_000)


def test_prices_that_are_an_index_do_not_value_the_holdings():
    reply = read((HISTORY / HISTORY.iloc[0]).to_csv(), holdings=WITH_AMOUNTS["German"])
    assert (reply.holdings.weights, reply.holdings.valued_by) == (pytest.approx(WEIGHTS), "values")
    assert warned(reply, "far from the price file's last")


def test_a_list_of_one_position():
    assert read(FILE, holdings="Symbol,Qty,Price,Value\nAAPL,50,120,6000\n").holdings.quantities == {"AAPL": 50}


def test_a_class_of_shares_in_another_spelling():
    reply = read(FILE.replace("XOM", "BRK-B"), holdings="symbol,qty\nBRK/B,3\n")
    assert reply.holdings.quantities == {"BRK-B": 3}


@pytest.mark.parametrize(
    ("file", "option", "value"),
    [
        ("AAPL,50\nMSFT,10\nXOM,20\nCash,700\n", "holdings_kind", "quantities"),
        ("asset,amount\nAAPL,6000\nMSFT,2300\nXOM,1000\nCash,700\n", "holdings_kind", "values"),
        ("asset,weight %\nAAPL,0.6\nMSFT,0.23\nXOM,0.1\n", "holdings_units", "fractions"),
        ("asset;value\nAAPL;60,000\nMSFT;23,000\nXOM;10,000\nCash;7,000\n", "decimal", "point"),
    ],
)
def test_an_ambiguity_names_the_option_that_settles_it(file, option, value):
    assert refusal(FILE, holdings=file).pointer == f"/{option}"
    assert read(FILE, holdings=file, **{option: value}).holdings.weights == pytest.approx(WEIGHTS)


@pytest.mark.parametrize(
    ("file", "words"),
    [
        ("symbol,qty\nAAPL,50\nMSFT,\n", "line 3 has no figure for 'MSFT'"),
        ("symbol,qty\nAAPL,50\nMSFT,ten\n", "line 3, under 'qty', holds 'ten'"),
        ("symbol,qty\nAAPL,50\n,10\n", "line 3 has a number but no asset"),
        ("symbol,qty\nAAPL,1,050\n", "line 2 has 3 cells"),
        ("symbol,value\nIBM,5\n", "none of its names is among the assets"),
        ("symbol,qty\nAAPL,-5\n", "add the line of cash"),
        ("Trade Date,Action,Symbol,Quantity\n2021-03-01,Sell,AAPL,5\n", "a list of trades"),
        ("Date,Symbol,Quantity\n2021-03-01,AAPL,5\n2021-03-02,AAPL,5\n", "several dates"),
    ],
    ids=range(8),
)
def test_faults(file, words):
    fault = refusal(FILE, holdings=file)
    assert (fault.pointer, words in fault.detail) == ("/holdings", True), fault


def test_quantities_need_prices():
    assert "no price for 'AAPL'" in refusal(RETURNS.to_csv(), holdings=WITH_AMOUNTS["quantities"]).detail


def test_the_last_prices_and_their_dates():
    last = read(FILE.replace("230.0,50.0", "230.0,")).last_prices
    assert (last.date, last.earlier) == ("2021-03-03", {"XOM": "2021-03-02"})
    assert last.prices == {"AAPL": 120, "MSFT": 230, "XOM": SMALL.XOM.iloc[-1], "Nestlé": 1300}
    assert read(FILE, end="2021-02-01").last_prices.prices == SMALL.loc["2021-02-01"].to_dict()
    assert read(RETURNS.to_csv()).last_prices is None


@pytest.mark.parametrize(
    "file",
    [
        FUND,
        "Fondsposition per;03.03.2021\n\nEmittententicker;Gewichtung (%)\nAAPL;60,0\nMSFT;20\nXOM;10\nNestlé;10\n",
        "ticker,market cap\nAAPL,1200\nMSFT,400\nXOM,200\nNestlé,200\n",
        "ticker,shares\nAAPL,149500\nMSFT,26000\nXOM,59800\nNestlé,2300\n",
        "AAPL,6\nMSFT,2\nXOM,1\nNestlé,1\n",
    ],
    ids=range(5),
)
def test_benchmark(file):
    reply = read(FILE, benchmark=file)
    assert (reply.benchmark, reply.warnings) == (
        pytest.approx({"AAPL": 0.6, "MSFT": 0.2, "XOM": 0.1, "Nestlé": 0.1}),
        [],
    )


def test_a_benchmarks_missing_members_and_its_cash_are_told():
    reply = read(FILE, benchmark="ticker,weight\nAAPL,45%\nXOM,15%\nIBM,30%\nCash,10%\n")
    assert reply.benchmark == pytest.approx({"AAPL": 0.675, "XOM": 0.225})
    assert warned(reply, "30.00% of the benchmark", "'IBM'")
    assert warned(reply, "10.00% in cash")


@pytest.mark.parametrize(
    ("file", "column"),
    [
        (FUND, "Sector"),
        (
            "Fonds:;Welt\nStand:;03.03.2021\nAnteile:;5\n\nName;Ticker;Branche;Gewicht\n"
            + "".join(
                f"{name} AG;{name};{sector};25,0\n"
                for name, sector in zip(SMALL, ["Technology"] * 2 + ["Energy", "Food"], strict=True)
            ),
            "Branche",
        ),
    ],
    ids=["English", "German"],
)
def test_a_funds_holdings_give_its_sectors(file, column):
    budgets = {budget.name: (budget.assets, budget.target) for budget in read(FILE, file, group_by=column).budgets}
    assert budgets == {"Technology": (["AAPL", "MSFT"], 1 / 3), "Energy": (["XOM"], 1 / 3), "Food": (["Nestlé"], 1 / 3)}
