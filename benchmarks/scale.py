"""How time and memory grow with the number of assets. Each size runs in a new process, for its peak memory."""

from __future__ import annotations

import multiprocessing
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import median

import riskbudget
from benchmarks.bound import root_bound
from benchmarks.harness import Options, Row, timed
from benchmarks.problems import factor_problem, problem_of

_CUT_SHORT = "at the time limit"  # a time that the limit capped meets no goal


def _peak_megabytes() -> float:
    return (
        next(int(line.split()[1]) for line in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in line)
        / 1024
    )


def _dense(size: int) -> tuple[float, float, str]:
    problem = problem_of(factor_problem(0, size, False, dense=True))
    return timed(lambda: root_bound(problem), 2)[0], _peak_megabytes(), ""


def _factors(size: int, long_only: bool = False) -> tuple[float, float, str]:
    riskbudget.solve(factor_problem(0, 50, long_only))
    runs = [timed(lambda seed=seed: riskbudget.solve(factor_problem(seed, size, long_only))) for seed in range(3)]
    proven, gap = sum(result.outcome == "optimal" for _, result in runs), max(result.gap for _, result in runs)
    cut = sum(result.diagnostics.stop_reason == "time_limit" for _, result in runs)
    note = f"; {proven} of 3 proven, widest gap {gap:.0e}" + f", {cut} {_CUT_SHORT}" * bool(cut)
    return median(seconds for seconds, _ in runs), _peak_megabytes(), note


def _long_only_factors(size: int) -> tuple[float, float, str]:
    return _factors(size, long_only=True)


def _compare(work: str, measure: Callable[[int], tuple[float, float, str]], size: int, most: int, memory: int) -> Row:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as pool:
        (large, peak, note), (small, _, small_note) = pool.map(measure, (size, size // 10))
    return Row(
        f"{work}, {size:,} assets",
        f"{large:.3g} s, {peak:.0f} MB{note}",
        f"our own at {size // 10}, {small:.3g} s{small_note}",
        "none" if _CUT_SHORT in note + small_note else f"{large / small:.3g} times the time",
        f"at most {most}, under {memory:,} MB",
        large <= most * small and peak < memory and _CUT_SHORT not in note,
    )


def run(options: Options) -> Iterable[Row]:
    dense, factors = (200, 200) if options.quick else (2000, 5000)
    yield _compare("root bound and polish, dense", _dense, dense, 300, 1000)
    yield _compare("whole solve, 20 factors, 11 sector budgets, shorts", _factors, factors, 15, 500)
    yield _compare("whole solve, 20 factors, 11 sector budgets, long-only", _long_only_factors, factors, 15, 500)
