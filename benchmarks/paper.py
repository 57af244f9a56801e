"""Reruns Tables 2 to 5 of Haugh, Iyengar and Song (2017), and the ablations: python -m benchmarks.paper."""

from __future__ import annotations

import argparse
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import mean

import cvxpy as cp
import numpy as np

import riskbudget
from benchmarks.harness import timed
from benchmarks.problems import Request, market, problem_of, rugged_problem, sector_problem, wishart_problem
from riskbudget.solver.numerics.conic import volatility_expression

SIZES = [(7, 3), (30, 5), (50, 5), (100, 10), (200, 10)]
METHODS = {
    "sdp": {"method": "sdp"},
    "al_mcmc": {"method": "al_mcmc"},
    "multistart": {"method": "multistart"},
    "no multipliers": {"method": "al_mcmc", "multiplier_step": 0},
    "no penalty": {"method": "al_mcmc", "initial_penalty": 0, "penalty_step": 0},
}
FIRST_RUGGED_SEED = 100  # the sampler's defaults were tuned on lower seeds


def table(title: str, header: str, rows: Iterator[list[object]]) -> None:
    print(f"\n### {title}\n\n| {header} |\n{'|---' * (header.count('|') + 1)}|")
    for row in rows:
        cells = (f"{cell:.4g}" if isinstance(cell, float) else "-" if cell is None else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)


def attempt(request: Request, **solver: object) -> tuple[float, riskbudget.Result, list[float | None]]:
    """The seconds, the result, and the objective that each start reached."""
    seconds, result = timed(lambda: riskbudget.solve(request | {"solver": solver}))
    return seconds, result, [chain.objective for chain in result.diagnostics.chains] or [result.objective]


def papers_bound(request: Request) -> tuple[float, float]:
    """The value of (2.8), which keeps sqrt(x'Sx) in the objective, and the largest miss of a budget at its solution."""
    problem = problem_of(request)
    size, covariance, budgets = problem.size, problem.covariance.matrix, problem.budgets
    lifted = cp.Variable((size + 1, size + 1), PSD=True)
    x, variances = lifted[size, :size], cp.sum(cp.multiply(covariance / size, lifted[:size, :size]), axis=1)
    rules = [lifted[size, size] == 1, cp.sum(x) == 1, (budgets.asset_weights - budgets.low[:, None]) @ variances == 0]
    objective = problem.expected_returns @ x - problem.utility.risk_aversion * volatility_expression(
        problem.covariance, x
    )
    value = cp.Problem(cp.Maximize(objective), rules).solve("SCS", eps=1e-6, time_limit_secs=30)
    parts = problem.measure.contributions(x.value)
    return float(value), float(np.abs(budgets.asset_weights @ parts / parts.sum() - budgets.low).max())


def cases(sizes: list[tuple[int, int]], with_returns: bool) -> Iterator[tuple[str, Request]]:
    for size, count in sizes:
        for overlap in (False, True):
            name = f"{size} assets, {count} {'overlapping' if overlap else 'disjoint'}"
            yield name, wishart_problem(0, size, count, overlap, with_returns)


def method_rows(sizes: list[tuple[int, int]], with_returns: bool) -> Iterator[list[object]]:
    for name, request in cases(sizes, with_returns):
        for method, solver in METHODS.items():
            seconds, result, reached = attempt(request, **solver)
            found = [value for value in reached if value is not None]
            worst, failures = min(found, default=None), len(reached) - len(found)
            yield [name, method, max(found, default=None), worst, failures, result.bound, seconds]


def bound_rows(sizes: list[tuple[int, int]]) -> Iterator[list[object]]:
    for with_returns in (False, True):
        for name, request in cases(sizes, with_returns):
            seconds, result, _ = attempt(request, method="sdp")
            paper_seconds, (value, miss) = timed(lambda request=request: papers_bound(request))
            returns = "differing" if with_returns else "equal"
            yield [name, returns, result.objective, result.bound, seconds, value, miss, paper_seconds]


def success_rows(requests: list[Request], solvers: dict[str, dict[str, object]]) -> Iterator[list[object]]:
    """A success is reaching the best objective that any method, `auto` included, reaches on the problem."""
    runs = {name: [attempt(request, **solver) for request in requests] for name, solver in solvers.items()}
    runs["auto"] = [attempt(request, time_limit=10) for request in requests]
    tops = [[max((v for v in run[2] if v is not None), default=-np.inf) for run in row] for row in runs.values()]
    tops[-1] = [result.objective for _, result, _ in runs["auto"]]
    bests, scales = np.max(tops, axis=0), [max(abs(r.objective), r.volatility) for _, r, _ in runs["auto"]]
    for (name, row), top in zip(runs.items(), tops, strict=True):
        starts = [[result.objective] if name == "auto" else reached for _, result, reached in row]
        shortfalls = [
            (best - v) / scale for best, scale, vs in zip(bests, scales, starts, strict=True) for v in vs if v
        ]
        failed = mean(value is None for values in starts for value in values)
        successes = int((bests - top <= 1e-4 * np.array(scales)).sum())
        seconds = mean(run[0] for run in row)
        yield [name, f"{successes} of {len(row)}", f"{np.median(shortfalls):.2%}", f"{failed:.1%}", seconds]


def starts_in_equal_time(request: Request, chains: int) -> int:
    """How many random starts can be polished in the time that `al_mcmc` takes."""
    ours, theirs = (attempt(request, method=method, chains=chains)[0] for method in ("al_mcmc", "multistart"))
    return int(np.ceil(chains * ours / theirs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--prices", type=Path, help="a folder with *prices.csv[.gz] and *sectors.csv, for Table 5")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, only to see that it runs")
    arguments, start = parser.parse_args(), time.monotonic()
    sizes, months, size, rugged = (SIZES[:1], 2, 30, 1) if arguments.quick else (SIZES, 120, 200, 30)
    header = "problem | method | best | worst | failures | our bound | seconds"
    table("Table 2: equal returns", header, method_rows(sizes, False))
    table(
        "Table 3: bounds",
        "problem | returns | objective | our bound | seconds | (2.8) | its miss | seconds",
        bound_rows(sizes),
    )
    table("Table 4: differing returns", header, method_rows(sizes, True))
    header = "method | reaches the best | a start's median shortfall | starts that fail | mean seconds"
    sectors = [sector_problem(market(arguments.prices), seed, size) for seed in range(months)]
    table("Table 5: sector budgets", header, success_rows(sectors, METHODS))
    hard = [rugged_problem(FIRST_RUGGED_SEED + seed) for seed in range(rugged)]
    count = round(mean(starts_in_equal_time(request, 10) for request in hard[:8]))
    equal_time = {f"multistart, {count} starts": {"method": "multistart", "chains": count}}
    table("Many local optima, at equal time", header, success_rows(hard, METHODS | equal_time))
    print(f"\n{time.monotonic() - start:.0f} s in all")


if __name__ == "__main__":
    main()
