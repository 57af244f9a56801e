"""Accounts as they are: currencies, futures, restrictions and open orders, and several accounts in one file."""

import io

import pandas as pd
import pytest

from tests.support.files import LAST_PRICES, RETURNS, read, refusal, warned

# An account in euros. AAPL is quoted in dollars at 0.8, MSFT in euros, and XOM in yen at 0.006.
IN_EUROS = {"AAPL": 4800, "MSFT": 2300, "XOM": 1200}
RATES = {"USD": 0.8, "JPY": 0.006}


def listing(header, apple, microsoft, exxon, *more):
    return "\n".join([header, f"AAPL,50,{apple}", f"MSFT,10,{microsoft}", f"XOM,4000,{exxon}", *more]) + "\n"


CONVERTED = {
    "a rate": listing(
        "Symbol,Quantity,CurrencyPrimary,MarkPrice,PositionValue,FXRateToBase",
        "USD,120,6000,0.8",
        "EUR,230,2300,1",
        "JPY,50,200000,0.006",
    ),
    "a rate, upside down": listing(
        "Symbol,Quantity,Currency,Price,Value,Exchange rate",
        "USD,120,6000,1.25",
        "EUR,230,2300,1",
        "JPY,50,200000,166.666667",
    ),
    "a rate and no value": listing("Symbol,Quantity,Ccy,Price,FX", "USD,120,0.8", "EUR,230,1", "JPY,50,0.006"),
    "both values": listing(
        "Symbol,Quantity,Ccy,Value (local),Value (base)", "USD,6000,4800", "EUR,2300,2300", "JPY,200000,1200"
    ),
    "both values, in an unknown language": listing(
        "Papír,Darab,Deviza,Ár,Érték,Összesen", "USD,120,6000,4800", "EUR,230,2300,2300", "JPY,50,200000,1200"
    ),
    "the converted value alone": listing(
        "Symbol,Quantity,Currency,Price,Market Value", "USD,120,4800", "EUR,230,2300", "JPY,50,1200"
    ),
    "a rate and the converted value": listing(
        "Ticker,Stück,Währung,Kurs,Devisenkurs,Kurswert", "USD,120,1.25,4800", "EUR,230,1,2300", "JPY,50,166.6667,1200"
    ),
    "signs": listing("Symbol,Quantity,Price,Value", "$120,€4800", "€230,€2300", "¥50,€1200"),
    "a table of rates": listing(
        "Symbol,Quantity,Currency,Price,Value",
        "USD,120,6000",
        "EUR,230,2300",
        "JPY,50,200000",
        "",
        "Base currency,EUR",
        "",
        "Currency,FX rate",
        "USD,0.8",
        "JPY,0.006",
    ),
    "totals in both currencies": "Symbol,Quantity,Currency,Price,Value\nAAPL,50,USD,120,6000\nTotal,,USD,,6000\n"
    "Total,,EUR,,4800\n"
    "XOM,4000,JPY,50,200000\nTotal,,JPY,,200000\nTotal,,EUR,,1200\nMSFT,10,EUR,230,2300\nTotal,,EUR,,2300\n"
    "Total,,EUR,,8300\n",
}
UNRATED = listing("Symbol,Quantity,Currency,Price,Value", "USD,120,6000", "EUR,230,2300", "JPY,50,200000")


def values_of(holdings):
    return {asset: weight * holdings.net_value for asset, weight in holdings.weights.items() if weight}


def priced(**factors):
    prices = pd.read_csv(io.StringIO(LAST_PRICES), index_col=0)
    return prices.assign(**{asset: prices[asset] * factor for asset, factor in factors.items()}).to_csv()


@pytest.mark.parametrize("form", CONVERTED)
def test_values_in_several_currencies_are_converted_as_the_file_shows(form):
    reply = read(LAST_PRICES, holdings=CONVERTED[form])
    held = reply.holdings
    assert (values_of(held), reply.warnings) == (pytest.approx(IN_EUROS), [])
    assert (held.currency, held.fx) == ("EUR", pytest.approx(RATES))
    assert held.prices == pytest.approx({"AAPL": 96, "MSFT": 230, "XOM": 0.3})
    assert [(each.currency, each.price) for each in held.instruments.values() if each.currency != "EUR"] == [
        ("USD", 120),
        ("JPY", 50),
    ]
    assert values_of(read(RETURNS.cov().to_csv(), holdings=CONVERTED[form]).holdings) == pytest.approx(IN_EUROS)


def test_a_price_file_may_be_converted_already_or_be_later():
    file = CONVERTED["a rate"]
    assert values_of(read(priced(AAPL=0.8, XOM=0.006), holdings=file).holdings) == pytest.approx(IN_EUROS)
    assert values_of(read(priced(AAPL=1.02), holdings=file).holdings)["AAPL"] == pytest.approx(4800 * 1.02)
    halfway = read(priced(AAPL=0.9), holdings=file)
    assert (values_of(halfway.holdings), warned(halfway, "own currency or in the account's")) == (
        pytest.approx(IN_EUROS),
        True,
    )


@pytest.mark.parametrize("options", [{"currency": "EUR"}, {}])
def test_currencies_with_no_rates_are_refused_until_they_are_given(options):
    fault = refusal(LAST_PRICES, holdings=UNRATED, **options)
    assert (fault.pointer, "'JPY'" in fault.detail) == ("/fx", True)
    assert refusal(LAST_PRICES, holdings=UNRATED, fx=["USD=0.8"], **options).pointer == "/fx"
    held = read(LAST_PRICES, holdings=UNRATED, fx=["USD=0.8", "jpy=0.006"], **options).holdings
    assert (values_of(held), held.currency) == (pytest.approx(IN_EUROS), "EUR")


@pytest.mark.parametrize("form", ["both values", "the converted value alone"])
def test_the_users_rates_and_currency_come_before_the_files(form):
    file = CONVERTED[form]
    assert values_of(read(LAST_PRICES, holdings=file, fx=["USD=0.9"]).holdings)["AAPL"] == pytest.approx(5400)
    in_dollars = read(LAST_PRICES, holdings=file, currency="USD").holdings
    assert (in_dollars.net_value, in_dollars.fx) == (
        pytest.approx(8300 / 0.8),
        pytest.approx({"EUR": 1.25, "JPY": 0.0075}),
    )


@pytest.mark.parametrize("pair", ["JPY", "JPY=0", "JPY=nan", "YENS=1", "JPY=-1"])
def test_a_bad_rate(pair):
    assert refusal(LAST_PRICES, holdings=UNRATED, fx=[pair]).pointer == "/fx"


def test_a_rate_that_looks_upside_down_is_named():
    assert warned(read(LAST_PRICES, holdings=UNRATED, fx=["USD=0.8", "JPY=166"]), "upside down")


@pytest.mark.parametrize(
    "file",
    [
        "Symbol,Quantity\nAAPL,50\nUSD,1000\nJPY,1000000\n",
        "Symbol,Quantity\nAAPL,50\nCash (USD),1000\nJPY cash,1000000\n",
        "Symbol,Quantity,Currency\nAAPL,50,USD\nCash,1000,USD\nCash,1000000,JPY\n",
        "Symbol,Value\nAAPL,$6000\nCash,$1000\nCash,¥1000000\nTotal,1007000\n".replace("Total,1007000\n", ""),
        "Symbol,Quantity\nAAPL,50\n\nCash balances\nCurrency,Amount\nUSD,1000\nJPY,1000000\n",
    ],
    ids=range(5),
)
def test_cash_in_two_currencies_is_never_summed_as_one(file):
    assert refusal(LAST_PRICES, holdings=file).pointer == "/fx"
    held = read(LAST_PRICES, holdings=file, fx=["JPY=0.0067"]).holdings
    assert (held.currency, held.cash_by_currency) == ("USD", {"USD": 1000, "JPY": 1_000_000})
    assert (held.cash, held.net_value) == pytest.approx((7700, 13_700))


def test_cash_that_the_list_converts_needs_no_rate():
    file = "Symbol,Quantity,Price,Value\nAAPL,50,120,6000\nUSD,1000,1,1000\nJPY,1000000,0.0067,6700\n"
    held = read(LAST_PRICES, holdings=file).holdings
    assert (held.cash, held.cash_by_currency, held.fx) == (7700, {"USD": 1000, "JPY": 1_000_000}, {"JPY": 0.0067})


@pytest.mark.parametrize("line", ["GBX,50,1000", "GBP,50,1000", "GBp,50,100000"])
def test_pence_are_a_hundredth_of_a_pound(line):
    file = f"Symbol,Quantity,Currency,Price,Value\nAAPL,50,GBP,120,6000\nXOM,2000,{line}\n"
    held = read(LAST_PRICES, holdings=file).holdings
    assert (values_of(held), held.currency) == (pytest.approx({"AAPL": 6000, "XOM": 1000}), "GBP")
    assert (held.instruments["XOM"].currency, held.instruments["XOM"].price) == ("GBX", 50)


def test_pence_in_an_account_of_another_currency():
    file = "Symbol,Quantity,Currency,Price,Value\nAAPL,50,SEK,120,6000\nXOM,2000,GBX,50,13000\n"
    held = read(LAST_PRICES, holdings=file).holdings
    assert (held.net_value, held.fx) == (pytest.approx(19_000), pytest.approx({"GBP": 13}))


def mixed_prices():
    prices = pd.read_csv(io.StringIO(LAST_PRICES), index_col=0)[["AAPL", "XOM"]]
    signed = prices.assign(AAPL="$" + prices.AAPL.astype(str), XOM="¥" + prices.XOM.astype(str))
    long = prices.rename_axis("Date").melt(ignore_index=False, var_name="Ticker", value_name="Close")
    return {
        "signs": signed.to_csv(),
        "a row of units": prices.to_csv().replace("XOM\n", "XOM\nCurrency,USD,JPY\n"),
        "long, with signs": signed.rename_axis("Date").melt(ignore_index=False, var_name="Ticker").to_csv(),
        "long, with a column": long.assign(Currency=long.Ticker.map({"AAPL": "USD", "XOM": "JPY"})).to_csv(),
    }


@pytest.mark.parametrize("form", mixed_prices())
def test_a_price_file_in_two_currencies_does_not_pass_in_silence(form):
    prices, holdings = mixed_prices()[form], "Symbol,Quantity\nAAPL,50\nXOM,4000\nCash,100\n"
    reply = read(prices)
    assert (reply.last_prices.currencies, warned(reply, "several currencies")) == ({"AAPL": "USD", "XOM": "JPY"}, True)
    assert read(prices, exclude=["XOM"]).warnings == []
    assert refusal(prices, holdings=holdings).pointer == "/fx"
    assert read(prices, holdings=holdings, fx=["JPY=0.006"]).holdings.net_value == pytest.approx(7300)


def test_one_assets_prices_may_not_change_currency():
    assert "'AAPL' are in several currencies" in refusal(mixed_prices()["signs"].replace("$", "€", 5)).detail


BOOK = """Symbol,Type,Quantity,Price,Multiplier,Value,Exchange,Expiry,Restriction,Open orders
AAPL,Common stock,50,120,1,6000,NASDAQ,,Do not sell,-5
MSFT,Equity ETF,10,230,1,2300,ARCA,,,
XOM,FUT,-2,50,100,{value},CME,20210618,hold,
Nestlé,Stock,,,,,SWX,,exclude,
Cash,,,,,1700,,,,
Total,,,,,{total},,,,
"""


@pytest.mark.parametrize(("value", "total"), [(-10_000, 0), (-10_000, 10_000), (0, 10_000), (35, 10_035)])
def test_a_futures_exposure_is_no_part_of_the_accounts_value(value, total):
    reply = read(LAST_PRICES, holdings=BOOK.format(value=value, total=total))
    held = reply.holdings
    assert (held.net_value, held.cash_weight, reply.warnings) == (10_000, 0.17, [])
    assert held.weights == pytest.approx({"AAPL": 0.6, "MSFT": 0.23, "XOM": -1, "Nestlé": 0})
    future = {
        "type": "future",
        "currency": None,
        "price": 50,
        "multiplier": 100,
        "exchange": "CME",
        "expiry": "2021-06-18",
    }
    assert (held.instruments["XOM"].model_dump(), held.instruments["MSFT"].type) == (future, "fund")
    assert (held.restrictions, held.open_orders) == (
        {"AAPL": "no_sell", "XOM": "hold", "Nestlé": "exclude"},
        {"AAPL": -5},
    )


def test_a_future_needs_its_multiplier_and_a_plain_expiry():
    file = "Symbol,Type,Quantity,Price,Value,Expiry\nAAPL,Stock,50,120,6000,\nXOM,Future,2,50,{},{}\n"
    assert "the size of a contract" in refusal(LAST_PRICES, holdings=file.format(35, "")).detail
    assert refusal(LAST_PRICES, holdings=file.format(5000, "03/06/2031")).pointer == "/holdings_date_format"
    for cell, options, expiry in [
        ("03/06/2031", {"holdings_date_format": "DD/MM/YYYY"}, "2031-06-03"),
        ("Jun 39", {}, "2039-06"),
        ("20DEC30", {}, "2030-12-20"),
        ("203106", {}, "2031-06"),
    ]:
        future = read(LAST_PRICES, holdings=file.format(5000, cell), **options).holdings.instruments["XOM"]
        assert (future.multiplier, future.expiry) == (50, expiry)


def test_a_restriction_that_is_not_known_allows_no_order():
    reply = read(LAST_PRICES, holdings="Symbol,Quantity,Restriction\nAAPL,5,Rule 144\nXOM,5,No\n")
    assert (reply.holdings.restrictions, warned(reply, "'Rule 144' was read as hold")) == ({"AAPL": "hold"}, True)


SEVERAL = {
    "a column": "Account,Symbol,Quantity\nU1,AAPL,50\nU2,AAPL,10\nU1,Cash,1000\nU2,XOM,20\nU2,Cash,50000\n",
    "named once, with totals": "Account No.,Symbol,Quantity,Value\nU1,AAPL,50,6000\n,Cash,,1000\nU1 Total,,,7000\n"
    "U2,AAPL,10,1200\n,XOM,20,1000\n,Cash,,50000\nU2 Total,,,52200\nGrand Total,,,59200\n",
    "a list for each": "Account: U1\nSymbol,Quantity\nAAPL,50\nCash,1000\n\nAccount: U2\nSymbol,Quantity\nAAPL,10\n"
    "XOM,20\nCash,50000\n",
    "titles": "Positions for all accounts\n\nIndividual ...U1\nSymbol,Quantity\nAAPL,50\nCash,1000\n\n"
    "Roth ...U2\nSymbol,Quantity\nAAPL,10\nXOM,20\nCash,50000\n",
    "cash in a summary": "Account,Cash\nU1,1000\nU2,50000\n\nAccount,Symbol,Quantity\nU1,AAPL,50\nU2,AAPL,10\n"
    "U2,XOM,20\n",
}


@pytest.mark.parametrize("form", SEVERAL)
def test_several_accounts_are_chosen_from_pooled_or_read_each_by_itself(form):
    def book(holdings):
        return holdings.quantities, holdings.cash

    file = SEVERAL[form]
    first, second = ({"AAPL": 50}, 1000), ({"AAPL": 10, "XOM": 20}, 50_000)
    assert [refusal(LAST_PRICES, holdings=file, account=name).pointer for name in (None, "U3")] == ["/account"] * 2
    chosen = read(LAST_PRICES, holdings=file, account="U1")
    assert (book(chosen.holdings), chosen.warnings, len(chosen.other_files[0].table.accounts)) == (first, [], 2)
    assert book(read(LAST_PRICES, holdings=file, pool_accounts=True).holdings) == ({"AAPL": 60, "XOM": 20}, 51_000)
    each = read(LAST_PRICES, holdings=file, each_account=True)
    assert ([book(account.holdings) for account in each.accounts], each.holdings) == ([first, second], None)


def test_the_option_only_names_the_account_of_a_file_that_has_one_or_none():
    assert read(LAST_PRICES, holdings="Symbol,Quantity\nAAPL,5\n", account="U9").warnings == []
    reply = read(LAST_PRICES, holdings="Account,Symbol,Quantity\nU1,AAPL,5\n", account="U9")
    assert (reply.holdings.quantities, warned(reply, "'U1', and not of 'U9'")) == ({"AAPL": 5}, True)


def test_a_line_of_no_account_is_given_to_none():
    fault = refusal(LAST_PRICES, holdings=SEVERAL["a column"] + ",Cash,5\n", account="U2")
    assert "line 7 names no account" in fault.detail


def test_one_bad_account_stops_no_other():
    good = "".join(f"A{k},AAPL,{k},EUR\nA{k},Cash,100,EUR\n" for k in range(1, 300))
    bad = "B1,AAPL,,USD\nB2,AAPL,5,USD\nB2,Cash,9,JPY\nB3,AAPL,-5,USD\nB4,AAPL,ten,USD\nB5,AAPL,1,USD\nB5,IBM,1,USD\n"
    file = f"Account,Symbol,Quantity,Currency\n{bad}{good}"
    reply = read(LAST_PRICES, holdings=file, each_account=True)
    assert [len(account.errors) for account in reply.accounts[:5]] == [1, 1, 1, 1, 0]
    assert ("'IBM'" in reply.accounts[4].warnings[0], reply.warnings) == (True, [])
    assert [account.holdings.net_value for account in reply.accounts[5:]] == [120 * k + 100 for k in range(1, 300)]
    assert read(LAST_PRICES, holdings=file, account="A7").holdings.quantities == {"AAPL": 7}
