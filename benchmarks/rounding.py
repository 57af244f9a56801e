"""Tracking error after rounding to whole shares, beside PyPortfolioOpt's greedy allocation.

Both sides start from cash and get the same weights and prices. The figures are not timings: they repeat.
"""

from __future__ import annotations

from collections.abc import Iterable
from decimal import Decimal

import numpy as np
import pandas as pd

from benchmarks.harness import Options, Row
from riskbudget.model.arrays import Array
from riskbudget.orders.account import Account
from riskbudget.orders.rebalance import rebalance
from riskbudget.schemas.build.problem import build_problem
from riskbudget.schemas.problem import parse_problem

SIZES = (5, 20, 100, 400)
ACCOUNTS = (10_000, 100_000, 10_000_000)
TIE = 1e-9


def run(options: Options) -> Iterable[Row]:
    covariance, prices = _market(options)
    sizes, draws = (SIZES[:2], 2) if options.quick else (SIZES, 10)
    for cash in ACCOUNTS:
        rng = np.random.default_rng(0)
        picks = [rng.permutation(len(prices))[:size] for size in sizes for _ in range(draws)]
        errors = np.array([_errors(covariance[np.ix_(pick, pick)], prices[pick], cash, rng) for pick in picks])
        ours, peer = np.median(errors, axis=0)
        ratios = errors[:, 0] / errors[:, 1]
        yield Row(
            work=f"tracking error after rounding, cash {cash:,}, {len(picks)} portfolios of {sizes[0]} to {sizes[-1]}",
            ours=f"median {ours * 1e4:.3g} bp",
            peer=f"PyPortfolioOpt greedy, median {peer * 1e4:.3g} bp",
            ratio=f"median {np.median(ratios):.2f}, worst {ratios.max():.2f}",
            goal="no larger",
            met=bool(ratios.max() <= 1 + TIE),
        )


def _market(options: Options) -> tuple[Array, Array]:
    """An annual covariance and the last prices."""
    if options.prices:
        history = pd.read_csv(min(options.prices.glob("*prices.csv*")), index_col=0).dropna(axis=1)
        return history.pct_change().cov().to_numpy() * 252, history.iloc[-1].to_numpy().round(2)
    rng, size = np.random.default_rng(1), max(SIZES)
    market, sectors = rng.uniform(0.1, 0.25, (size, 1)), 0.12 * np.eye(11)[rng.integers(11, size=size)]
    covariance = market @ market.T + sectors @ sectors.T + np.diag(rng.uniform(0.12, 0.35, size) ** 2)
    return covariance, rng.lognormal(np.log(90), 0.9, size).round(2)


def _errors(covariance: Array, prices: Array, cash: int, rng: np.random.Generator) -> list[float]:
    from pypfopt import DiscreteAllocation

    assets, weights = [f"S{i}" for i in range(len(prices))], rng.dirichlet(np.full(len(prices), 2.0))
    problem = build_problem(parse_problem({"assets": assets, "covariance": covariance, "budgets": []}))
    quotes = {asset: Decimal(f"{price:.2f}") for asset, price in zip(assets, prices, strict=True)}
    ours = rebalance("benchmark", problem, weights, Account(quotes, {}, Decimal(cash))).holdings
    allocation = DiscreteAllocation(dict(zip(assets, weights, strict=True)), pd.Series(prices, assets), cash)
    with np.errstate(invalid="ignore"):  # the peer divides by zero where its first pass buys nothing
        peer = allocation.greedy_portfolio()[0]
    misses = [np.array([float(held.get(a, 0)) for a in assets]) * prices / cash - weights for held in (ours, peer)]
    return [float(np.sqrt(miss @ covariance @ miss)) for miss in misses]
