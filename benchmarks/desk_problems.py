"""Mandates on a whole index: two years of daily returns, and budgets that a desk might set."""

from __future__ import annotations

import numpy as np

from benchmarks.problems import Market, Request, request_of
from riskbudget.model.arrays import Array

DAYS = 504
_SHRINKAGE = 0.1  # toward the diagonal
_HELD_SHARE = 0.6  # of each sector's target comes from the risk that it has, and the rest is random


def window(source: Market, seed: int, size: int | None = None) -> tuple[Array, Array]:
    """Returns and sector membership. Even seeds end on the last day, which in the real prices takes in March 2020."""
    rng, days = np.random.default_rng([20, seed]), len(source.daily_returns)
    end = days - int(rng.integers(60)) if seed % 2 == 0 else int(rng.integers(DAYS, days - 200))
    stocks = np.sort(rng.permutation(len(source.sectors))[:size])
    sectors = source.sectors[stocks]
    return source.daily_returns[end - DAYS : end, stocks], np.unique(sectors)[:, None] == sectors


def shrunk_covariance(returns: Array) -> Array:
    sample = 252 * np.cov(returns, rowvar=False)
    shrunk = (1 - _SHRINKAGE) * sample + _SHRINKAGE * np.diag(sample.diagonal())
    return (shrunk + shrunk.T) / 2


def index_weights(rng: np.random.Generator, size: int) -> Array:
    sizes = rng.lognormal(0, 1, size)
    return sizes / sizes.sum()


def index_problem(source: Market, seed: int, size: int | None = None, turnover: float | None = None) -> Request:
    """Long-only sector targets; with a cap on turnover, from the weights of an index."""
    rng, (returns, members) = np.random.default_rng([21, seed]), window(source, seed, size)
    covariance, held = shrunk_covariance(returns), index_weights(rng, returns.shape[1])
    shares = members @ (held * (covariance @ held)) / (held @ covariance @ held)
    targets = _HELD_SHARE * shares + (1 - _HELD_SHARE) * rng.dirichlet(np.full(len(members), 10.0))
    request = request_of(members, targets, True, covariance=covariance)
    if turnover is not None:
        request |= {"current_weights": held.tolist(), "constraints": {"max_turnover": turnover}}
    return request


def active_problem(source: Market, seed: int, size: int | None = None) -> Request:
    """The most alpha within 3% of tracking error, of which no sector may carry over 15%."""
    rng, request = np.random.default_rng([22, seed]), index_problem(source, seed, size)
    count = len(request["assets"])
    return request | {
        "budgets": [{"name": b["name"], "assets": b["assets"], "max": 0.15} for b in request["budgets"]],
        "benchmark": index_weights(rng, count).tolist(),
        "expected_returns": rng.normal(0, 0.01, count).tolist(),
        "risk_aversion": 0.0,
        "constraints": {"max_tracking_error": 0.03, "min_active_weight": -0.03, "max_active_weight": 0.03},
    }


def with_overlap(request: Request) -> Request:
    """Diversified, with a style that cuts across the sectors."""
    style = {"name": "style", "assets": request["assets"][::3], "min": 0.45}
    return request | {"objective": "diversification", "budgets": [*request["budgets"], style]}


def largest_problem(size: int, factors: int, industries: int) -> Request:
    """Simulated stocks, from today's holdings to equal risk in each industry."""
    rng = np.random.default_rng(23)
    loadings = rng.normal(0, 0.3, (size, factors))
    loadings[:, 0] += 1
    model = {
        "loadings": loadings,
        "factor_covariance": np.diag(np.r_[0.16, rng.uniform(0.02, 0.06, factors - 1)] ** 2),
        "specific_variance": (rng.uniform(0.15, 0.4, size) ** 2).tolist(),
    }
    members = np.arange(industries)[:, None] == np.arange(size) % industries
    return request_of(members, np.full(industries, 1 / industries), True, factor_model=model) | {
        "expected_returns": rng.normal(0.06, 0.02, size).tolist(),
        "current_weights": rng.dirichlet(np.full(size, 2.0)).tolist(),
        "constraints": {"max_weight": 50 / size, "max_turnover": 0.4},
    }
