"""Published answers. Most of their inputs may not be shipped, so those tests need the folder ../shared/data."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from riskbudget.schemas.build.risk import split_risk
from riskbudget.schemas.risk import RiskRequest
from riskbudget.schemas.values import parse
from tests.support.problems import solve, weights

DATA = Path(__file__).parents[3] / "shared" / "data"
needs_data = pytest.mark.skipif(not DATA.exists(), reason="the published inputs are not beside the checkout")


def published(name):
    entry = next(e for e in json.loads((DATA / "published" / "answers.json").read_text()) if e["id"] == name)
    return entry["inputs"], pytest.approx(entry["published"]["weights"], abs=entry["tolerance"])


@pytest.mark.parametrize(("kind", "risk"), [("volatility", 0.2087), ("var", 0.4855), ("cvar", 0.5562)])
def test_the_split_of_roncalli_2013_tables_2_2_to_2_4(kind, risk):
    body = {
        "assets": ["a", "b", "c"],
        "covariance": [[0.09, 0.048, 0.0225], [0.048, 0.04, 0.009], [0.0225, 0.009, 0.0225]],
        "weights": [0.5, 0.2, 0.3],
        "risk_measure": {"type": kind, "confidence": 0.99},
        "groups": [{"name": "first two", "assets": ["a", "b"]}],
    }
    report = split_risk(parse(RiskRequest, body))
    assert report.risk == pytest.approx(risk, abs=1e-4)
    assert list(report.risk_shares.values()) == pytest.approx([0.7043, 0.1593, 0.1364], abs=1e-4)
    assert (report.groups[0].weight, report.groups[0].share) == pytest.approx((0.7, 0.8636), abs=1e-4)


@needs_data
@pytest.mark.parametrize("name", ["cetingoz_cvar95_erc", "cetingoz_cvar95_demeaned_erc", "riskfolio_test_cvar95"])
def test_historical_cvar_budgets(name):
    inputs, expected = published(name)
    table = pd.read_csv(DATA / "published" / inputs.get("returns_file", inputs.get("prices_file")), index_col=0)
    returns = table[inputs["assets"]].pct_change().tail(200) if "prices_file" in inputs else table
    history = {"kind": "returns", "values": (returns - returns.mean() * inputs.get("demean", 0)).to_numpy()}
    measure = {"type": "cvar", "distribution": "historical", "confidence": inputs["confidence"]}
    result = solve({"assets": list(returns), "history": history, "risk_measure": measure, "budgets": "equal"})
    assert result.outcome == "optimal"
    assert weights(result).tolist() == expected


@needs_data
def test_the_closest_portfolio_under_two_linear_limits():
    inputs, expected = published("riskparitypy_t9_rows2")
    rows = [{"coefficients": row, "max": end} for row, end in zip(inputs["A_le"], inputs["b_le"], strict=True)]
    request = {
        "assets": list("abcdefgh"),
        "covariance": inputs["cov"],
        "budgets": "equal",
        "constraints": {"linear": rows},
    }
    result = solve(request | {"on_infeasible": "closest"})
    assert result.outcome == "approximate"
    assert weights(result).tolist() == expected


@needs_data
@pytest.mark.parametrize("number", range(1, 6))
def test_points_along_an_or_library_frontier(number):
    size, *values = map(float, (DATA / "orlib" / f"port{number}.txt").read_text().split())
    size = int(size)
    (means, deviations), (i, j, correlations) = (
        np.reshape(values[: 2 * size], (-1, 2)).T,
        np.reshape(values[2 * size :], (-1, 3)).T,
    )
    matrix = np.zeros((size, size))
    matrix[i.astype(int) - 1, j.astype(int) - 1] = matrix[j.astype(int) - 1, i.astype(int) - 1] = correlations
    request = {
        "assets": list(map(str, range(size))),
        "covariance": matrix * np.outer(deviations, deviations),
        "budgets": [],
    }
    for mean, variance in np.loadtxt(DATA / "orlib" / f"portef{number}.txt")[[0, 1, 200, 600, 1000, 1400, 1800, 1999]]:
        result = solve(request | {"expected_returns": means, "risk_aversion": 1e4, "constraints": {"min_return": mean}})
        assert result.outcome == "optimal"
        assert result.volatility**2 == pytest.approx(variance, rel=2e-5)
