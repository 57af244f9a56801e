"""The benchmarks' problems, on a folder of real prices or on a simulated market."""

from __future__ import annotations

import csv
import gzip
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from riskbudget.compile.problem import build_problem
from riskbudget.model.arrays import Array
from riskbudget.model.problem import Problem
from riskbudget.schemas.problem import parse_problem

Request = dict[str, Any]
SECTORS, WINDOW = 11, 104


@dataclass(frozen=True)
class Market:
    daily_returns: Array
    sectors: Array  # a number for each stock

    def draw(self, rng: np.random.Generator, size: int) -> tuple[Array, Array]:
        """Two years of weekly returns of random stocks, and those stocks' membership of each sector."""
        days = len(self.daily_returns) // 5 * 5
        weekly = (1 + self.daily_returns[:days]).reshape(-1, 5, len(self.sectors)).prod(axis=1) - 1
        stocks, first = rng.permutation(len(self.sectors))[:size], rng.integers(max(len(weekly) - WINDOW, 1))
        return weekly[first : first + WINDOW, stocks], np.unique(self.sectors[stocks])[:, None] == self.sectors[stocks]


@cache
def market(folder: Path | None) -> Market:
    """The prices are daily, oldest first, with no gaps; the sectors are rows of a ticker and its sector."""
    if folder is None:
        rng = np.random.default_rng(0)
        loadings, variances, specific, sectors = simulated_factors(rng, 468, 12)
        # As in real markets, sectors differ in their betas, and a stock's own risk grows with its beta.
        loadings[:, 0] = rng.normal(np.linspace(0.3, 1.5, SECTORS)[sectors], 0.25)
        specific *= 0.3 + 0.5 * loadings[:, 0] ** 2
        factors, noise = rng.standard_normal((1400, 12)), rng.standard_normal((1400, 468))
        return Market((factors * np.sqrt(variances) @ loadings.T + noise * np.sqrt(specific)) / np.sqrt(252), sectors)
    with next(folder.glob("*sectors.csv")).open() as file:
        sector_of = {row[0]: row[1] for row in csv.reader(file) if row[1]}
    path = next(folder.glob("*prices.csv*"))
    with (gzip.open if path.suffix == ".gz" else open)(path, "rt") as file:
        tickers = next(file).strip().split(",")
        kept = [i for i, ticker in enumerate(tickers) if i and ticker in sector_of]
        prices = np.loadtxt(file, delimiter=",", usecols=kept)
    return Market(
        prices[1:] / prices[:-1] - 1, np.unique([sector_of[tickers[i]] for i in kept], return_inverse=True)[1]
    )


def simulated_factors(rng: np.random.Generator, size: int, count: int) -> tuple[Array, Array, Array, Array]:
    """Loadings on a market, the sectors and some styles; the factors' variances; specific variances; sectors."""
    sectors = rng.permutation(np.arange(size) % SECTORS)
    loadings = rng.normal(0, 0.3, (size, count))
    loadings[:, 0] += 1
    loadings[np.arange(size), 1 + sectors] += 1
    return loadings, np.r_[0.16, np.full(count - 1, 0.06)] ** 2, rng.uniform(0.15, 0.4, size) ** 2, sectors


def request_of(members: Array, targets: Array, long_only: bool, **fields: Any) -> Request:
    assets = np.array([f"S{i}" for i in range(members.shape[1])])
    budgets = [
        {"name": f"group {k}", "assets": assets[row].tolist(), "target": float(target)}
        for k, (row, target) in enumerate(zip(members, targets, strict=True))
    ]
    return {"assets": assets.tolist(), "budgets": budgets, "constraints": {"long_only": long_only}, **fields}


def problem_of(request: Request) -> Problem:
    return build_problem(parse_problem(request))


def random_targets(rng: np.random.Generator, count: int) -> Array:
    draws = rng.random(count)
    return draws / draws.sum()


def sector_problem(source: Market, seed: int, size: int = 200) -> Request:
    """The paper's section 3.3: a one-factor covariance, random sector budgets, shorts."""
    rng = np.random.default_rng([10, seed])
    returns, members = source.draw(rng, size)
    sample = 52 * np.cov(returns, rowvar=False)
    _, strengths, directions = np.linalg.svd(returns - returns.mean(axis=0), full_matrices=False)
    covariance = np.outer(directions[0], directions[0]) * 52 * strengths[0] ** 2 / (len(returns) - 1)
    np.fill_diagonal(covariance, sample.diagonal())
    return request_of(members, random_targets(rng, len(members)), False, covariance=covariance)


def factor_problem(seed: int, size: int, long_only: bool, dense: bool = False) -> Request:
    """Twenty simulated factors, and sector budgets within a half of equal."""
    rng = np.random.default_rng([11, seed])
    targets = rng.uniform(0.5, 1.5, SECTORS)
    loadings, variances, specific, sectors = simulated_factors(rng, size, 20)
    model = {
        "factor_model": {"loadings": loadings, "factor_covariance": np.diag(variances), "specific_variance": specific}
    }
    if dense:
        root = loadings * np.sqrt(variances)
        model = {"covariance": root @ root.T + np.diag(specific)}
    return request_of(np.arange(SECTORS)[:, None] == sectors, targets / targets.sum(), long_only, **model)


def wishart_problem(seed: int, size: int, count: int, overlap: bool, with_returns: bool) -> Request:
    """The paper's section 3.2, with overlapping budgets that can be met and a risk aversion that bounds it."""
    rng = np.random.default_rng([12, seed, size])
    v = rng.standard_normal((size, size))
    covariance, members = v.T @ v, np.arange(count)[:, None] == rng.permutation(np.arange(size) % count)
    targets, fields = random_targets(rng, count), {}
    if overlap:
        members |= rng.random(members.shape) < 0.25
        x = rng.uniform(0.5, 1.5, size)
        targets = members @ (x * (covariance @ x)) / (x @ covariance @ x)
    if with_returns:
        returns = rng.standard_normal(size)
        sharpe = np.sqrt(returns @ np.linalg.solve(covariance, returns))
        fields = {"expected_returns": returns.tolist(), "risk_aversion": float(1.2 * sharpe)}
    return request_of(members, targets, False, covariance=covariance, **fields)


def rugged_problem(seed: int) -> Request:
    """Ten assets of mixed correlation in eight subsets, with shorts: about one local optimum a sign pattern."""
    rng = np.random.default_rng([13, seed])
    loadings = rng.normal(0, 0.12, (10, 3))
    covariance = loadings @ loadings.T + np.diag(rng.uniform(1e-3, 1e-2, 10))
    members = np.arange(8)[:, None] == np.arange(10) % 8
    request = request_of(members, rng.dirichlet(np.full(8, 4.0)), False, covariance=covariance)
    request["constraints"] |= {"min_weight": -1.0, "max_weight": 1.0}
    return request | {"expected_returns": rng.normal(0.02, 0.04, 10).tolist()}
