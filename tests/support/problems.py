"""Problems that the numerical tests share."""

import numpy as np

import riskbudget
from benchmarks.problems import problem_of

__all__ = ["FIVE", "PARITY_OF_FIVE", "factor_budgets", "history", "problem_of", "shares", "solve", "stocks", "weights"]

# Section 3.1 of Haugh, Iyengar and Song (2017), after Bai, Scheinberg and Tutuncu (2016), and its published portfolio.
FIVE = {
    "assets": ["A1", "A2", "A3", "A4", "A5"],
    "covariance": [
        [94.868, 33.750, 12.325, -1.178, 8.778],
        [33.750, 445.642, 98.955, -7.901, 84.954],
        [12.325, 98.955, 117.265, 0.503, 45.184],
        [-1.178, -7.901, 0.503, 5.460, 1.057],
        [8.778, 84.954, 45.184, 1.057, 34.126],
    ],
    "budgets": "equal",
}
PARITY_OF_FIVE = [0.1245, 0.0467, 0.0833, 0.6133, 0.1323]


def stocks(size=12, seed=0, **fields):
    """Three sectors and a style that overlaps them, at the shares of a random long-only portfolio."""
    rng = np.random.default_rng(seed)
    loadings = rng.normal([0.15, 0, 0], [0.05, 0.06, 0.06], (size, 3))
    covariance = loadings @ loadings.T + np.diag(rng.uniform(0.1, 0.3, size) ** 2)
    assets, x = np.array([f"S{i}" for i in range(size)]), rng.dirichlet(np.full(size, 5.0))
    subsets = {f"sector {k}": np.arange(size) % 3 == k for k in range(3)} | {"style": np.arange(size) < size // 3}
    parts = x * (covariance @ x) / (x @ covariance @ x)
    budgets = [{"name": n, "assets": assets[s].tolist(), "target": float(parts[s].sum())} for n, s in subsets.items()]
    returns = rng.uniform(0.02, 0.1, size).tolist()
    return {
        "assets": assets.tolist(),
        "covariance": covariance,
        "budgets": budgets,
        "expected_returns": returns,
    } | fields


def factor_budgets(size=12, seed=0, **fields):
    """Three correlated factors, with budgets on one of them, on the specific risk and on some assets."""
    rng = np.random.default_rng(seed)
    model = {
        "factors": ["market", "value", "size"],
        "loadings": rng.normal([1, 0, 0], [0.3, 1, 1], (size, 3)),
        "factor_covariance": np.array([[0.02, 0.001, 0.002], [0.001, 0.004, -0.001], [0.002, -0.001, 0.003]]),
        "specific_variance": (rng.uniform(0.1, 0.3, size) ** 2).tolist(),
    }
    assets = [f"S{i}" for i in range(size)]
    budgets = [
        {"name": "value", "factors": ["value"], "target": 0.1},
        {"name": "picking", "specific": True, "min": 0.3},
        {"name": "first third", "assets": assets[: size // 3], "max": 0.25},
    ]
    returns = rng.uniform(0.02, 0.1, size).tolist()
    return {"assets": assets, "factor_model": model, "budgets": budgets, "expected_returns": returns} | fields


def history(size=6, rows=200, **fields):
    """The budgets of `stocks`, on fat-tailed scenarios."""
    request, rng = stocks(size), np.random.default_rng(1)
    values = rng.standard_t(5, (rows, size)) @ np.linalg.cholesky(request["covariance"]).T / 20
    return {
        "assets": request["assets"],
        "budgets": request["budgets"],
        "history": {"kind": "returns", "values": values},
    } | fields


def solve(request, **solver):
    return riskbudget.solve(request | {"solver": request.get("solver", {}) | solver})


def weights(result):
    return np.array(list(result.weights.values()))


def shares(request, parts):
    """Each budget's share of the contributions `parts`."""
    return [parts[np.isin(request["assets"], budget["assets"])].sum() / parts.sum() for budget in request["budgets"]]
