"""The sampler, beside the matrix products and random draws that any version of it must do."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from benchmarks.harness import Options, Row, timed
from benchmarks.problems import market, problem_of, sector_problem
from riskbudget.solver.local.al_mcmc import run_chains
from riskbudget.solver.local.starts import antithetic_starts
from riskbudget.solver.numerics.clock import Clock


def run(options: Options) -> Iterable[Row]:
    size, rng = 30 if options.quick else 200, np.random.default_rng(0)
    request = sector_problem(market(options.prices), 0, size)

    def bare() -> None:
        for _ in range(1000):
            rng.standard_normal((10, size)) @ request["covariance"]
            rng.random(10)

    for name, limits in (("shorts", {"long_only": False}), ("long-only", {})):
        problem = problem_of(request | {"constraints": limits})
        starts = antithetic_starts(problem, 10, rng)
        ours, peer = timed(lambda p=problem, s=starts: run_chains(p, s, 0.1, rng, Clock()), 7)[0], timed(bare, 7)[0]
        yield Row(
            f"10 chains of 1,000 steps, {size} assets, {name}",
            f"{ours * 1e3:.0f} ms",
            f"bare products and draws, {peer * 1e3:.0f} ms",
            f"{ours / peer:.1f} times the time",
            "at most 4",
            ours <= 4 * peer,
        )
