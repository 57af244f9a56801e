"""Checks published answers whose inputs may not be shipped: python -m benchmarks.published FOLDER.

The folder holds port1.txt to port5.txt and portef1.txt to portef5.txt, the portfolio problems of Beasley's OR-Library.
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import numpy as np

import riskbudget

_POINTS = [0, 1, 200, 600, 1000, 1400, 1800, 1999]  # of the 2,000 on each frontier
_AS_PRINTED = 2e-5


def worst_error(folder: Path, number: int) -> float:
    """In the least variance at a given return, relative to the published one."""
    count, *values = map(float, (folder / f"port{number}.txt").read_text().split())
    size = int(count)
    means, deviations = np.reshape(values[: 2 * size], (-1, 2)).T
    matrix = np.zeros((size, size))
    for i, j, correlation in np.reshape(values[2 * size :], (-1, 3)):
        matrix[int(i) - 1, int(j) - 1] = matrix[int(j) - 1, int(i) - 1] = correlation
    request = {"assets": list(map(str, range(size))), "covariance": matrix * np.outer(deviations, deviations)}
    request |= {"budgets": [], "expected_returns": means, "risk_aversion": 1e4}
    errors = []
    for mean, variance in np.loadtxt(folder / f"portef{number}.txt")[_POINTS]:
        result = riskbudget.solve(request | {"constraints": {"min_return": mean}})
        errors.append(abs(result.volatility**2 / variance - 1) if result.outcome == "optimal" else np.inf)
    return max(errors)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    error = max(worst_error(folder, number) for number in range(1, 6))
    print(f"{5 * len(_POINTS)} points on five frontiers: the largest relative error in the variance is {error:.1e}")
    sys.exit(error > _AS_PRINTED)


if __name__ == "__main__":
    main()
