"""The seeded properties on many problems: python -m benchmarks.properties [--first 0] [--count 10000]."""

from __future__ import annotations

import argparse
import os
import sys
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from tests.support.properties import check_seed


def checked(seed: int) -> tuple[str, list[str]]:
    try:
        with warnings.catch_warnings(action="error"):  # as in the tests
            return check_seed(seed)
    except Exception as error:
        return "crashed", [repr(error)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=10_000)
    parser.add_argument("--processes", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    seeds, outcomes, failed = range(arguments.first, arguments.first + arguments.count), Counter(), 0
    with ProcessPoolExecutor(arguments.processes) as pool:
        for seed, (outcome, faults) in zip(seeds, pool.map(checked, seeds, chunksize=10), strict=True):
            outcomes[outcome] += 1
            failed += bool(faults)
            for fault in faults:
                print(f"seed {seed}: {fault}", flush=True)
    print(f"{failed} of {len(seeds)} problems broke a property. Outcomes: {dict(outcomes.most_common())}")
    sys.exit(bool(failed))


if __name__ == "__main__":
    main()
