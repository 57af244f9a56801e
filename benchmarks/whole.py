"""Whole solves with their proofs, beside ten IPOPT starts on the same problem."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from statistics import median

import riskbudget
from benchmarks.desk_problems import active_problem, index_problem
from benchmarks.harness import Options, Row, timed
from benchmarks.ipopt import ipopt_starts
from benchmarks.problems import Request, market, problem_of, sector_problem

_WORSE = 1e-4
_TURNOVER = 0.5


def _compare(work: str, requests: list[Request], pick: Callable[[list[float]], float], goal: float) -> Row:
    """`pick` chooses one of our times, which is set beside the peer's on that same problem."""
    riskbudget.solve(requests[0])  # loads the libraries
    times, proven, worse = {}, 0, 0
    for seed, request in enumerate(requests):
        seconds, result = timed(lambda request=request: riskbudget.solve(request))
        times[seconds], peer_best = ipopt_starts(problem_of(request), seed)
        proven += result.outcome == "optimal"
        worse += peer_best < result.objective - _WORSE * abs(result.objective)
    ours = pick(list(times))
    return Row(
        f"{work}, {len(requests[0]['assets'])} stocks, {'slowest' if pick is max else 'median'} of {len(requests)}",
        f"{ours:.2f} s; {proven} proven",
        f"ten IPOPT starts, {times[ours]:.2f} s; worse in {worse}",
        f"{ours / times[ours]:.2g} times the time",
        f"at most {goal:g}",
        ours <= goal * times[ours],
    )


def run(options: Options) -> Iterable[Row]:
    source, size = market(options.prices), 40 if options.quick else None

    def drawn(draw: Callable[..., Request], count: int, **fields: float) -> list[Request]:
        return [draw(source, seed, size, **fields) for seed in range(1 if options.quick else count)]

    yield _compare("long-only sector budgets", drawn(index_problem, 10), max, 0.5)
    yield _compare("the same under a turnover limit", drawn(index_problem, 3, turnover=_TURNOVER), max, 2)
    yield _compare("budgets on tracking error", drawn(active_problem, 3), median, 1)
    with_shorts = [sector_problem(source, seed, size or 200) for seed in range(1 if options.quick else 21)]
    yield _compare("the paper's sector budgets, with shorts", with_shorts, median, 2)
