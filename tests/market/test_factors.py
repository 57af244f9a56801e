"""A factor model by regression, against scikit-learn on returns that pandas lines up."""

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

from tests.support.files import PRICES, read, refusal, warned

ASSETS = PRICES[["AAPL", "KO", "XOM"]]
_MOVES = PRICES.pct_change().dropna()
DAILY = pd.DataFrame({"Market": _MOVES.mean(axis=1), "Oil less tech": _MOVES.CVX - _MOVES.MSFT})


def compounded(returns, rule):
    """Without the first period and the last, which the example covers only in part."""
    return ((1 + returns).resample(rule).prod() - 1)[1:-1]


MONTHLY = compounded(DAILY, "ME")
MONTH_ENDS = ASSETS.resample("ME").last()[:-1]
WEEK_ENDS = ASSETS.resample("W-FRI").last()[:-1]


def assert_model(reply, returns, factors, per_year):
    returns = returns.dropna()
    returns, factors = returns.align(factors.dropna(), join="inner", axis=0)
    fit = LinearRegression().fit(factors, returns)
    residuals = returns - fit.predict(factors)
    model = reply.factor_model
    assert (model.factors, set(reply.factor_fit.rows_used.values())) == (list(factors), {len(returns)})
    np.testing.assert_allclose(model.loadings, fit.coef_, rtol=1e-7)
    np.testing.assert_allclose(model.factor_covariance, factors.cov() * per_year, rtol=1e-7)
    np.testing.assert_allclose(model.specific_variance, residuals.var(ddof=factors.shape[1] + 1) * per_year, rtol=1e-7)
    np.testing.assert_allclose(
        list(reply.factor_fit.r_squared.values()), 1 - residuals.var() / returns.var(), rtol=1e-7
    )


@pytest.mark.parametrize(
    "file",
    [
        DAILY.to_csv(),
        "Made from a database.\n\n" + (100 * DAILY).rename_axis("").to_csv(date_format="%Y%m%d"),
        DAILY[::-1].map("{:.10%}".format).to_csv(sep=";", date_format="%d.%m.%Y"),
        (100 * (1 + DAILY.reindex(ASSETS.index).fillna(0)).cumprod()).to_csv(),
    ],
    ids=["fractions", "percent", "newest first", "levels"],
)
def test_daily(file):
    reply = read(ASSETS[1:].to_csv(), factor_returns=file)
    assert_model(reply, ASSETS[1:].pct_change(), DAILY, 252)


@pytest.mark.parametrize(
    ("assets", "factors"),
    [
        (ASSETS[:-10].to_csv(), MONTHLY.to_csv(date_format="%Y%m")),
        (ASSETS[:-10].pct_change().to_csv(), MONTHLY.to_csv(date_format="%Y-%m-01")),
        (MONTH_ENDS.to_csv(), DAILY.to_csv()),
        (MONTH_ENDS.to_csv(date_format="%Y-%m-01"), MONTHLY.to_csv()),
        (ASSETS.resample("BME").last()[:-1].to_csv(), MONTHLY.to_csv(date_format="%b %Y")),
    ],
    ids=["daily prices", "daily returns", "daily factors", "dated by the first", "last trading days"],
)
def test_monthly(assets, factors):
    assert_model(read(assets, factor_returns=factors), MONTH_ENDS.pct_change(), MONTHLY, 12)


def test_weekly_prices_and_daily_factors():
    reply = read(WEEK_ENDS.to_csv(), factor_returns=DAILY.to_csv())
    assert_model(reply, WEEK_ENDS.pct_change(), compounded(DAILY, "W-FRI"), 52)


def test_a_month_that_the_prices_cover_in_part_is_left_out():
    reply = read(ASSETS[:"2022-06-15"].to_csv(), factor_returns=MONTHLY.to_csv())
    assert (reply.factor_fit.start, reply.factor_fit.end) == ("2021-02-28", "2022-05-31")


def test_the_risk_free_rate_is_taken_off_and_is_no_factor():
    rate = pd.Series(np.linspace(0, 0.004, len(MONTHLY)), MONTHLY.index)
    reply = read(MONTH_ENDS.to_csv(), factor_returns=MONTHLY.assign(RF=rate).to_csv())
    assert_model(reply, MONTH_ENDS.pct_change().sub(rate, axis=0), MONTHLY, 12)
    assert reply.factor_fit.risk_free == "RF"


def test_a_holiday_in_one_market_loses_no_move():
    prices = ASSETS[1:].drop(ASSETS.index[[50, 90]])
    growth = (1 + DAILY).cumprod().loc[prices.index].pct_change()
    with_gaps = ASSETS[1:].assign(KO=prices.KO)
    assert_model(read(with_gaps.to_csv(), factor_returns=DAILY.to_csv()), prices.pct_change(), growth, 252)


def test_pairwise_gives_each_asset_its_own_rows():
    prices = ASSETS[1:].assign(KO=ASSETS.KO[301:])
    reply = read(prices.to_csv(), factor_returns=DAILY.to_csv(), gaps="pairwise")
    assert reply.factor_fit.rows_used == {"AAPL": 499, "KO": 199, "XOM": 499}
    late = LinearRegression().fit(DAILY[-199:], prices.KO.pct_change()[-199:])
    np.testing.assert_allclose(reply.factor_model.loadings[1], late.coef_)


def test_factors_that_are_a_period_out_are_warned_of():
    assert warned(read(ASSETS.to_csv(), factor_returns=DAILY.shift().to_csv()), "moved by one period")
    assert read(ASSETS.to_csv(), factor_returns=DAILY.to_csv()).warnings == []


@pytest.mark.parametrize(
    ("assets", "factors", "words"),
    [
        (ASSETS[:100], DAILY[200:], "cover the same dates"),
        (ASSETS[:70], MONTHLY, "2 factors need 4"),
        (ASSETS, DAILY.assign(Sum=DAILY.sum(axis=1)), "a combination of the others"),
        (WEEK_ENDS, MONTHLY, "weeks do not fit"),
        (ASSETS.reset_index(drop=True), DAILY, "dates in both files"),
        (ASSETS.pct_change().cov(), DAILY, "needs the assets' prices or returns"),
    ],
    ids=range(6),
)
def test_faults(assets, factors, words):
    assert words in refusal(assets.to_csv(), factor_returns=factors.to_csv()).detail


def test_the_factor_file_has_its_own_options():
    file = (7 * DAILY).to_csv()
    assert refusal(ASSETS.to_csv(), factor_returns=file).pointer == "/factor_returns_units"
    reply = read(ASSETS[1:].to_csv(), factor_returns=file, factor_returns_units="percent")
    assert_model(reply, ASSETS[1:].pct_change(), 0.07 * DAILY, 252)
