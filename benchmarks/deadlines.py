"""At the largest sizes allowed: how soon there is a portfolio, and how far a solve passes its time limit."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

import riskbudget
from benchmarks.desk_problems import largest_problem
from benchmarks.harness import Options, Row, timed
from benchmarks.problems import Request
from riskbudget.model.settings import SolverSettings


def _dense(request: Request) -> Request:
    request = dict(request)
    model = request.pop("factor_model")
    root = model["loadings"] * np.sqrt(model["factor_covariance"].diagonal())
    return request | {"covariance": root @ root.T + np.diag(model["specific_variance"])}


def run(options: Options) -> Iterable[Row]:
    shrink = 20 if options.quick else 1
    large = largest_problem(10_000 // shrink, 100 // shrink, 70 // shrink)
    seconds, result = timed(lambda: riskbudget.solve(large))
    first = next(point.seconds for point in result.diagnostics.gap_history if point.objective is not None)
    yield Row(
        f"first portfolio, {len(large['assets']):,} assets from their holdings",
        f"{first:.2f} s; ends in {seconds:.0f} s, {result.outcome}, gap {result.gap:.1e}",
        f"the default limit, {SolverSettings.time_limit:g} s",
        f"{first / SolverSettings.time_limit:.2f} of it",
        "at most a third",
        first <= SolverSettings.time_limit / 3,
    )
    widest = largest_problem(10_000 // shrink, 500 // shrink, 400 // shrink)
    dense = _dense(largest_problem(2000 // shrink, 20, 20))
    for work, request, solver in (
        ("10,000 assets, 100 factors, 1,000 chains", large, {"time_limit": 5, "method": "al_mcmc", "chains": 1000}),
        ("10,000 assets, 500 factors, 400 budgets", widest, {"time_limit": 15}),
        ("2,000 dense assets", dense, {"time_limit": 8}),
        ("2,000 dense assets, method sdp", dense, {"time_limit": 8, "method": "sdp"}),
    ):
        seconds, result = timed(lambda request=request, solver=solver: riskbudget.solve(request | {"solver": solver}))
        limit = solver["time_limit"]
        allowed = 1.1 * limit + 1
        ours = f"{seconds:.1f} s; {result.outcome}"
        yield Row(
            work, ours, f"a limit of {limit} s", f"{seconds / limit:.2f} of it", f"{allowed:.1f} s", seconds <= allowed
        )
