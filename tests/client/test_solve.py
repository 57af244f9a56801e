"""`riskbudget.solve` with NumPy and pandas values."""

import copy
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.covariance import LedoitWolf

import riskbudget
from tests.support.files import EXAMPLES, PRICES, RETURNS, SMALL

ASSETS = list(SMALL)
COVARIANCE = RETURNS.cov() * 252
TARGETS = pd.Series([0.1, 0.2, 0.3, 0.4], ASSETS)


def shares(result, covariance):
    weights = pd.Series(result.weights)
    return weights * (covariance @ weights) / (weights @ covariance @ weights)


def test_a_frame_of_prices_is_enough():
    result = riskbudget.solve({"history": PRICES, "budgets": "equal"})
    covariance = pd.DataFrame(LedoitWolf().fit(PRICES.pct_change().dropna()).covariance_ * 252, *[PRICES.columns] * 2)
    np.testing.assert_allclose(shares(result, covariance), 0.05, atol=1e-8)
    weights = pd.Series(result.weights)
    assert result.volatility == pytest.approx(np.sqrt(weights @ covariance @ weights))


def history(values, **more):
    return {"history": {"values": values, "estimator": "sample", **more}}


@pytest.mark.parametrize(
    "fields",
    [
        {"covariance": COVARIANCE},
        {"covariance": COVARIANCE[::-1], "assets": ASSETS[1:] + ASSETS[:1]},
        {"covariance": COVARIANCE.iloc[::-1, ::-1].reset_index(drop=True), "assets": ASSETS},
        {"covariance": COVARIANCE.to_dict()},
        {"covariance": COVARIANCE.to_numpy(), "assets": np.array(ASSETS), "budgets": TARGETS.to_numpy()},
        {"covariance": list(COVARIANCE.to_numpy()), "assets": SMALL.columns, "risk_aversion": np.int64(2)},
        {"covariance": COVARIANCE, "budgets": TARGETS.rename("target").rename_axis("asset").reset_index()},
        {"covariance": COVARIANCE, "budgets": [{"assets": {a}, "target": t} for a, t in TARGETS.items()]},
        {"covariance": COVARIANCE, "reference": "an account", "metadata": {"desk": 1}},
        history(SMALL[::-1]) | {"assets": ASSETS[::-1]},
        history(SMALL.reset_index()),
        history(SMALL.tz_localize("Asia/Tokyo").astype("Float64")),
        history(SMALL.pct_change().to_period("D")),
        history({asset: SMALL[asset].sample(frac=1, random_state=k) for k, asset in enumerate(ASSETS)}),
        history(SMALL.to_numpy(), kind="prices", dates=SMALL.index.to_numpy()) | {"assets": ASSETS},
        history(SMALL.pct_change().to_numpy().tolist(), kind="returns", dates=SMALL.index) | {"assets": ASSETS},
    ],
    ids=range(16),
)
def test_labels_decide_and_never_positions(fields):
    problem = {"budgets": TARGETS[::-1], **fields}
    before = repr(copy.deepcopy(problem))
    result = riskbudget.solve(problem)
    np.testing.assert_allclose(shares(result, COVARIANCE)[ASSETS], TARGETS, atol=1e-8)
    weights = pd.Series(result.weights)
    assert result.volatility == pytest.approx(np.sqrt(weights @ COVARIANCE @ weights))
    assert repr(problem) == before


def test_series_of_returns_and_limits():
    means = pd.Series([0.0, 9.0, 5.0, 0.0], ASSETS)
    caps = pd.Series({"XOM": 0.9, "MSFT": 0.25})
    for given in (means[::-1], means[::-1].to_frame(), means[::-1].to_frame().T, means.reset_index(drop=True)):
        problem = {"covariance": COVARIANCE, "expected_returns": given, "constraints": {"max_weight": caps}}
        weights = riskbudget.solve(problem | {"budgets": []}).weights
        assert (weights["MSFT"], weights["XOM"]) == pytest.approx((0.25, 0.75))


def test_factors_are_matched_by_name():
    loadings = pd.DataFrame({"market": [1.2, 1.0, 0.8, 0.6], "value": [-0.5, -0.3, 0.9, 0.1]}, ASSETS)
    factors = pd.DataFrame([[0.04, 0.005], [0.005, 0.01]], loadings.columns, loadings.columns)
    specific = pd.Series([0.05, 0.02, 0.03, 0.01], ASSETS)
    model = {"loadings": loadings[::-1], "factor_covariance": factors.iloc[::-1, ::-1], "specific_variance": specific}
    result = riskbudget.solve({"factor_model": model, "budgets": "equal"})
    np.testing.assert_allclose(shares(result, loadings @ factors @ loadings.T + np.diag(specific)), 0.25, atol=1e-8)


def test_numeric_tickers():
    codes = [7203, 6758, 1, 0]
    covariance = COVARIANCE.set_axis(codes).set_axis(codes, axis=1)
    result = riskbudget.solve({"covariance": covariance, "budgets": TARGETS.set_axis(codes)[::-1]})
    assert result.risk_shares == pytest.approx(dict(zip(map(str, codes), TARGETS, strict=True)))


def test_a_series_of_sectors():
    sectors = pd.read_csv(EXAMPLES / "sectors.csv", index_col=0).sector
    result = riskbudget.solve({"history": PRICES, "budgets": sectors, "solver": {"method": "convex"}})
    assert pd.Series(result.risk_shares).groupby(sectors).sum().tolist() == pytest.approx([1 / 6] * 6)
    assert "equal share" in result.warnings[0]


@pytest.mark.parametrize(
    ("fields", "pointer", "words"),
    [
        ({"covariance": COVARIANCE.drop("XOM")}, "/covariance", "'XOM'"),
        ({"covariance": COVARIANCE.to_numpy()}, "/assets", "required"),
        ({"covariance": COVARIANCE, "expected_returns": TARGETS[:3]}, "/expected_returns", "'Nestlé'"),
        ({"covariance": COVARIANCE, "expected_returns": TARGETS.iloc[[0, 0]]}, "/expected_returns", "repeated"),
        ({"covariance": COVARIANCE, "constraints": {"max_weight": np.nan}}, "/constraints/max_weight", "finite"),
        ({"history": pd.concat({"Close": SMALL}, axis=1)}, "/history/values", "select one level"),
        ({"history": SMALL.assign(Notes="checked")}, "/history/values", "'Notes'"),
        ({"history": 1 + RETURNS}, "/history/kind", "prices or returns"),
        ({"history": RETURNS.assign(Level=SMALL.AAPL)}, "/history/kind", "prices or returns"),
    ],
)
def test_faults(fields, pointer, words):
    with pytest.raises(riskbudget.InputError) as caught:
        riskbudget.solve({"budgets": "equal", **fields})
    assert caught.value.errors[0].pointer == pointer
    assert words in caught.value.errors[0].detail


def test_importing_the_package_loads_nothing_heavy():
    code = "import riskbudget, sys; riskbudget.InputError; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "pydantic", "httpx"} & set(loaded)
    assert all(getattr(riskbudget, name) for name in riskbudget.__all__)
