"""The solver beside the first release, on problems that both can state. Each runs in a process of its own."""

from __future__ import annotations

import json
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

from benchmarks.harness import Options, Row
from benchmarks.problems import Request, factor_problem, market, rugged_problem, sector_problem
from benchmarks.released import COMMIT, ROOT, environment_for, released_sources

_MOST_SLOWDOWN = 1.15
_ROUNDS = 2  # the two sides take turns, and each keeps its best
_TIMER = """
import json, pickle, sys, time
import riskbudget

def seconds(request):
    start = time.perf_counter()
    riskbudget.solve(request)
    return time.perf_counter() - start

with open(sys.argv[1], "rb") as file:
    groups = pickle.load(file)
print(json.dumps({name: sum(min(map(seconds, [r] * 2)) for r in requests) for name, requests in groups.items()}))
"""


def _groups(options: Options) -> dict[str, list[Request]]:
    source, shrink = market(options.prices), 10 if options.quick else 1
    sectors = [sector_problem(source, seed, 200 // shrink) for seed in range(10 // shrink)]
    small = [sector_problem(source, seed, 30) for seed in range(10 // shrink)]
    return {
        "sector budgets, 200 stocks, shorts": sectors,
        "the same, method sdp": [request | {"solver": {"method": "sdp"}} for request in sectors[:4]],
        "the same, method al_mcmc": [request | {"solver": {"method": "al_mcmc"}} for request in sectors[:4]],
        "sector budgets, 30 stocks, shorts": small,
        "the same, long-only": [request | {"constraints": {}} for request in small],
        "many local optima, 10 assets": [rugged_problem(seed) for seed in range(100, 100 + max(4 // shrink, 1))],
        "risk parity, 1,000 assets": [factor_problem(0, 1000 // shrink, True, dense=True) | {"budgets": "equal"}],
        "2,000 dense assets, shorts": [factor_problem(0, 2000 // shrink, False, dense=True)],
        "5,000 assets with factors, shorts": [factor_problem(seed, 5000 // shrink, False) for seed in range(3)],
    }


def _seconds(sources: Path, problems: Path) -> dict[str, float]:
    command = [sys.executable, "-P", "-c", _TIMER, str(problems)]
    return json.loads(subprocess.run(command, env=environment_for(sources), capture_output=True, check=True).stdout)


def run(options: Options) -> Iterable[Row]:
    groups = _groups(options)
    with released_sources() as released, tempfile.TemporaryDirectory() as folder:
        problems = Path(folder) / "problems.pickle"
        problems.write_bytes(pickle.dumps(groups))
        rounds = [(_seconds(ROOT, problems), _seconds(released, problems)) for _ in range(_ROUNDS)]
    for name, requests in groups.items():
        ours, peer = (min(pair[side][name] for pair in rounds) / len(requests) for side in (0, 1))
        yield Row(
            f"{name}, mean of {len(requests)}",
            f"{ours * 1e3:.0f} ms",
            f"commit {COMMIT}, {peer * 1e3:.0f} ms",
            f"{ours / peer:.2f} times the time",
            f"at most {_MOST_SLOWDOWN}",
            ours <= _MOST_SLOWDOWN * peer,
        )
