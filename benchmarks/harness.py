"""What every benchmark shares: its options, its rows and a clock."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Options:
    prices: Path | None = None  # a folder with *prices.csv[.gz] and *sectors.csv; without it, problems are synthetic
    quick: bool = False  # tiny sizes, to check that a benchmark runs


@dataclass(frozen=True)
class Row:
    """One comparison, both sides measured in this run."""

    work: str
    ours: str
    peer: str
    ratio: str
    goal: str
    met: bool


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The least wall time of `repeats` runs, and the last value."""
    seconds = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = work()
        seconds.append(time.perf_counter() - start)
    return min(seconds), value
