"""Estimators, periods and gaps, through a problem's `history`, against scikit-learn and pandas."""

import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import LedoitWolf
from sklearn.decomposition import PCA

from riskbudget.compile.history import estimate_history
from riskbudget.errors import InputError
from riskbudget.schemas.history import History
from riskbudget.schemas.values import parse
from tests.support.files import PRICES, read

RETURNS = PRICES.pct_change().dropna()
WITH_BILLS = RETURNS.assign(Bills=RETURNS.KO.to_numpy()[::-1] / 100)


def estimate(frame, kind="prices", **options):
    fields = {"kind": kind, "values": frame.to_numpy(), "dates": [day.isoformat() for day in frame.index]}
    return estimate_history(parse(History, fields | options), list(frame))


def assert_close(actual, expected):
    np.testing.assert_allclose(actual, expected, rtol=1e-9, atol=1e-14)


def principal_components(count):
    model = PCA(count, svd_solver="full").fit(RETURNS)
    common = model.components_.T * model.explained_variance_ @ model.components_
    return common + np.diag(RETURNS.var() - np.diag(common))


def shrunk_correlation(returns=RETURNS):
    return LedoitWolf().fit(returns / returns.std(ddof=0)).covariance_ * np.outer(returns.std(), returns.std())


@pytest.mark.parametrize(
    ("options", "reference"),
    [
        ({}, lambda: LedoitWolf().fit(RETURNS).covariance_),
        ({"estimator": "ledoit_wolf_correlation"}, shrunk_correlation),
        ({"estimator": "sample"}, RETURNS.cov),
        ({"estimator": "ewma", "half_life": 20}, lambda: RETURNS.ewm(halflife=20).cov().loc[RETURNS.index[-1]]),
        ({"estimator": "pca"}, lambda: principal_components(1)),
        ({"estimator": "pca", "factors": 3}, lambda: principal_components(3)),
    ],
)
def test_estimators(options, reference):
    result = estimate(PRICES, **options)
    assert_close(result.covariance, 252 * np.asarray(reference()))
    assert_close(result.expected_returns, 252 * RETURNS.mean())
    assert_close(result.scenarios, RETURNS)
    assert_close(read(PRICES.to_csv(), **{"estimator": "ledoit_wolf", **options}).covariance, result.covariance)


def test_the_default_lends_cash_no_risk_and_says_so():
    result = estimate(WITH_BILLS, "returns")
    assert_close(result.covariance, 252 * shrunk_correlation(WITH_BILLS))
    assert_close(np.diag(result.covariance), 252 * WITH_BILLS.var())
    assert result.estimator == "ledoit_wolf_correlation"
    assert "only the correlations were shrunk" in result.warnings[0]
    assert "'Bills'" in result.warnings[0]
    assert estimate(PRICES).estimator == "ledoit_wolf"


def test_a_files_reply_and_its_history_name_the_estimator_that_was_used():
    reply = read(WITH_BILLS.to_csv(), estimator=None, include_history=True)
    assert_close(reply.covariance, 252 * shrunk_correlation(WITH_BILLS))
    assert reply.estimator == reply.history.estimator == "ledoit_wolf_correlation"


def test_ledoit_wolf_is_kept_if_it_is_named():
    result = estimate(WITH_BILLS, "returns", estimator="ledoit_wolf")
    assert_close(result.covariance, 252 * LedoitWolf().fit(WITH_BILLS).covariance_)


@pytest.mark.parametrize(
    ("frequency", "period", "per_year"),
    [
        ("B", "daily", 252),
        ("D", "daily", 365),
        ("W-FRI", "weekly", 52),
        ("BME", "monthly", 12),
        ("QE", "quarterly", 4),
        ("YE", "yearly", 1),
        ("h", "hourly", 24 * 365),
        ("bh", "hourly", 8 * 252),
        ("3D", "irregular", pytest.approx(121.75, abs=0.1)),
    ],
)
def test_the_period_is_inferred(frequency, period, per_year):
    result = estimate(PRICES[:200].set_axis(pd.date_range("1990-01-01", periods=200, freq=frequency)))
    assert (result.period, result.periods_per_year) == (period, per_year)


def test_without_dates_figures_are_per_period():
    assert_close(estimate(PRICES, dates=None, estimator="sample").covariance, RETURNS.cov())
    assert_close(estimate(PRICES, dates=None, estimator="sample", periods_per_year=12).covariance, 12 * RETURNS.cov())


def test_a_map_and_any_order_of_dates():
    values = {asset: PRICES[asset][::-1].tolist() for asset in reversed(PRICES.columns)}
    result = estimate(PRICES[::-1], values=values)
    assert_close(result.covariance, estimate(PRICES).covariance)


def test_a_missing_price_is_never_a_zero_return():
    prices = PRICES.copy()
    prices.iloc[[10, 50, 51], 0] = prices.iloc[70, 1] = np.nan
    result = estimate(prices, estimator="sample")
    assert_close(result.scenarios, prices.dropna().pct_change().dropna())
    assert "4 of 501 rows were left out" in result.warnings[0]
    with pytest.raises(InputError, match="'AAPL' has no value on 2021-01-19"):
        estimate(prices, gaps="refuse")


def test_many_missing_dates_do_not_inflate_the_volatility():
    dates = pd.bdate_range("2000", periods=4000)
    rng = np.random.default_rng(0)
    prices = pd.DataFrame(np.exp(rng.normal(0, 0.01, (4000, 2)).cumsum(axis=0)), dates, ["A", "B"])
    prices.loc[rng.random(4000) < 0.3, "B"] = np.nan
    assert estimate(prices).covariance[0, 0] == pytest.approx(0.01**2 * 261, rel=0.06)


def test_no_return_spans_a_long_hole():
    result = estimate(PRICES.drop(PRICES.index[100:200]))
    assert_close(result.scenarios, RETURNS.drop(PRICES.index[100:201]))
    assert "long hole" in result.warnings[0]


def test_pairwise_keeps_the_history_before_a_late_listing():
    prices = PRICES.iloc[:, :4].copy()
    prices.iloc[:300, 0] = np.nan
    returns, result = prices.pct_change(), estimate(prices, gaps="pairwise", estimator="sample")
    assert result.rows_used.tolist() == [200, 500, 500, 500]
    assert estimate(prices).rows_used.tolist() == [200] * 4
    assert_close(result.covariance[1:, 1:], 252 * returns.iloc[:, 1:].cov())
    assert_close(np.diag(result.covariance), 252 * returns.var())
    deviations = np.sqrt(np.diag(result.covariance))
    np.testing.assert_allclose(result.covariance / np.outer(deviations, deviations), returns.corr(), atol=0.01)


@pytest.mark.parametrize("estimator", ["sample", "ledoit_wolf", "ledoit_wolf_correlation", "ewma", "pca"])
def test_pairwise_is_positive_definite_and_cash_stays_riskless(estimator):
    returns = RETURNS[:40].mask(np.random.default_rng(1).random((40, 20)) < 0.3).assign(Cash=0.0001)
    covariance = estimate(returns, "returns", gaps="pairwise", estimator=estimator).covariance
    assert np.linalg.eigvalsh(covariance[:-1, :-1])[0] > 1e-6
    assert not covariance[-1].any()


def test_warnings():
    assert estimate(PRICES).warnings == []
    split = PRICES.copy()
    split.loc["2022-01-03":, "KO"] /= 2
    assert "split or a bad price, and was used as it is: 'KO' -50% on 2022-01-03" in estimate(split).warnings[0]
    assert "fewer observations than assets (9 returns, 20 assets)" in estimate(PRICES[:10]).warnings[-1]
    assert "'Bills'" in estimate(WITH_BILLS, "returns", estimator="ledoit_wolf").warnings[0]
    assert "the dates are daily" in estimate(PRICES, periods_per_year=12).warnings[0]


@pytest.mark.parametrize(
    ("fields", "pointer", "words"),
    [
        ({"values": [[1, 2], [0, 2], [1, 2]]}, "/values", "'A' is 0 in row 1"),
        ({"values": [[1, 2], [1, 2]]}, "/values", "too few"),
        ({"values": [[1, None], [2, None], [1, None]]}, "/values", "no value for 'B'"),
        ({"values": [[1, None], [2, 1], [None, 2]]}, "/gaps", "too few"),
        ({"values": [[1], [2], [3]]}, "/values", "1 values for 2 assets"),
        ({"values": {"A": [1, 2, 3]}}, "/values", "nothing for 'B'"),
        ({"values": {"A": [1, 2, 3], "B": [1, 2]}}, "/values/B", "2 values"),
        ({"kind": "returns", "values": [[1.5, -2.5], [0.5, 1]]}, "/values", "divide percentages by 100"),
        ({"kind": "returns"}, "/kind", "look like prices"),
        ({"dates": ["2024-01-01"]}, "/dates", "1 dates for 3 rows"),
        ({"dates": ["2024-01-01", "01/02/2024", "2024-01-03"]}, "/dates/1", "ISO 8601"),
        ({"dates": ["2024-01-01", "2024-01-02", "2024-01-01"]}, "/dates", "2024-01-01 is repeated"),
        ({"half_life": 5}, "/half_life", "only to the estimator ewma"),
        ({"estimator": "pca", "factors": 3}, "/factors", "more than the 2 assets"),
    ],
)
def test_faults(fields, pointer, words):
    history = parse(History, {"kind": "prices", "values": [[10, 20], [11, 21], [10, 22]]} | fields)
    with pytest.raises(InputError) as caught:
        estimate_history(history, ["A", "B"])
    assert caught.value.errors[0].pointer == "/history" + pointer
    assert words in caught.value.errors[0].detail
