"""Diversification beside our own risk parity, and the proportional portfolio beside skfolio."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from skfolio.optimization import RiskBudgeting

import riskbudget
from benchmarks.desk_problems import index_problem, with_overlap
from benchmarks.harness import Options, Row, timed
from benchmarks.problems import Request, factor_problem, market

_REPEATS = 7
_CAP = 1.5  # times an equal weight


def _proven_seconds(request: Request) -> float:
    seconds, result = timed(lambda: riskbudget.solve(request), _REPEATS)
    assert result.outcome == "optimal"
    return seconds


def _beside_own(work: str, request: Request, own_name: str, own: Request, goal: float) -> Row:
    ours, peer = _proven_seconds(request), _proven_seconds(own)
    ratio = f"{ours / peer:.1f} times the time"
    return Row(
        work, f"{ours * 1e3:.0f} ms", f"{own_name}, {peer * 1e3:.0f} ms", ratio, f"at most {goal}", ours <= goal * peer
    )


def run(options: Options) -> Iterable[Row]:
    source, large = market(options.prices), 400 if options.quick else 10_000
    index = index_problem(source, 0, 40 if options.quick else None)
    work = f"diversification, overlapping budgets, {len(index['assets'])} stocks"
    yield _beside_own(work, with_overlap(index), "our own risk parity", index | {"budgets": "equal"}, 3)
    wide, narrow = (with_overlap(factor_problem(0, size, True)) for size in (large, large // 10))
    yield _beside_own(f"the same, {large:,} assets with factors", wide, f"our own at {large // 10:,}", narrow, 12)

    returns = source.daily_returns[:, : len(index["assets"])]
    cap = _CAP / returns.shape[1]
    request = {"assets": index["assets"], "budgets": "equal", "on_infeasible": "proportional"}
    request["constraints"] = {"max_weight": cap}
    ours, result = timed(lambda: riskbudget.solve(request | {"covariance": np.cov(returns.T)}), 3)
    peer, model = timed(lambda: RiskBudgeting(max_weights=cap).fit(returns), 3)
    difference = np.abs(np.array(list(result.weights.values())) - model.weights_).max()
    yield Row(
        f"proportional parity under a cap, {returns.shape[1]} stocks, from returns",
        f"{ours * 1e3:.0f} ms; {result.outcome}",
        f"skfolio, {peer:.3g} s; weights within {difference:.0e}",
        f"{peer / ours:.0f} times faster",
        "10 times faster",
        peer >= 10 * ours,
    )
