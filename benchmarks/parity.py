"""Risk parity, beside riskparityportfolio and skfolio."""

from __future__ import annotations

import warnings
from collections.abc import Iterable

import numpy as np
from skfolio.optimization import RiskBudgeting

import riskbudget
from benchmarks.harness import Options, Row, timed
from benchmarks.problems import factor_problem, market, problem_of
from riskbudget.model.arrays import Array
from riskbudget.solver.numerics.clock import Clock
from riskbudget.solver.special.parity import parity_direction

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # about a solver that it does not use here
    from riskparityportfolio import vanilla


def miss(covariance: Array, x: Array) -> float:
    return float(np.abs(x * (covariance @ x) / (x @ covariance @ x) - 1 / len(x)).max())


def run(options: Options) -> Iterable[Row]:
    size = 50 if options.quick else 1000
    request = factor_problem(0, size, True, dense=True) | {"budgets": "equal"}
    problem, covariance, targets = problem_of(request), request["covariance"], np.full(size, 1 / size)
    ours, x = timed(lambda: parity_direction(problem, targets, np.ones(size), Clock()), 9)
    peer, peer_x = timed(lambda: vanilla.design(covariance, targets, 1e-10, 1000, "choi"), 9)
    beside = f"riskparityportfolio, {peer * 1e3:.2g} ms; miss {miss(covariance, peer_x.ravel()):.0e}"
    whole = timed(lambda: riskbudget.solve(request), 9)[0]
    for work, seconds, goal in (("the weights", ours, 2), ("through riskbudget.solve, checks included", whole, 8)):
        own = f"{seconds * 1e3:.2g} ms; miss {miss(covariance, x):.0e}"
        yield Row(
            f"risk parity, {size:,} assets, {work}",
            own,
            beside,
            f"{seconds / peer:.1f} times the time",
            f"at most {goal}",
            seconds <= goal * peer,
        )

    returns = market(options.prices).daily_returns[:, : 30 if options.quick else None]
    assets, covariance = [f"S{i}" for i in range(returns.shape[1])], np.cov(returns, rowvar=False)
    ours, result = timed(
        lambda: riskbudget.solve({"assets": assets, "covariance": np.cov(returns.T), "budgets": "equal"}), 3
    )
    peer, model = timed(lambda: RiskBudgeting().fit(returns), 3)
    yield Row(
        f"risk parity, {len(assets)} stocks, from returns to a checked result",
        f"{ours * 1e3:.0f} ms; miss {miss(covariance, np.array(list(result.weights.values()))):.0e}",
        f"skfolio, {peer:.3g} s; miss {miss(covariance, model.weights_):.0e}",
        f"{peer / ours:.0f} times faster",
        "50 times faster",
        peer >= 50 * ours,
    )
