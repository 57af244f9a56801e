"""Capital market assumptions: returns, volatilities and correlations, however they are laid out."""

import numpy as np
import pandas as pd
import pytest

from tests.support.files import SMALL, assert_covariance, read, refusal, warned, workbook

NAMES = ["World equity", "Low Volatility", "Absolute Return", "Gold"]
CORRELATIONS = pd.DataFrame(
    [[1, 0.8, 0.5, -0.1], [0.8, 1, 0.4, 0], [0.5, 0.4, 1, 0.2], [-0.1, 0, 0.2, 1]], NAMES, NAMES, dtype=float
)
FIGURES = pd.DataFrame({"Expected return": [0.07, 0.06, 0.045, 0.03], "Volatility": [0.16, 0.12, 0.06, 0.15]}, NAMES)
COVARIANCE = CORRELATIONS * np.outer(FIGURES.Volatility, FIGURES.Volatility)
SIGNED = FIGURES.map("{:.1%}".format)
TRIANGLE = CORRELATIONS.where(np.tri(4, dtype=bool))


def headed(frame, *labels):
    return frame.set_axis(labels, axis=1)


FORMS = {
    "beside": SIGNED.join(CORRELATIONS).to_csv(),
    "to the right": CORRELATIONS.join(FIGURES).to_csv(),
    "columns in another order": FIGURES.join(CORRELATIONS.iloc[:, [0, 3, 1, 2]]).to_csv(),
    "columns reversed": FIGURES.join(CORRELATIONS.iloc[:, ::-1]).to_csv(),
    "above": f"Ten-year outlook\n\n{SIGNED[::-1].to_csv()}\nCorrelations\n{CORRELATIONS.to_csv()}",
    "below": f"{TRIANGLE.to_csv()}\n{SIGNED.to_csv()}",
    "rows below": pd.concat([CORRELATIONS, FIGURES.T]).to_csv(),
    "rows above": pd.concat([FIGURES.T, CORRELATIONS]).to_csv(),
    "numbered columns": headed(100 * FIGURES, "Return (%)", "Std. dev. (%)")
    .join(headed(TRIANGLE, 1, 2, 3, 4))
    .to_csv(),
    "correlations in percent": SIGNED.join(CORRELATIONS.map("{:.0%}".format)).to_csv(),
    "German": headed(100 * FIGURES, "Erwartete Rendite", "Volatilität").join(TRIANGLE).to_csv(sep=";", decimal=","),
    "Japanese": headed(SIGNED, "期待リターン", "リスク").join(CORRELATIONS).to_csv(),
    "two kinds of return": headed(FIGURES, "Arithmetic return", "Risk")
    .assign(**{"Compound return": 0.01, "Sharpe ratio": 0.3})
    .join(CORRELATIONS)
    .to_csv(),
    "two sheets": workbook(Returns=FIGURES, Correlations=CORRELATIONS),
    "two files": {"corr.csv": CORRELATIONS.to_csv(), "cma.csv": SIGNED.to_csv()},
}


@pytest.mark.parametrize("form", FORMS)
def test_assumptions(form):
    reply = read(FORMS[form])
    assert_covariance(reply, COVARIANCE)
    assert reply.expected_returns == pytest.approx(FIGURES["Expected return"][reply.assets].tolist())
    assert (reply.expected_returns_source, reply.warnings) == ("file", [])


def test_volatilities_alone_and_compound_returns():
    reply = read(FIGURES[["Volatility"]].join(CORRELATIONS).to_csv())
    assert_covariance(reply, COVARIANCE)
    assert reply.expected_returns is None
    assert warned(read(headed(FIGURES, "Geometric return", "Vol").join(CORRELATIONS).to_csv()), "arithmetic")


def test_a_workbook_of_prices_with_their_statistics_is_still_read_as_prices():
    statistics = SMALL.pct_change().corr().assign(Volatility=0.2)
    assert read(workbook(Prices=SMALL, Statistics=statistics)).files[0].kind == "prices"


def edited(row, column, value):
    correlations = CORRELATIONS.copy()
    correlations.iloc[row, column] = value
    return FIGURES.join(correlations).to_csv()


@pytest.mark.parametrize(
    ("file", "words"),
    [
        (edited(1, 0, 0.3), "'World equity', 'Low Volatility' is not the same above the diagonal"),
        (edited(1, 0, 8), "is not between -1 and 1"),
        (edited(3, 3, 0.9), "line 5 looks like a row of the correlations"),
        (edited(0, 0, 0.9), "line 2 looks like a row of the correlations"),
        (workbook(A=FIGURES[:3], B=CORRELATIONS), "'Gold' has no value under 'Volatility'"),
        (FIGURES.assign(**{"Risk, 30 years": 0.1}).join(CORRELATIONS).to_csv(), "could hold the volatilities"),
        (CORRELATIONS.to_csv(), "add a column called volatility"),
    ],
    ids=range(7),
)
def test_faults(file, words):
    assert words in refusal(file).detail
