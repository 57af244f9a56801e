"""One account, as unlike brokers might export it. The numbers are made up; the shapes follow real exports."""

import pandas as pd
import pytest

from tests.support.files import LAST_PRICES, RETURNS, read, refusal, warned, workbook

# At the last prices: 6,000 + 2,300 + 1,000, and 700 in cash.
VALUES = {"AAPL": 6000, "MSFT": 2300, "XOM": 1000}
QUANTITIES = {"AAPL": 50, "MSFT": 10, "XOM": 20}
COVARIANCE = RETURNS.cov().to_csv()

COLUMNS = {
    "a cost beside the price, and a value with no name": "titre;code;quantité;Prix de revient;Cours;Montant\n"
    "Apple;AAPL;50;100,00;120,00;6000,00\nMicrosoft;MSFT;10;250,00;230,00;2300,00\nExxon;XOM;20;45,00;50,00;1000,00\n",
    "a cost that multiplies too": "symbol,qty,entryPx,lastPx,invested,amount\n"
    "AAPL,50,100,120,5000,6000\nMSFT,10,250,230,2500,2300\nXOM,20,45,50,900,1000\n",
    "two prices of unknown meaning": "Symbol,Quantity,Price A,Price B,Market Value\n"
    "AAPL,50,100,120,6000\nMSFT,10,250,230,2300\nXOM,20,45,50,1000\n",
    "Hungarian, with a gain": "Eszköz;Darab;Átlagár;Árfolyam;Bekerülés;Érték;Eredmény\n"
    "AAPL;50;100,5;120,00;5025;6000;975\nMSFT;10;250,5;230,00;2505;2300;-205\nXOM;20;45,5;50,00;910;1000;90\n",
    "Finnish": "Nimi\tTunnus\tValuutta\tMäärä\tKeskikurssi\tTänään %\tViimeisin\tLainoitusarvo\tMarkkina-arvo\n"
    "Apple\tAAPL\tEUR\t50\t99,1\t0,5\t120,00\t4 800,00\t6 000,00\n"
    "Microsoft\tMSFT\tEUR\t10\t240,3\t-1,2\t230,00\t1 610,00\t2 300,00\n"
    "Exxon\tXOM\tEUR\t20\t41,7\t0,1\t50,00\t600,00\t1 000,00\n",
    "Norwegian, with no price": "Navn;Ticker;Beholdning;GAV;Markedsverdi\nApple;AAPL;50;99,10;6000,00\n"
    "Microsoft;MSFT;10;240,30;2300,00\nExxon;XOM;20;41,70;1000,00\n",
    "Japanese": "銘柄コード,銘柄名,保有数量[株],平均取得価額[円],現在値[円],時価評価額[円],評価損益[円]\n"
    'AAPL,アップル,50,100,120,"6,000","1,000"\nMSFT,マイクロソフト,10,250,230,"2,300",-200\nXOM,エクソン,20,45.5,50,"1,000",90\n',
    "values at two dates": "Ticker;Stück;Kurs;Wert 01.01.2021;Wert 03.03.2021\n"
    "AAPL;50;120,00;5.900,00;6.000,00\nMSFT;10;230,00;2.350,00;2.300,00\nXOM;20;50,00;990,00;1.000,00\n",
    "everything at two dates": "Symbol,Opening Qty,Opening Price,Opening Value,Closing Qty,Closing Price,"
    "Closing Value\n"
    "AAPL,40,110,4400,50,120,6000\nMSFT,10,235,2350,10,230,2300\nXOM,25,49,1225,20,50,1000\n",
    "a date of purchase": "Symbol,Date,Qty,Cost/Share,Last,Value\nAAPL,2020-01-03,30,80,120,3600\n"
    "AAPL,2020-06-01,20,90,120,2400\nMSFT,2019-03-04,10,100,230,2300\nXOM,2020-02-02,20,60,50,1000\n",
    "a date of trade, and quotes": "Symbol,Current Price,Date,Time,Change,Open,High,Low,Volume,Trade Date,"
    "Purchase Price,"
    "Quantity,Commission,Transaction Type\n"
    "AAPL,120,2021/03/03,16:00 EST,1.5,119,121,118,88000000,20200103,80,50,1,BUY\n"
    "MSFT,230,2021/03/03,16:00 EST,-2,231,233,229,31000000,20190304,100,10,,BUY\n"
    "XOM,50,2021/03/03,16:02 EST,0.2,49.5,51,49,22000000,,60,20,,\n",
    "lined up with spaces": "Holdings at 3 March 2021\n\n"
    "Symbol  Name               Quantity   Last Price   Market Value\n"
    "------  -----------------  --------   ----------   ------------\n"
    "AAPL    Apple Inc                50       120.00       6,000.00\n"
    "MSFT    Microsoft, Corp          10       230.00       2,300.00\n"
    "XOM     Exxon Mobil Corp         20        50.00       1,000.00\n",
}
LOTS = {
    "marked by words": "Symbol,Level,Qty,Price\nAAPL,Position,50,120\nAAPL,Tax lot,30,120\nAAPL,Tax lot,20,120\n"
    "MSFT,Position,10,230\nMSFT,Tax lot,10,230\nXOM,Position,20,50\n",
    "marked in another language, after their sum": "Ticker;Ebene;Stück;Kurs\nAAPL;Einzeln;30;120\n"
    "AAPL;Einzeln;20;120\n"
    "AAPL;Bestand;50;120\nMSFT;Einzeln;10;230\nMSFT;Bestand;10;230\nXOM;Einzeln;20;50\nXOM;Bestand;20;50\n",
    "all the sums first": "Symbol,Qty,Value,Kind\nAAPL,50,6000,S\nMSFT,10,2300,S\nXOM,20,1000,S\n"
    "AAPL,45,5400,L\nAAPL,5,600,L\nXOM,20,1000,L\n",
    "marked by a date": "Symbol,Acquired,Qty,Value\nAAPL,,50,6000\nAAPL,01/02/2020,30,3600\nAAPL,03/04/2020,20,2400\n"
    "MSFT,05/06/2019,10,2300\nXOM,,20,1000\nXOM,05/06/2019,20,1000\n",
    "not marked at all": "Symbol,Qty\nAAPL,50\nAAPL,30\nAAPL,20\nMSFT,10\nMSFT,10\nXOM,20\nXOM,5\nXOM,15\n",
    "one lot each, and a total": "Symbol,Qty,Value\nAAPL,50,6000\nAAPL,50,6000\nMSFT,10,2300\nMSFT,10,2300\n"
    "XOM,20,1000\nXOM,20,1000\nTotal,,9300\n",
    "two equal lots, and a total": "Symbol,Qty,Value\nAAPL,25,3000\nAAPL,25,3000\nMSFT,5,1150\nMSFT,5,1150\n"
    "XOM,20,1000\nTotal,,9300\n",
    "below, with no name": "Symbol,Acquired,Qty,Price,Value\nAAPL,,50,120,6000\n,2020-01-02,30,120,3600\n"
    ",2020-03-04,20,120,2400\nMSFT,,10,230,2300\n,2019-05-06,10,230,2300\nXOM,,20,50,1000\n,,,,9300\n",
    "below, with a word": "Titel;Stück;Kurs;Wert\nAAPL;50;120;6000\nKauf 02.01.2020;30;120;3600\n"
    "Kauf 04.03.2020;20;120;2400\n"
    "MSFT;10;230;2300\nErster Posten;4;230;920\nZweiter Posten;6;230;1380\nXOM;20;50;1000\n",
    "below a heading": "Symbol,Qty,Value\nAAPL,,\n02 Jan 2020,30,3600\n04 Mar 2020,20,2400\nMSFT,10,2300\n"
    "XOM,20,1000\n",
    "with a sum of the whole column": "Symbol,Level,Qty,Value\nAAPL,S,50,6000\nAAPL,L,30,3600\nAAPL,L,20,2400\n"
    "MSFT,S,10,2300\nXOM.,S,20,1000\nXOM,L,20,1000\nTotal,,150,16300\n",
    "with commas that the last prices explain": 'Symbol,Qty,Value\nAAPL,30,"3,600"\nAAPL,20,"2,400"\nMSFT,10,"2,300"\n'
    'XOM,20,"1,000"\n',
    "each with its total": "Symbol,Qty,Value\nAAPL,30,3600\nAAPL,20,2400\nAAPL Total,50,6000\nMSFT,10,2300\n"
    "MSFT Total,10,2300\nXOM,20,1000\nXOM Total,20,1000\nGrand Total,80,9300\n",
}
LIST = "Symbol,Name,Quantity,Price,Value\nAAPL,Apple,50,120,6000\nMSFT,Microsoft,10,230,2300\nXOM,Exxon,20,50,1000\n"
HEADER, *ROWS = LIST.splitlines(keepends=True)
TABLES = {
    "twice, in another order": f"By name\n{LIST}\nBy size\n{HEADER}{''.join(reversed(ROWS))}",
    "twice, with its total": f"{LIST}Total,,,,9300\n\n{LIST}Total,,,,9300\n",
    "twice, under one header": LIST + "".join(ROWS),
    "twice, with other columns": f"{LIST}\nTicker,Sector,Shares,Market Value\nAAPL,IT,50,6000\nMSFT,IT,10,2300\n"
    f"XOM,Oil,20,1000\n",
    "on two pages": f"Page 1\n{HEADER}{ROWS[0]}{ROWS[1]}\nPage 2\n{HEADER}{ROWS[2]}Total,,,,9300\n",
    "two lists with other columns": f"Stocks\n{HEADER}{ROWS[0]}{ROWS[1]}\nFunds\nFund,Units,NAV,Market Value\n"
    f"XOM,20,50,1000\n",
    "subtotals above their lines": f"{HEADER}Tekniikka,,,,8300\n{ROWS[0]}{ROWS[1]}Energia,,,,1000\n{ROWS[2]}",
    "subtotals in an unknown language": f"{HEADER}{ROWS[0]}{ROWS[1]}Razem IT,,,,8300\n{ROWS[2]}Razem ropa,,,,1000\n"
    f"Ogółem,,,,9300\n",
    "after trades": f"Trade Date,Action,Symbol,Quantity,Price,Value\n2021-01-04,Sell,AAPL,5,110,550\n\n{LIST}",
    "a title with the words of a header": f"Portfolio value, by symbol, with price and quantity\n\n{LIST}",
}
WITH_CASH = {
    "a report below": f"{LIST}\nCash Report\nStarting cash,100\nDeposits,600\nEnding cash,700\n",
    "a table below": f"{LIST}\nCash balances\nCurrency,Balance\nUSD,700\n",
    "a table with its own word": f"{LIST}\nCash account\nItem,Amount\nOpening balance,100.00\nInterest,600.00\n"
    f"Closing balance,700.00\n",
    "a summary above": f"Account,Net Account Value,Cash Balance,Total Gain $\nBrokerage -1234,10000,700,55\n\n{LIST}",
    "details above": f'Client name:,A Saver\nClient number:,1234567\nStock value:,"£9,300.00"\nTotal cash:,£700.00\n'
    f'Amount available to invest:,£650.00\nTotal value:,"£10,000.00"\n\n{LIST}Totals,,,,9300\n',
    "German, below": LIST.replace(",", ";") + "\nKonten\nKontoart;Saldo;Währung\nVerrechnungskonto;700,00;EUR\n",
    "a total that includes it": f"Cash:,700\n\n{LIST}Total,,,,10000\n",
    "sections": "Statement,Header,Field Name,Field Value\nStatement,Data,Period,March 2021\n"
    "Account Information,Header,Field Name,Field Value\nAccount Information,Data,Account,U1234567\n"
    "Account Information,Data,Base Currency,USD\n"
    "Net Asset Value,Header,Asset Class,Prior Total,Current Long,Current Short,Current Total,Change\n"
    "Net Asset Value,Data,Cash ,100,700,0,700,600\nNet Asset Value,Data,Stock,9000,9300,0,9300,300\n"
    "Net Asset Value,Data,Total,9100,10000,0,10000,900\n"
    "Performance,Header,Asset Category,Symbol,Prior Quantity,Current Quantity,Prior Price,Current Price,P/L Total\n"
    "Performance,Data,Stocks,AAPL,45,50,110,120,500\nPerformance,Data,Stocks,Nestlé,5,0,1200,--,20\n"
    "Performance,Data,Forex,USD,100,700,1,1,0\n"
    "Cash Report,Header,Currency Summary,Currency,Total,Securities,Futures,Month to Date\n"
    "Cash Report,Data,Starting Cash,Base Currency Summary,100,100,0,\n"
    "Cash Report,Data,Deposits,Base Currency Summary,600,600,0,600\n"
    "Cash Report,Data,Ending Cash,Base Currency Summary,700,700,0,\n"
    "Cash Report,Data,Ending Settled Cash,Base Currency Summary,650,650,0,\n"
    "Open Positions,Header,DataDiscriminator,Asset Category,Currency,Symbol,Open,Quantity,Mult,Cost Price,"
    "Cost Basis,Close Price,Value,Code\n"
    "Open Positions,Data,Summary,Stocks,USD,AAPL,-,50,1,100,5000,120,6000,\n"
    'Open Positions,Data,Lot,Stocks,USD,AAPL,"2020-07-07, 15:39:46",50,,100,5000,120,6000,ST\n'
    "Open Positions,Data,Summary,Stocks,USD,MSFT,-,10,1,200,2000,230,2300,\n"
    "Open Positions,Data,Summary,Stocks,USD,XOM,-,20,1,60,1200,50,1000,\n"
    "Open Positions,Total,,Stocks,USD,,,,,,8200,,9300,\n"
    "Trades,Header,DataDiscriminator,Currency,Symbol,Date/Time,Quantity,T. Price,C. Price,Proceeds,Basis\n"
    'Trades,Data,Order,USD,AAPL,"2021-03-01, 10:00:00",5,118,120,-590,590\n'
    "Dividends,Header,Currency,Date,Description,Amount\nDividends,Data,USD,2021-03-01,XOM Cash Dividend,17.4\n"
    "Dividends,Data,Total,,,17.4\n"
    "Codes,Header,Code,Meaning\nCodes,Data,ST,Short term\n",
    "another sheet": workbook(
        Positions=pd.Series(QUANTITIES, name="Quantity").rename_axis("Symbol"),
        Balances=pd.Series({"Cash": 700}, name="Amount").rename_axis("Item"),
    ),
    "a deposit": f"{LIST}QBANK,Bank Deposit Program,700,1.00,700\n",
    "a savings account with no quantity": f"{LIST},Tagesgeldkonto,,,700\n",
    "a total of cash": f"{LIST}USD,Dollars,300,1,300\nVMMXX,Prime Money Market Fund,400,1,400\nTotal cash,,,,700\n"
    f"Total,,,,10000\n",
}


def held(file, prices=LAST_PRICES, **options):
    reply = read(prices, holdings=file, **options)
    values = {asset: weight * reply.holdings.net_value for asset, weight in reply.holdings.weights.items() if weight}
    return reply, values


def other_warnings(reply):
    return [warning for warning in reply.warning_messages if warning.code != "lines_added_up"]


@pytest.mark.parametrize("form", COLUMNS | LOTS | TABLES)
def test_positions(form):
    reply, values = held((COLUMNS | LOTS | TABLES)[form])
    assert (values, reply.holdings.quantities) == (pytest.approx(VALUES), pytest.approx(QUANTITIES))
    assert (reply.holdings.net_value, other_warnings(reply)) == (pytest.approx(9300), [])


@pytest.mark.parametrize("form", COLUMNS)
def test_the_columns_are_found_with_no_prices_to_compare(form):
    assert held(COLUMNS[form], COVARIANCE)[1] == pytest.approx(VALUES)


@pytest.mark.parametrize("form", WITH_CASH)
def test_cash(form):
    reply, values = held(WITH_CASH[form])
    assert (values, reply.holdings.cash) == (pytest.approx(VALUES), pytest.approx(700))
    assert (reply.holdings.net_value, reply.warnings) == (pytest.approx(10_000), [])
    assert any(note.startswith("Read as cash") for note in reply.other_files[0].notes)


@pytest.mark.parametrize(
    "header",
    [
        "Symbol,Qty Available,Qty Pledged,Avg. cost",
        "Symbol,Verfügbare Stückzahl,Gesperrt,Einstandskurs",
        "Symbol,Shares Owned,Loaned,Price Paid",
    ],
)
def test_the_only_quantity_may_have_a_qualifier(header):
    assert held(f"{header}\nAAPL,50,0,99\nMSFT,10,0,240\nXOM,20,0,41\n")[1] == pytest.approx(VALUES)


@pytest.mark.parametrize("header", ["GAV,Outlay", "Face value,Buchwert"])
def test_columns_that_may_be_a_cost_do_not_replace_the_last_prices(header):
    file = f"Symbol,Quantity,{header}\nAAPL,50,110,5500\nMSFT,10,220,2200\nXOM,20,25,500\n"
    reply, values = held(file)
    assert (values, reply.warnings) == (pytest.approx(VALUES), [])


def test_cash_as_the_type_of_an_account_makes_no_line_cash():
    reply = read(holdings="Symbol,Value,Type\nAAPL,600,Cash\nXOM,400,Cash\n")
    assert (reply.holdings.weights, reply.holdings.cash) == ({"AAPL": 0.6, "XOM": 0.4}, None)


def test_a_unit_worth_one_is_cash_in_any_language_unless_the_user_says_not():
    file = f"{LIST}X1,Lekötött betét,700,1.00,700\n"
    reply, _ = held(file)
    assert (reply.holdings.cash, warned(reply, "'X1' was read as cash", "holdings_rows")) == (700, True)
    assert [each.name for each in held(file, holdings_rows=["position=X1"])[0].holdings.unknown] == ["X1"]


def test_money_that_was_not_used_is_named_and_can_be_called_cash():
    file = f"{LIST}\nPénzszámla\nTétel,Összeg\nNyitó,100\nZáró,700\n"
    reply, _ = held(file)
    assert (reply.holdings.cash, warned(reply, "line 8 to 9 ('Pénzszámla')", "holdings_rows")) == (None, True)
    reply, _ = held(file, holdings_rows=["cash=9", "ignore=Nyitó"])
    assert (reply.holdings.cash, reply.warnings) == (700, [])


def test_cash_in_two_places_is_not_added_in_silence():
    reply, _ = held(f"{LIST}VMMXX,Money Market Fund,400,1,400\n\nCash balance:,300\n")
    assert (reply.holdings.cash, warned(reply, "'Cash balance:'", "not used")) == (400, True)


@pytest.mark.parametrize("kind", [None, "quantities", "values"])
def test_the_kind_keeps_cash_and_a_bills_value(kind):
    reply, _ = held(f"{LIST}T-BILL,Treasury bill,1000,99.5,995\nCash,,,,705\n", holdings_kind=kind)
    assert (reply.holdings.cash, reply.holdings.net_value) == (705, pytest.approx(11_000))


@pytest.mark.parametrize(
    ("file", "pointer", "cause", "way_out"),
    [
        (
            f"{LIST}Cash,,,,700\nTotal,,,,12000\n",
            "rows",
            "is 12,000.00, but the lines add up to 10,000.00",
            ["ignore=6"],
        ),
        (f"{LIST}Total,,,,7000\n", "rows", "is 7,000.00, but the lines add up to 9,300.00", ["ignore=Total"]),
        (
            LOTS["one lot each, and a total"].partition("Total")[0],
            "rows",
            "may be its lots",
            ["ignore=3", "ignore=5", "ignore=7"],
        ),
        (f"{LIST}\n{LIST.replace('50,120,6000', '40,120,4800')}", "header_row", "both hold", 1),
        ("Papír,A,B\nAAPL,50,7\nMSFT,10,8\nXOM,20,9\n", "columns", "'A' (2), 'B' (3)", ["quantity=A"]),
        ("Symbol,Free Qty,Pledged Qty\nAAPL,50,7\nMSFT,10,8\nXOM,20,9\n", "columns", "the quantity", ["quantity=2"]),
    ],
    ids=range(6),
)
def test_what_does_not_add_up_is_refused_with_a_way_out_that_works(file, pointer, cause, way_out):
    fault = refusal(LAST_PRICES, holdings=file)
    assert (fault.pointer, cause in fault.detail) == (f"/holdings_{pointer}", True), fault
    assert held(file, **{f"holdings_{pointer}": way_out})[1] == pytest.approx(VALUES)


@pytest.mark.parametrize(
    ("file", "words"),
    [
        (f"{LIST}Total,,,,10000\n", "is 10,000.00, but the lines add up to 9,300.00"),  # the cash may be given apart
        (f"{LIST}Cash,,,,700\nTotal,,,,10012.50\n", "is 10,012.50, but the lines add up to 10,000.00"),
        (f"Net account value:,15000\n\n{LIST}Cash,,,,700\n", "is 15,000.00, but the lines add up to 10,000.00"),
        (LIST.replace("10,230", "10,200"), "'MSFT' on line 3 (10 times 200 against 2,300.00)"),
    ],
    ids=range(4),
)
def test_a_lesser_disagreement_is_named(file, words):
    reply, values = held(file)
    assert (values, warned(reply, words)) == (pytest.approx(VALUES), True), reply.warnings


@pytest.mark.parametrize(
    "file",
    [
        "Top holdings, by weight, in % of the fund\nTicker,Weight\nAAPL,0.6\nMSFT,0.3\nXOM,0.1\n",
        "Index,Weights as of March\nName,Value of the index\n\nKürzel,Gewichtung\nAAPL,60%\nMSFT,30%\nXOM,10%\n",
        "Ticker,Weight\nAAPL,60%,100%\nMSFT,30%\nXOM,10%\n",
        "Ticker,Share of index,,,\nAAPL,0.6,,Total,1\nMSFT,0.3,,Count,3\nXOM,0.1,,,\n",
        "Ticker,Osuus,Check\nAAPL,60.5,\nMSFT,30.25,\nXOM,10.083333,100.83\n",
        "Ticker,Weight (%),,100\nAAPL,60,,\nMSFT,30,,\nXOM,10,,\n",
        "Ticker,Weight,Total weight\nAAPL,60%,100%\nMSFT,30%,\nXOM,10%,\n",
        "Ticker,Currency,Market Value,Weight (%)\nAAPL,USD,600,60\nMSFT,EUR,250,30\nXOM,JPY,15000,10\n",
    ],
    ids=range(8),
)
def test_a_benchmark_among_titles_and_check_sums(file):
    assert read(LAST_PRICES, benchmark=file).benchmark == pytest.approx({"AAPL": 0.6, "MSFT": 0.3, "XOM": 0.1})


@pytest.mark.parametrize("header", ["Fund,Ticker,Security Name,Weight", "Rahasto,Tunnus,Yhtiö,Weight"])
def test_a_line_with_no_ticker_goes_by_its_own_name(header):
    file = f"{header}\nWORLD,AAPL,Apple,60%\nWORLD,MSFT,Microsoft,30%\nWORLD,-,Acme rights,6%\nWORLD,,Zenith notes,4%\n"
    assert warned(read(LAST_PRICES, benchmark=file), "10.00% of the benchmark", "'Acme rights', 'Zenith notes'")


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Name", "Exxon Mobil", "Xomox Mining"),
        ("ISIN", "US0000000001", "AU0000000002"),
        ("Yhtiö", "Exxon Mobil", "Xomox Mining"),
    ],
)
def test_one_ticker_with_two_names_or_identifiers_is_two_assets(header, first, second):
    file = f"Ticker,{header},Weight\nAAPL,Apple,60%\nXOM,{first},15%\nXOM,{second},25%\n"
    fault = refusal(LAST_PRICES, benchmark=file)
    assert (fault.pointer, f"'{first}' on line 3, '{second}' on line 4" in fault.detail) == ("/symbols", True)
    reply = read(LAST_PRICES, benchmark=file, symbols=[f"XOM={first}"])
    assert reply.benchmark == pytest.approx({"AAPL": 0.8, "XOM": 0.2})
    assert warned(reply, f"XOM ({second})")


def test_the_price_tells_which_of_two_securities_is_the_asset():
    reply, values = held(f"{LIST}XOM,Xomox Mining,1000,0.7,700\n")
    assert (values, reply.holdings.unknown[0].name) == (pytest.approx(VALUES), "XOM (Xomox Mining)")
    assert warned(reply, "going by its price, the one on line 4")
