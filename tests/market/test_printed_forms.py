"""Tables as programs print them, years of other calendars, and assumptions with few labels."""

import numpy as np
import pandas as pd
import pytest

from tests.support.files import RETURNS, SMALL, assert_covariance, read, refusal, warned

COVARIANCE = RETURNS.cov() * 252
NAMED = SMALL.rename(columns={"AAPL": "Apple Computer Inc", "XOM": "S&P 500"})
FLAT = SMALL.rename_axis("Date").reset_index()
SPACED = {
    "pandas": SMALL.rename_axis("Date").to_string(),
    "no index": FLAT.to_string(index=False),
    "numbered rows": FLAT.to_string(),
    "thousands": SMALL.to_string(float_format="{:,.2f}".format),
    "decimal commas": SMALL.to_string(decimal=","),
    "times": SMALL.set_axis(SMALL.index + pd.Timedelta(hours=16)).to_string(),
    "month names": SMALL.set_axis(SMALL.index.strftime("%d %b %Y")).to_string(),
    "a title and a rule": "Closing prices of 2021\n\n"
    + FLAT.to_string(index=False).replace("\n", "\n" + "-" * 40 + "\n", 1),
    "to the left": "\n".join(
        "".join(f"{cell:<12}" for cell in line.split(",")) for line in SMALL.to_csv().splitlines()
    ),
    "single spaces": SMALL.rename_axis("Date").to_csv(sep=" "),
    "single spaces, and no corner": SMALL.to_csv(sep=" ").lstrip(),
}


@pytest.mark.parametrize("form", SPACED)
def test_columns_parted_by_spaces(form):
    reply = read(SPACED[form])
    assert (reply.files[0].separator, reply.warnings) == ("space", [])
    assert_covariance(reply, COVARIANCE)


def test_names_with_spaces_and_an_empty_cell_keep_their_columns():
    prices = NAMED.copy()
    prices.iloc[5, 1] = np.nan
    assert_covariance(read(prices.to_string(na_rep="")), prices.dropna().pct_change().cov() * 252)


def test_a_space_in_a_cell_of_delimited_text_parts_nothing():
    assert read(NAMED.set_axis(NAMED.index + pd.Timedelta(hours=16)).to_csv()).assets == list(NAMED)
    assert read(SMALL.to_csv().replace(",", ",   ")).assets == list(SMALL)


@pytest.mark.parametrize(
    "write",
    [
        lambda day: f"{day.year - 1911}/{day:%m/%d}",
        lambda day: f"{day.year - 1911}-{day.month}-{day.day}",
        lambda day: f"{day.year - 1911}{day:%m%d}",
        lambda day: f"民國{day.year - 1911}年{day.month}月{day.day}日",
        lambda day: f"{day:%d/%m}/{day.year + 543}",
        lambda day: f"{day.year + 543}-{day:%m-%d}",
        lambda day: f"R{day.year - 2018}.{day.month}.{day.day}",
        lambda day: f"令和{day.year - 2018}年{day.month}月{day.day}日",
    ],
    ids=range(8),
)
def test_the_years_of_taiwan_thailand_and_japan(write):
    reply = read(SMALL.set_axis(map(write, SMALL.index)).rename_axis("日期").to_csv())
    assert (reply.start, reply.end) == ("2021-01-04", "2021-03-02")


def test_taiwans_years_gain_a_digit():
    days = pd.bdate_range("2010-12-06", periods=len(SMALL))
    reply = read(SMALL.set_axis([f"{day.year - 1911}/{day:%m/%d}" for day in days]).to_csv())
    assert (reply.start, reply.end) == ("2010-12-06", "2011-01-28")


@pytest.mark.parametrize(
    "header",
    [
        "Asset,Compound return,Arithmetic return,Volatility",
        "Anlage;Rendite geom.;Rendite arithm.;Risiko",
        "Asset,CAGR,Expected return,Risk",
        "Asset,Geometric,Arithmetic,Weight",
    ],
)
def test_an_arithmetic_return_is_preferred_in_a_file_of_expected_returns(header):
    separator = ";" if ";" in header else ","
    rows = [separator.join([asset, f"{k}%", f"{k + 1}%", "20%"]) for k, asset in enumerate(SMALL, 1)]
    reply = read(SMALL.to_csv(), expected_returns="\n".join([header, *rows]))
    assert (reply.expected_returns, reply.warnings) == ([0.02, 0.03, 0.04, 0.05], [])


@pytest.mark.parametrize(
    "file",
    [
        "A,B,C\n0.05,0.02,0.07\n0.2,0.1,0.3\n1,0.5,0\n0.5,1,-0.2\n0,-0.2,1\n",
        "A,B,C\n1,,\n0.5,1,\n0,-0.2,1\n20%,10%,30%\n5%,2%,7%\n",
        "Return,Volatility,A,B,C\n0.05,0.2,1,0.5,0\n0.02,0.1,0.5,1,-0.2\n0.07,0.3,0,-0.2,1\n",
    ],
    ids=range(3),
)
def test_assumptions_with_no_labels_down_the_side(file):
    reply = read(file)
    assert (reply.assets, reply.expected_returns) == (["A", "B", "C"], pytest.approx([0.05, 0.02, 0.07]))
    np.testing.assert_allclose(reply.covariance, [[0.04, 0.01, 0], [0.01, 0.01, -0.006], [0, -0.006, 0.09]], atol=1e-12)


def test_assumptions_with_their_names_on_the_right():
    reply = read("B,A,Volatility,Return,Asset\n0.5,1,0.2,0.05,A\n1,0.5,0.1,0.02,B\n")
    assert (reply.assets, reply.covariance[0].tolist()) == (["A", "B"], pytest.approx([0.04, 0.01]))


def test_correlations_among_unlabelled_rows_are_never_read_as_a_history():
    file = "A,B\n0.05,0.02\n0.2,0.1\n0.4,0.6\n1,0.5\n0.5,1\n"
    for kind in (None, "returns"):
        assert "a correlation matrix stands among these numbers" in refusal(file, kind=kind).detail


def test_figures_that_were_used_are_not_called_unused():
    figures = "Asset class,Return,Risk,Policy,Min,Max\nA,0.05,0.2,0.5,0,1\nB,0.02,0.1,0.5,0,1\n"
    reply = read({"figures.csv": figures, "correlations.csv": ",A,B\nA,1,0.5\nB,0.5,1\n"})
    assert (reply.expected_returns, warned(reply, "'Risk'")) == ([0.05, 0.02], False)


def test_factor_returns_are_summed_up_as_factors():
    reply = read(SMALL.to_csv(), factor_returns=RETURNS[["AAPL", "XOM"]].set_axis(["Market", "Oil"], axis=1).to_csv())
    assert "for 2 factors" in reply.other_files[0].summary
