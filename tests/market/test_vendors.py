"""Vendors' habits in a history: codes for gaps, padding, rows of units, dates in parts. And advice that works."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.support.files import PRICES, RETURNS, SMALL, assert_covariance, read, refusal, warned

BODY = SMALL.to_csv(header=False)
NAMES = ",".join(SMALL)
MONTHLY = PRICES[["AAPL", "KO", "XOM"]].resample("ME").last()


def with_cells(frame, cell, rows=(7,)):
    changed = frame.astype(object)
    changed.iloc[list(rows), 1] = cell
    return changed.to_csv()


@pytest.mark.parametrize("code", [-66, -77.0, -99, -99999, "C", "B", "n.v.", "停牌"])
def test_a_code_is_a_gap(code):
    reply = read(with_cells(RETURNS, code))
    assert_covariance(reply, RETURNS.drop(RETURNS.index[7]).cov() * 252)
    assert warned(reply, "MSFT", "read as missing")
    assert_covariance(read(with_cells(SMALL, code)), SMALL.drop(SMALL.index[7]).pct_change().cov() * 252)


def test_a_loss_in_percent_that_looks_like_a_code_is_kept():
    returns = 100 * RETURNS
    returns.iloc[7, 1] = -44
    assert_covariance(read(returns.to_csv()), (returns / 100).cov() * 252)


def test_one_cell_does_not_turn_fractions_into_percent():
    assert "'MSFT' is -61.5" in refusal(with_cells(RETURNS[["AAPL", "MSFT"]], -61.5), periods_per_year=12).detail


@pytest.mark.parametrize("rows", [[7], [0, 1, 2], list(range(5, 35, 2))])
def test_a_price_with_a_minus_is_a_gap(rows):
    reply = read(with_cells(SMALL, -SMALL.MSFT.iloc[rows].to_numpy(), rows), periods_per_year=252)
    assert_covariance(reply, SMALL.drop(SMALL.index[rows]).pct_change().cov() * 252)
    assert warned(reply, "minus sign", "'MSFT'")


@pytest.mark.parametrize("as_returns", [False, True])
@pytest.mark.parametrize("alive", [slice(None, 25), slice(15, None)], ids=["delisted", "listed late"])
def test_padding_is_named_and_can_be_dropped(alive, as_returns):
    padded = SMALL.assign(XOM=SMALL.XOM[alive]).ffill().bfill()
    file = (padded.pct_change() if as_returns else padded).to_csv()
    assert warned(read(file), "'XOM'", "15 rows", "set padding to drop")
    assert_covariance(read(file, padding="drop"), SMALL[alive].pct_change().cov() * 252)


def test_cash_and_a_thinly_traded_share_are_not_padding():
    thin = SMALL.XOM.where(np.arange(40) % 8 == 0).ffill()
    bills = 100 + np.minimum(np.arange(40), 25) / 100
    assert not warned(read(SMALL.assign(XOM=thin, Cash=1.0, Bills=bills).to_csv()), "padding")


@pytest.mark.parametrize(
    "header",
    [
        f",{NAMES}\nDate,USD/share,USD per oz,EUR/t,Index 2015=100",
        f"Reihe,{NAMES}\nEinheit,Punkte,Dollar je Anteil,Euro je Tonne,Franken\nQuelle,NYSE,ICE,LME,SIX",
        f"Sarja,{NAMES}\nYksikkö,pistettä,dollaria,euroa,frangia",
        f"系列名称,{NAMES}\n単位,円,ドル,ポイント,円/g",
        f",{NAMES}\nDate,Exchange,Exchange,Vendor,Vendor",
        f"Serie,{NAMES}\nActualizado,2021-03-02,2021-03-03,2021-03-04,2021-03-05",
    ],
    ids=range(6),
)
def test_the_names_are_not_taken_from_a_row_about_them(header):
    assert_covariance(read(f"{header}\n{BODY}"), RETURNS.cov() * 252)


def parts(frame, **columns):
    spelt = {name: frame.index.get_level_values(0).strftime(pattern) for name, pattern in columns.items()}
    return pd.concat([pd.DataFrame(spelt), frame.reset_index(level=0, drop=True).reset_index(drop=True)], axis=1)


@pytest.mark.parametrize(
    ("prices", "columns", "per_year"),
    [
        (MONTHLY, {"Year": "%Y", "Month": "%m"}, 12),
        (MONTHLY, {"Kuukausi": "%B", "Vuosi": "%Y"}, 12),
        (MONTHLY[::-1], {"ano": "%Y", "periodo": "M%m"}, 12),
        (SMALL, {"Year": "%Y", "Month": "%m", "Day": "%d"}, 252),
        (SMALL, {"p": "%d", "k": "%m", "v": "%Y"}, 252),
    ],
    ids=range(5),
)
def test_a_date_in_parts(prices, columns, per_year):
    reply = read(parts(prices, **columns).to_csv(index=False))
    assert_covariance(reply, prices.sort_index().pct_change().cov() * per_year)


def test_quarters_by_number():
    quarterly = MONTHLY[2::3]
    file = quarterly.set_index([quarterly.index.year.rename("yr"), quarterly.index.quarter.rename("q")]).to_csv()
    assert_covariance(read(file), quarterly.pct_change().cov() * 4)


def test_a_fact_sheet_is_one_asset():
    returns = MONTHLY.KO.pct_change().dropna()
    sheet = returns.set_axis([returns.index.year, returns.index.month]).unstack().map("{:.8%}".format, "ignore")
    sheet = sheet.set_axis(pd.date_range("2021", periods=12, freq="MS").strftime("%b"), axis=1).assign(YTD="5%")
    assert_covariance(read(sheet.to_csv(index_label="Year"), name="KO.csv"), returns.to_frame().cov() * 12)


@pytest.mark.parametrize("order", [["a", "b", "c"], ["b", "a", "c"], ["c", "b", "a"]])
@pytest.mark.parametrize("pattern", ["%Y-%m-%d", "%Y%m%d"])
@pytest.mark.parametrize("names", [["000001", "600519", "000858", "300750"], list(SMALL)], ids=["codes", "names"])
def test_a_long_table_with_unknown_headers(names, pattern, order):
    prices = SMALL.set_axis(names, axis=1)
    rows = prices.stack().rename("c").rename_axis(["a", "b"]).reset_index().sort_values(order[:2])
    assert_covariance(read(rows[order].to_csv(index=False, date_format=pattern)), prices.pct_change().cov() * 252)


def test_a_long_table_with_its_date_in_parts():
    rows = MONTHLY.stack().rename("niveau").rename_axis(["date", "fonds"]).reset_index(level=1)
    assert_covariance(read(parts(rows, an="%Y", m="%m").to_csv(index=False)), MONTHLY.pct_change().cov() * 12)


def to_exclude(fault):
    """The names in the advice, which ends at the word exclude."""
    return re.findall(r"'([^']+)'", fault.detail.partition("leave out")[2].partition("exclude")[0])


def test_the_advice_for_spreads_among_prices_works():
    spread = np.sin(np.arange(40) / 5).round(3) + 0.2
    file = SMALL.assign(Curve=spread, Basis=-spread).to_csv()
    fault = refusal(file)
    assert (to_exclude(fault), "kind" in fault.detail) == (["Curve", "Basis"], False)
    assert_covariance(read(file, exclude=to_exclude(fault)), RETURNS.cov() * 252)


def test_the_advice_for_one_spread_beside_one_price_works():
    file = SMALL[["XOM"]].assign(Curve=np.sin(np.arange(40) / 5).round(3)).to_csv()
    assert "'XOM' looks like prices, but 'Curve' does not" in refusal(file).detail
    assert_covariance(read(file, exclude=["Curve"]), RETURNS[["XOM"]].cov() * 252)


@pytest.mark.parametrize("gaps", ["common", "pairwise"])
def test_the_advice_for_currencies_that_ceased_to_exist_works(gaps):
    prices = PRICES.iloc[:200, :14].copy()
    prices.iloc[60:, :10] = prices.iloc[:100, 10] = np.nan
    fault = refusal(prices.to_csv(), gaps=gaps)
    assert (to_exclude(fault), "pairwise" in fault.detail) == (list(prices)[:10], False)
    assert read(prices.to_csv(), gaps=gaps, exclude=to_exclude(fault)).assets == list(prices)[10:]


def test_pairwise_is_advised_where_it_works():
    returns = RETURNS.iloc[:, :3].mask(np.arange(39)[:, None] % 3 == np.arange(3))
    assert "set gaps to pairwise" in refusal(returns.to_csv()).detail
    assert read(returns.to_csv(), gaps="pairwise").rows_used["XOM"] == 26


def shocked(moves):
    """The example's returns, with these moves from one day on."""
    returns = PRICES.pct_change().dropna()
    for asset, run in moves.items():
        returns.loc[returns.index[300 : 300 + len(run)], asset] = run
    return (100 * (1 + returns).cumprod()).to_csv()


@pytest.mark.parametrize(
    ("moves", "is_split"),
    [
        ({"XOM": [-0.52], "CVX": [-0.3], "RRC": [-0.35]}, False),
        ({"XOM": [-0.46, 0.15, -0.18, -0.12, 0.2, -0.1]}, False),
        ({"XOM": [-0.49]}, True),
        ({"XOM": [-0.5], "CVX": [-0.5], "RRC": [-0.5]}, True),
        ({"XOM": [-0.55]} | {asset: [-0.1] for asset in PRICES if asset != "XOM"}, True),
        ({"XOM": [-0.6, 1.5, 0.1, -0.1, 0.1]}, True),
        ({"XOM": [-0.9], "CVX": [-0.2], "RRC": [-0.2]}, True),
    ],
    ids=["a sector falls", "stays wild", "alone", "three at once", "in a falling market", "undone", "ten for one"],
)
def test_a_crash_is_not_a_split(moves, is_split):
    assert warned(read(shocked(moves)), "looks like a split", "'XOM'") == is_split
