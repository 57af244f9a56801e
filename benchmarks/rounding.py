"""Rounding to whole shares: its tracking error beside PyPortfolioOpt's, and its time beside the first release's.

Both sides get the same weights, prices and accounts. The times are of the orders alone, for a problem that is built.
"""

from __future__ import annotations

import json
import subprocess
import sys
from collections.abc import Iterable
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import Options, Row
from benchmarks.released import COMMIT, ROOT, environment_for, released_sources
from riskbudget.compile.problem import build_problem
from riskbudget.model.arrays import Array
from riskbudget.orders.account import Account
from riskbudget.orders.rebalance import rebalance
from riskbudget.schemas.problem import parse_problem

SIZES = (5, 20, 100, 400)
ACCOUNTS = (10_000, 100_000, 10_000_000)
TIE = 1e-9
TIMER = Path(__file__).with_name("rounding_timer.py")
SPEEDUP = 5


def run(options: Options) -> Iterable[Row]:
    yield from _beside_the_release(options)
    yield from _beside_greedy(options)


def _beside_the_release(options: Options) -> Iterable[Row]:
    size, draws = (30, 1) if options.quick else (1_000, 4)
    with released_sources() as released:
        ours, theirs = (_timings(sources, size, draws) for sources in (ROOT, released))

    def medians(figure: str) -> list[float]:
        return [float(np.median([account[figure] for account in side])) for side in (ours, theirs)]

    (our_time, their_time), (our_error, their_error) = medians("seconds"), medians("tracking_error")
    pairs = list(zip(ours, theirs, strict=True))
    slowest = min(old["seconds"] / new["seconds"] for new, old in pairs)
    worst = max(new["tracking_error"] / old["tracking_error"] for new, old in pairs)
    yield Row(
        work=f"orders for {size:,} assets, {len(pairs)} accounts",
        ours=f"median {our_time * 1e3:.0f} ms",
        peer=f"commit {COMMIT}, median {their_time * 1e3:.0f} ms",
        ratio=f"{their_time / our_time:.1f} times as fast; least {slowest:.1f}",
        goal=f"{SPEEDUP} times as fast",
        met=their_time >= SPEEDUP * our_time,
    )
    yield Row(
        work="tracking error of those orders",
        ours=f"median {our_error * 1e4:.3g} bp",
        peer=f"commit {COMMIT}, median {their_error * 1e4:.3g} bp",
        ratio=f"worst {worst:.3f}; the same orders for {sum(new['ids'] == old['ids'] for new, old in pairs)}",
        goal="no larger",
        met=worst <= 1 + TIE,
    )


def _timings(sources: Path, size: int, draws: int) -> list[dict[str, Any]]:
    command = [sys.executable, "-P", str(TIMER), str(size), str(draws)]
    return json.loads(subprocess.run(command, env=environment_for(sources), stdout=subprocess.PIPE, check=True).stdout)


def _beside_greedy(options: Options) -> Iterable[Row]:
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
