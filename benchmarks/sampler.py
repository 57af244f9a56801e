"""The sampler's defaults beside its ablations, on seeds that they were not tuned on."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np

import riskbudget
from benchmarks.harness import Options, Row
from benchmarks.problems import Request, request_of, rugged_problem

FIRST_FRESH_SEED = 1000  # the defaults were tuned on seeds below 100
ABLATIONS = {
    "no penalty": {"method": "al_mcmc", "initial_penalty": 0, "penalty_step": 0},
    "random starts": {"method": "multistart"},
}
_SAME = 1e-4


def _mixed(seed: int, size: int, count: int, long_only: bool, overlap: float) -> Request:
    """Mixed correlations, and budgets at the shares of a random portfolio."""
    rng = np.random.default_rng([14, seed, size])
    loadings = rng.normal(0, 0.12, (size, 4))
    covariance = loadings @ loadings.T + np.diag(rng.uniform(1e-3, 1e-2, size))
    members = (np.arange(count)[:, None] == np.arange(size) % count) | (rng.random((count, size)) < overlap)
    x = rng.dirichlet(np.full(size, 2.0))
    request = request_of(members, members @ (x * (covariance @ x)) / (x @ covariance @ x), long_only)
    request["constraints"] |= {"min_weight": 0.0 if long_only else -1.0, "max_weight": 1.0}
    return request | {"covariance": covariance, "expected_returns": rng.normal(0.02, 0.04, size).tolist()}


FAMILIES: dict[str, Callable[[int], Request]] = {
    "10 assets in 8 subsets, shorts": rugged_problem,
    "16 assets in 10 overlapping subsets, shorts": lambda seed: _mixed(seed, 16, 10, False, 0.15),
    "20 assets in 12 subsets, long-only": lambda seed: _mixed(seed, 20, 12, True, 0.0),
}


def successes(draw: Callable[[int], Request], seeds: range, solvers: list[dict[str, object]]) -> list[int]:
    """For each solver, on how many problems it reaches the best objective that any of them does."""
    counts = np.zeros(len(solvers), dtype=int)
    for seed in seeds:
        results = [riskbudget.solve(draw(seed) | {"solver": solver}) for solver in solvers]
        objectives = np.array([-np.inf if result.weights is None else result.objective for result in results])
        counts += np.isfinite(objectives) & (objectives >= objectives.max() - _SAME * abs(objectives.max()))
    return counts.tolist()


def run(options: Options) -> Iterable[Row]:
    seeds = range(FIRST_FRESH_SEED, FIRST_FRESH_SEED + (2 if options.quick else 30))
    for name, draw in FAMILIES.items():
        ours, *others = successes(draw, seeds, [{"method": "al_mcmc"}, *ABLATIONS.values()])
        beside = "; ".join(f"{ablation}, {count}" for ablation, count in zip(ABLATIONS, others, strict=True))
        yield Row(
            f"AL-MCMC, {name}", f"the best on {ours} of {len(seeds)}", beside, "", "no fewer", ours >= max(others)
        )
