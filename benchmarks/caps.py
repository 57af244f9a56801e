"""Caps on each sector's share of risk, beside Riskfolio-Lib's `arcinequality`."""

from __future__ import annotations

from collections.abc import Iterable
from statistics import median

import numpy as np
import pandas as pd
import riskfolio

import riskbudget
from benchmarks.harness import Options, Row, timed
from benchmarks.problems import market, request_of
from riskbudget.model.arrays import Array

BROKEN = 1e-4  # a share over its cap by less is put down to the peer's solver tolerance


def riskfolio_weights(returns: Array, members: Array, caps: Array) -> Array | None:
    portfolio = riskfolio.Portfolio(returns=pd.DataFrame(returns).rename(columns=str))
    portfolio.assets_stats(method_mu="hist", method_cov="hist")
    portfolio.arcinequality, portfolio.brcinequality = members.astype(float), caps[:, None]
    weights = portfolio.optimization(model="Classic", rm="MV", obj="MinRisk", hist=True)
    return None if weights is None else weights.to_numpy().ravel()


def run(options: Options) -> Iterable[Row]:
    size, count = (12, 2) if options.quick else (30, 20)
    seconds, breaches, volatilities = np.zeros((3, count, 2))
    for seed in range(count):
        returns, members = market(options.prices).draw(np.random.default_rng([14, seed]), size)
        covariance, caps = np.cov(returns, rowvar=False), np.full(len(members), 1.5 / len(members))
        request = request_of(members, caps, True, covariance=covariance)
        for budget in request["budgets"]:
            budget["max"] = budget.pop("target")
        own_seconds, result = timed(lambda request=request: riskbudget.solve(request))
        peer_seconds, peer = timed(lambda given=(returns, members, caps): riskfolio_weights(*given))
        seconds[seed] = own_seconds, peer_seconds
        for side, x in enumerate((np.array(list(result.weights.values())), peer)):
            variances = np.full(size, np.nan) if x is None else x * (covariance @ x)
            breaches[seed, side] = np.maximum(members @ variances / variances.sum() - caps, 0).max()
            volatilities[seed, side] = np.sqrt(52 * variances.sum())
    ours, theirs = (
        f"{(breaches[:, side] > BROKEN).sum()} broken, worst by {np.nanmax(breaches[:, side]):.1e}; "
        f"volatility {np.nanmean(volatilities[:, side]):.2%}; {median(seconds[:, side]) * 1e3:.0f} ms"
        for side in (0, 1)
    )
    kept = breaches[:, 1] <= BROKEN
    worst = (volatilities[kept, 0] / volatilities[kept, 1]).max(initial=0)
    yield Row(
        f"sector risk caps, {size} stocks, long-only, {count} runs",
        ours,
        f"Riskfolio-Lib: {theirs}",
        f"where it keeps the caps, at most {worst:.4f} times its volatility",
        "none broken",
        bool(breaches[:, 0].max() <= 1e-8),
    )
