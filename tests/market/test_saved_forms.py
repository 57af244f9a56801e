"""A history as people save it gives what the clean file gives."""

import gzip

import numpy as np
import pandas as pd
import pytest

from tests.support.files import PRICES, RETURNS, SMALL, assert_covariance, read, workbook, zipped

CLEAN = SMALL.to_csv()
HEADER, BODY = CLEAN.split("\n", 1)
LINES = CLEAN.splitlines(keepends=True)
LONG = SMALL.stack().rename("Close").rename_axis(["Date", "Ticker"]).reset_index()
QUOTES = pd.concat(
    {"Open": SMALL + 1, "Close": SMALL + 2, "Adj Close": SMALL, "Volume": SMALL * 0 + 1000},
    axis=1,
    names=["Price", "Ticker"],
)


def spelt(frame, spell, sep=","):
    return frame.map(spell).to_csv(sep=sep)


def continental(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


def flattened(pattern):
    return QUOTES.set_axis([pattern.format(field=field, name=name) for field, name in QUOTES], axis=1).to_csv()


PRICE_FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    **{repr(end): CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n")},
    **{repr(sep): SMALL.to_csv(sep=sep) for sep in ";\t|"},
    "gzip": gzip.compress(CLEAN.encode()),
    "zip": zipped({"prices.csv": CLEAN}),
    "workbook": workbook(Sheet1=SMALL),
    "workbook of text": workbook(Sheet1=SMALL.map(continental).set_axis(SMALL.index.strftime("%d.%m.%Y"))),
    "workbook with notes": workbook(About=pd.DataFrame({"note": ["Closing prices", "From a vendor"]}), Data=SMALL),
    "sep line": "sep=;\n" + SMALL.to_csv(sep=";"),
    "quoted": SMALL.to_csv(quoting=1),
    "padded": CLEAN.replace(",", " , "),
    "decimal commas": SMALL.to_csv(sep=";", decimal=","),
    "decimal commas in quotes": SMALL.to_csv(decimal=","),
    "decimal commas under titles": "Kurse, täglich\nQuelle, Börse\nStand, heute\n" + SMALL.to_csv(sep=";", decimal=","),
    "thousands points": spelt(SMALL, continental, ";"),
    "euros": spelt(SMALL, lambda v: continental(v) + "\u00a0€", ";").encode("cp1252"),
    "dollars": spelt(SMALL, "${:,.2f}".format),
    "accounting": spelt(SMALL, " $ {:,.2f} ".format),
    "currency codes": spelt(SMALL, "USD {:.2f}".format),
    "apostrophes": spelt(SMALL, lambda v: f"{v:,.2f}".replace(",", "'"), ";"),
    "thin spaces": spelt(SMALL, lambda v: continental(v).replace(".", "\u202f"), ";"),
    "three decimals": spelt(SMALL / 10, "{:.3f}".format, "\t"),
    "three decimal commas": spelt(SMALL / 10, lambda v: f"{v:.3f}".replace(".", ","), ";"),
    "whole cents": spelt(SMALL, lambda v: f"{round(100 * v)}"),
    "whole cents with commas": spelt(SMALL, lambda v: f"{round(100 * v):,}"),
    "exponents": spelt(SMALL, "{:.8E}".format),
    "pennies": (SMALL / 1e5).to_csv(),
    "rebased to 1": (SMALL / SMALL.iloc[0]).to_csv(),
    "title": f"Prices\nAs of,2021-03-02\nRows,40\n\n{CLEAN}",
    "date above": f"2021-03-02\nDate,2021-03-02\n{CLEAN}",
    "commented header": f"# exported, today\n# {CLEAN}",
    "units row": f"{HEADER}\n,USD,USD,USD,USD\n{BODY}",
    "names above": f"Name,Apple,Microsoft,Exxon,Nestle SA\n{CLEAN}",
    "names below": f"{HEADER}\n,Apple,Microsoft,Exxon,Nestle SA\n{BODY}",
    "merged groups above": f",Tech,,Other,\n{CLEAN}",
    "field below": f"{HEADER.replace('Date', '')}\nDates,PX_LAST,PX_LAST,PX_LAST,PX_LAST\n{BODY}",
    "footer": CLEAN + '\nAverage,1,2,3,4\nSource: a vendor, 2021\n"Past performance, it says,\nis no guide, ever."\n',
    "header on each page": "".join([*LINES[:20], LINES[0], *LINES[20:]]),
    "a row twice": CLEAN + LINES[5],
    "newest first": SMALL[::-1].to_csv(),
    "each line in one cell": "".join(f'"{line.strip()}"\n' for line in LINES),
    "dates last": SMALL.assign(Date=SMALL.index).to_csv(index=False),
    "row numbers": SMALL.reset_index().to_csv(),
    "row numbers from 1": SMALL.reset_index().set_axis(range(1, 41)).to_csv(index_label="#"),
    "R row names": CLEAN.removeprefix("Date,"),
    "remarks": SMALL.assign(Notes=["ex dividend"] + [""] * 39, Year=2021).to_csv(),
    "empty holidays": SMALL.asfreq("D").to_csv(na_rep="#N/A"),
    "dates across": SMALL.T.to_csv(),
    "long": LONG.to_csv(index=False),
    "long by ticker": LONG.sort_values("Ticker")[["Ticker", "Date", "Close"]].to_csv(sep=";", decimal=","),
    "long with any names": LONG.set_axis(["when", "what", "level"], axis=1).to_csv(index=False),
    "long quotes": LONG.assign(Open=1.5, Volume=100, Currency="USD").to_csv(index=False),
    "long, one ticker in lower case": LONG.to_csv(index=False).replace("AAPL", "aapl", 1),
    "long across time zones": LONG.assign(
        Date=LONG.Date.astype(str) + np.where(LONG.Ticker == "XOM", " 00:00:00+09:00", " 00:00:00-05:00")
    ).to_csv(index=False),
    "fields over tickers": QUOTES.to_csv(),
    "tickers over fields": QUOTES.swaplevel(axis=1).sort_index(axis=1).to_csv(),
    "merged fields over tickers": workbook(Sheet1=QUOTES),
    "merged tickers over fields": workbook(Sheet1=QUOTES.swaplevel(axis=1).sort_index(axis=1)),
    **{p: flattened(p) for p in ("{name}.{field}", "{field}_{name}", "{name} ({field})", "('{field}', '{name}')")},
}
DATE_SPELLINGS = [
    *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%Y", "%Y/%m/%d", "%Y.%m.%d", "%Y%m%d", "%d/%m/%y", "%m/%d/%y"),
    *("%y-%m-%d", "%d.%m.%y", "%d-%b-%y", "%d %B %Y", "%b %d, %Y", "%A, %B %d, %Y", "%d%b%Y", "%Y-%b-%d"),
    *("%Y-%m-%dT16:00:00Z", "%Y-%m-%d 00:00:00-05:00", "%m/%d/%Y 4:00:00 PM", "%Y年%m月%d日", "%a %d/%m/%Y"),
]
RETURN_FORMS = {
    "fractions": RETURNS.to_csv(),
    "an empty first row": SMALL.pct_change().to_csv(),
    "percent": (100 * RETURNS).to_csv(),
    "percent signs": spelt(RETURNS, "{:.10%}".format),
    "percent signs and commas": spelt(RETURNS, lambda v: f"{100 * v:+.10f} %".replace(".", ","), ";"),
    "brackets": spelt(RETURNS, lambda v: f"({-v:.10%})" if v < 0 else f"{v:.10%}"),
    "true minus signs": RETURNS.to_csv(date_format="%Y/%m/%d").replace("-", "\u2212"),
    "log returns": "Daily log returns\n" + np.log1p(RETURNS).to_csv(),
    "long": RETURNS.stack().rename("ret").rename_axis(["date", "symbol"]).to_csv(),
    "workbook": workbook(Sheet1=RETURNS),
}


@pytest.mark.parametrize("form", PRICE_FORMS)
def test_prices(form):
    reply = read(PRICE_FORMS[form])
    assert_covariance(reply, RETURNS.cov() * 252)
    assert (reply.files[0].kind, reply.period, reply.warnings) == ("prices", "daily", [])


@pytest.mark.parametrize("form", RETURN_FORMS)
def test_returns(form):
    reply = read(RETURN_FORMS[form])
    assert_covariance(reply, RETURNS.cov() * 252)
    np.testing.assert_allclose(reply.expected_returns, RETURNS.mean() * 252, rtol=1e-7)


@pytest.mark.parametrize("pattern", DATE_SPELLINGS)
def test_date_spellings(pattern):
    reply = read(SMALL[::-1].to_csv(date_format=pattern), include_history=True)
    assert reply.history.dates == list(SMALL.index.strftime("%Y-%m-%d"))


@pytest.mark.parametrize("header", ["Date", "", "Stichwert"])
@pytest.mark.parametrize(("origin", "unit"), [("1899-12-30", "D"), ("1970", "s"), ("1970", "ms")])
def test_dates_as_numbers(origin, unit, header):
    numbers = (SMALL.index - pd.Timestamp(origin)) // pd.Timedelta(1, unit)
    reply = read(SMALL.set_axis(numbers).to_csv(index_label=header))
    assert (reply.start, reply.end, reply.assets) == ("2021-01-04", "2021-03-02", list(SMALL))


@pytest.mark.parametrize("pattern", ["%Y%m", "%Y-%m", "%m/%Y", "%b-%y", "%B %Y", "%YM%m", "%Y.%m", "01/%m/%Y"])
def test_months(pattern):
    monthly = PRICES.resample("ME").last()
    reply = read(monthly.to_csv(date_format=pattern))
    assert_covariance(reply, monthly.pct_change().cov() * 12)
    assert (reply.start[:7], reply.period) == ("2021-01", "monthly")


def test_months_in_other_languages():
    reply = read(
        "Datum;A\n31. Mär 2021;10\n30 avr. 2021;11\n31 de mayo de 2021;10,5\n30-giu-21;12\n", include_history=True
    )
    assert reply.history.dates == ["2021-03-31", "2021-04-30", "2021-05-31", "2021-06-30"]


@pytest.mark.parametrize(
    "names",
    [
        ["LOW", "OPEN", "NAV", "X"],
        ["DAY", "DT", "DATA", "TIME"],
        ["NA", "NAN", "TRUE", "NULL"],
        ["MAX", "SUM", "SYM", "UNIT"],
        ["7203", "6758", "0005", "600519"],
        ["USD", "EUR", "GBP", "JPY"],
        ["Low Vol", "High Yield", "Value", "Min Vol"],
        ["UST 2.5% 2030", "Gold Price", "S&P 500", "Fund, Inc."],
        ["=1+1", "<script>", "+A", "#1"],
    ],
)
@pytest.mark.parametrize("corner", ["Date", ""])
def test_names_that_look_like_something_else(names, corner):
    frame = (SMALL * 30).set_axis(names, axis=1)
    assert_covariance(read(frame.to_csv(index_label=corner)), frame.pct_change().cov() * 252)


def test_one_tickers_quotes_are_one_asset():
    quotes = QUOTES.xs("AAPL", axis=1, level=1)[::-1]
    reply = read(quotes.to_csv(), name="exports/AAPL.csv")
    assert_covariance(reply, RETURNS[["AAPL"]].cov() * 252)
    assert reply.files[0].field == "Adj Close"
    assert_covariance(
        read(quotes.to_csv(), name="AAPL.csv", field="open"), (SMALL[["AAPL"]] + 1).pct_change().cov() * 252
    )
    assert read(quotes.assign(Symbol="MSFT").to_csv()).assets == ["MSFT"]


def test_stacked_tables_give_the_first_and_say_so():
    monthly = (100 * PRICES.resample("ME").last().pct_change().dropna()).iloc[:, :3].rename_axis("")
    with_code = monthly.copy()
    with_code.iloc[0, 0] = -99.99
    names = ",".join(monthly)
    text = (
        f"Made from a database.\n\n{with_code.to_csv(date_format='%Y%m')}\n Annual\n,{names}\n2021,1,2,3\n2022,4,5,6\n"
    )
    reply = read(text)
    assert_covariance(reply, (monthly[1:] / 100).cov() * 12)
    assert any("another table starts at line 29" in warning for warning in reply.warnings)


def test_rows_of_classes_become_groups():
    reply = read(f"{HEADER}\nAsset Class,Tech,Tech,Oil,Food\n{BODY}", group_by="asset class")
    assert [(b.name, b.assets, b.target) for b in reply.budgets] == [
        ("Tech", ["AAPL", "MSFT"], 1 / 3),
        ("Oil", ["XOM"], 1 / 3),
        ("Food", ["Nestlé"], 1 / 3),
    ]


def test_dates_out_of_order_are_sorted_with_a_warning():
    reply = read(SMALL.sample(frac=1, random_state=0).to_csv())
    assert_covariance(reply, RETURNS.cov() * 252)
    assert "out of order" in reply.warnings[0]


def test_a_dividend_row_among_quotes():
    text = QUOTES.xs("AAPL", axis=1, level=1).to_csv().replace("2021-01-06,", "2021-01-06,0.24 Dividend\n2021-01-06,")
    assert_covariance(read(text, name="AAPL.csv"), RETURNS[["AAPL"]].cov() * 252)


def test_a_workbooks_own_numbers_are_not_reread_by_its_text_cells():
    prices = (SMALL / 10).round(3)
    mixed = prices.assign(XOM=prices.XOM.map(lambda value: f"{value:.4f}".replace(".", ",")))
    np.testing.assert_allclose(read(workbook(Sheet1=mixed), include_history=True).history.values, prices)


def test_no_dates():
    reply = read(SMALL.to_csv(index=False))
    assert_covariance(reply, RETURNS.cov())
    assert "oldest first" in reply.warnings[0]
    assert_covariance(read(RETURNS.reset_index(drop=True).to_csv(), periods_per_year=52), RETURNS.cov() * 52)


def test_the_reply_says_how_the_file_was_read():
    file = read(SMALL.to_csv(sep=";", decimal=",", date_format="%d/%m/%Y").encode("cp1252")).files[0]
    assert file.summary == (
        "Read 40 rows of prices for 4 assets, 2021-01-04 to 2021-03-02 "
        "(Windows-1252 text, semicolon-separated, decimal commas, day first, a column for each asset)."
    )
