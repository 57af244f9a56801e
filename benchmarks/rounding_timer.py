"""Times the orders for some accounts with whichever riskbudget is on the path, and prints the figures as JSON.

Usage: python -P rounding_timer.py ASSETS DRAWS
"""

from __future__ import annotations

import json
import sys
import time
from decimal import Decimal

import numpy as np

from riskbudget.orders.account import Account
from riskbudget.orders.rebalance import rebalance
from riskbudget.schemas.problem import parse_problem

try:
    from riskbudget.compile.problem import build_problem
except ModuleNotFoundError:  # in the first release
    from riskbudget.compile import build_problem

VALUES = (10**6, 10**7, 10**8)
SECTORS = 11
REPEATS = 2


def measure(size: int, value: int, seed: int) -> dict[str, object]:
    """An even seed starts from cash, and an odd one from other holdings, with fees."""
    rng, assets = np.random.default_rng(seed), [f"S{i}" for i in range(size)]
    market, sectors = rng.uniform(0.1, 0.25, (size, 1)), 0.12 * np.eye(SECTORS)[rng.integers(SECTORS, size=size)]
    covariance = market @ market.T + sectors @ sectors.T + np.diag(rng.uniform(0.12, 0.35, size) ** 2)
    problem = build_problem(parse_problem({"assets": assets, "covariance": covariance, "budgets": "equal"}))
    prices, weights = rng.lognormal(np.log(90), 0.9, size), rng.dirichlet(np.full(size, 2.0))
    quotes = {asset: Decimal(f"{price:.2f}") for asset, price in zip(assets, prices, strict=True)}
    account = Account(quotes, {}, Decimal(value))
    if seed % 2:
        shares = rng.dirichlet(np.ones(size)) * value / prices
        holdings = {asset: Decimal(int(count)) for asset, count in zip(assets, shares, strict=True)}
        account = Account(quotes, holdings, Decimal(0), fee_rate=Decimal("0.0005"))
    seconds = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        plan = rebalance("benchmark", problem, weights, account)
        seconds.append(time.perf_counter() - start)
    ids = [order.client_order_id for order in plan.orders]
    return {"seconds": min(seconds), "tracking_error": plan.tracking_error, "ids": ids}


if __name__ == "__main__":
    size, draws = map(int, sys.argv[1:])
    print(json.dumps([measure(size, value, seed) for value in VALUES for seed in range(draws)]))
