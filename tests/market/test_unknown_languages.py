"""Exports whose headers the reader may not know, so that their numbers and their shape must show what they are."""

import numpy as np
import pandas as pd
import pytest

from tests.support.files import PRICES, assert_covariance, read, refusal, warned, zipped

THREE = PRICES.iloc[-90:][["AAPL", "MSFT", "XOM"]].round(2)
CLOSE = THREE.AAPL
CHANGE = (100 * THREE.pct_change()).fillna(0).round(2)
SPLIT = np.where(np.arange(90) < 50, 4, 1)
MONTHLY = THREE[:48].set_axis(pd.date_range("2018-01-31", periods=48, freq="ME"))


def assert_prices(reply, prices, per_year=252):
    """Whatever the assets are called."""
    np.testing.assert_allclose(reply.covariance, per_year * pd.DataFrame(prices).pct_change().cov(), rtol=1e-6)


def strength(average):
    moves = CLOSE.diff().fillna(0)
    return (100 * average(moves.clip(lower=0)) / average(moves.abs())).fillna(50).round(2)


@pytest.mark.parametrize(
    "others",
    [
        {"Voima": strength(lambda moves: moves.ewm(alpha=1 / 14).mean())},
        {"Voima": strength(lambda moves: moves.rolling(9, 1).mean())},
        {"Kertymä": CLOSE + 80, "Muutos": CHANGE.AAPL},
        {"Vaihto": [f"{1 + row % 7 / 10}M" for row in range(90)]},
    ],
)
def test_columns_that_follow_from_a_price_are_no_assets(others):
    assert_prices(read(pd.DataFrame({"Hinta": CLOSE, **others}).to_csv()), CLOSE)


def test_a_close_beside_columns_that_are_no_prices_is_one_asset():
    trend = CLOSE.ewm(span=12).mean() - CLOSE.ewm(span=26).mean()
    assert_prices(read(pd.DataFrame({"close": CLOSE, "Trend": trend, "Trigger": trend / 2}).to_csv()), CLOSE)


def test_a_level_with_its_change_beside_a_funds_size_is_not_two_assets():
    file = pd.DataFrame({"基準価額": CLOSE, "純資産総額": THREE.XOM * 90, "前日比": CLOSE.diff().round(2)}).to_csv()
    assert refusal(file).pointer == "/field"
    assert_prices(read(file, field="基準価額"), CLOSE)
    assert_prices(read(file, assets=["基準価額", "純資産総額"]), THREE[["AAPL", "XOM"]])


def test_each_level_may_have_its_change_under_the_same_header():
    columns = [column for asset in THREE for column in (THREE[asset], CHANGE[asset].rename("Muutos"))]
    assert_covariance(read(pd.concat(columns, axis=1).to_csv()), 252 * THREE.pct_change().cov())


@pytest.mark.parametrize("count", [3, 10])
def test_a_block_of_adjusted_prices_wins_over_a_block_of_raw_ones(count):
    adjusted = PRICES.iloc[-90:, :count]
    raw = adjusted.assign(AAPL=adjusted.AAPL * SPLIT)
    assert_prices(read(pd.concat([raw, adjusted.add_suffix(" oikaistu")], axis=1).to_csv()), adjusted)


def test_a_return_is_found_among_a_long_tables_unknown_columns():
    raw = THREE.assign(AAPL=CLOSE * SPLIT)
    table = pd.DataFrame({"DlyPrc": raw.stack(), "DlyGain": THREE.pct_change().stack(), "Issued": 5000.0})
    assert_prices(read(table.to_csv()), THREE)


def test_a_long_table_may_name_each_rows_field():
    fields = {"volume": THREE[::-1].set_axis(THREE.index).stack() * 1000, "close": THREE.stack()}
    assert_prices(read(pd.concat(fields, names=["what", "when", "which"]).rename("x").to_csv()), THREE)


@pytest.mark.parametrize("code", [-9999.99, -9.99, 9999, 999.99, "$$ER: E100,NO DATA"])
@pytest.mark.parametrize("kind", ["prices", "returns"])
def test_a_code_far_from_its_column_is_a_gap(code, kind):
    values = THREE if kind == "prices" else THREE.pct_change()[1:]
    with_gap, coded = values.copy(), values.astype(object)
    with_gap.iloc[30, 1], coded.iloc[30, 1] = np.nan, code
    reply = read(coded.to_csv())
    np.testing.assert_allclose(reply.covariance, read(with_gap.to_csv()).covariance)
    assert warned(reply, "MSFT", "missing")


def test_a_price_that_peaks_at_a_row_of_nines_is_kept():
    prices = (THREE * 999.99 / CLOSE.max()).round(2)
    assert_prices(read(prices.to_csv()), prices)


def test_a_code_may_fill_most_of_a_column_before_a_listing():
    coded = THREE.astype(object)
    coded.iloc[:60, 1] = "C"
    assert_prices(read(coded.to_csv()), THREE[60:])


@pytest.mark.parametrize(
    "header",
    [
        ",Aktien,Renten,Gold\n,Indexpunkte,in Mio. Euro,je Feinunze",
        "Sarja,Aktien,Renten,Gold\nLähde,MSCI,ICE,LBMA",
        "Title,Aktien,Renten,Gold\nDescription,A broad index,Ten years,The fixing\nUnits,USD,Index,JPY",
    ],
)
def test_the_names_are_not_taken_from_units_or_sources(header):
    assert read(f"{header}\n{THREE.to_csv(header=False)}").assets == ["Aktien", "Renten", "Gold"]


def monthly_file(header, date):
    rows = [f"{date(day)},{','.join(map(str, prices))}" for day, prices in MONTHLY.iterrows()]
    return "\n".join([f"{header},AAPL,MSFT,XOM", *rows])


POLISH = "sty lut mar kwi maj cze lip sie wrz paź lis gru"
RUSSIAN = "января февраля марта апреля мая июня июля августа сентября октября ноября декабря"


@pytest.mark.parametrize(
    ("header", "date"),
    [
        ("Jahr,Monat", lambda day: f"{day.year if day.month == 1 else ''},{day.month}"),
        ("Rok,Miesiąc", lambda day: f"{day.year},{POLISH.split()[day.month - 1]}"),
        ("연도,월", lambda day: f"{day.year}년,{day.month}월"),
        ("일자", lambda day: f"{day.year}년 {day.month:02}월 {day.day}일"),
        ("Дата", lambda day: f"{day.day} {RUSSIAN.split()[day.month - 1]} {day.year}"),
    ],
)
def test_dates_in_parts_or_in_words(header, date):
    reply = read(monthly_file(header, date))
    assert (reply.start, reply.end) == ("2018-01-31", "2021-12-31")
    assert_prices(reply, MONTHLY, 12)


def test_years_beside_months_that_cannot_be_read_are_no_asset():
    file = monthly_file("Vuosi,Kuu", lambda day: f"{day.year},{'abcdefghijkl'[day.month - 1]}kuu")
    assert "column 1 holds years" in refusal(file).detail


@pytest.mark.parametrize(
    ("path", "header", "extra"),
    [
        ("{}.txt", False, {}),
        ("{}/history.csv", ["Close"], {}),
        ("prices/ticker={}/part-0.csv", ["Hinta"], {}),
        ("{}.csv", ["Close"], {"terms.pdf": b"%PDF-1.4\n\0\xff", "list.csv": "Symbol,Sector\nAAPL,IT\nMSFT,IT\n"}),
    ],
)
def test_an_archive_of_one_file_a_ticker(path, header, extra):
    files = {path.format(asset): THREE[asset].to_csv(header=header) for asset in THREE}
    assert_covariance(read(zipped(files | extra)), 252 * THREE.pct_change().cov())


def assumptions(first, second):
    return f",{first},{second},A,B,C\nA,7%,16%,1,0.2,0.1\nB,4%,5%,0.2,1,0.3\nC,3%,1%,0.1,0.3,1\n"


def test_volatilities_are_told_from_returns_by_their_size_with_a_warning():
    reply = read(assumptions("Tuotto", "Keskihajonta"))
    assert np.sqrt(np.diag(reply.covariance)) == pytest.approx([0.16, 0.05, 0.01])
    assert reply.expected_returns == pytest.approx([0.07, 0.04, 0.03])
    assert warned(reply, "'Keskihajonta' was read as the volatilities")


def test_an_unknown_column_beside_the_volatilities_is_used_only_if_asked_for():
    file = assumptions("Stopa zwrotu", "Zmienność")
    assert read(file).expected_returns is None
    assert warned(read(file), "Stopa zwrotu", "set field")
    assert read(file, field="Stopa zwrotu").expected_returns == pytest.approx([0.07, 0.04, 0.03])


def test_a_funds_weights_are_the_percentages_that_sum_to_100():
    fund = "Rahasto;Esimerkki\n\nTunnus;Arvo;Paino %;Tuotto %\nAAPL;500;50;3\nMSFT;300;30;4\nXOM;200;20;5\n"
    assert read(THREE.to_csv(), benchmark=fund).benchmark == pytest.approx({"AAPL": 0.5, "MSFT": 0.3, "XOM": 0.2})


def test_a_companys_name_that_holds_its_ticker_is_no_list_of_assets():
    fund = "Ticker,Holdings,Sector\nAAPL,Apple Inc,IT\nMSFT,Microsoft Corp,IT\nXOM,XOM Holdings Corp,Energy\n"
    budgets = read(THREE.to_csv(), fund).budgets
    assert {budget.name: budget.assets for budget in budgets} == {"IT": ["AAPL", "MSFT"], "Energy": ["XOM"]}


@pytest.mark.parametrize(
    "holdings",
    [
        "Symbol,Quantity,Price,Value\nAAPL,6,100,600\nXOM,8,50,400\nTotal,14,150,1000\n",
        "Symbol,Quantity,Price,Value\nAAPL,6,100,600\nXOM,8,50,400\nYhteensä,,,1000\n",
        "Symbol,Weight\nAAPL,60\nXOM,40\nRazem,100\n",
    ],
)
def test_a_line_that_sums_the_others_is_no_position(holdings):
    assert read(holdings=holdings).holdings.weights == pytest.approx({"AAPL": 0.6, "XOM": 0.4})


def test_a_position_as_large_as_the_others_together_is_kept():
    assert read(holdings="Symbol,Weight\nAAPL,30\nXOM,20\nKO,50\n").holdings.weights["KO"] == 0.5


def test_correlations_in_exponent_form_or_without_names_down_the_side():
    file = assumptions("Return", "Volatility")
    np.testing.assert_allclose(read(file.replace(",1,", ",1.00E+00,")).covariance, read(file).covariance)
    unnamed = "\n".join(line.partition(",")[2] for line in file.splitlines())
    np.testing.assert_allclose(read(unnamed).covariance, read(file).covariance)
