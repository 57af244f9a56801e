"""Runs the benchmarks and prints one table: python -m benchmarks [NAME ...] [--prices FOLDER] [--quick]."""

import os

for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "RAYON_NUM_THREADS"):
    os.environ[variable] = "1"  # before any library loads

import argparse  # noqa: E402
from importlib import import_module  # noqa: E402
from pathlib import Path  # noqa: E402

from benchmarks.harness import Options  # noqa: E402

NAMES = (
    *("whole", "bound", "proof", "parity", "spreading", "scale", "deadlines", "chains", "sampler", "caps"),
    *("rounding", "files", "service", "contention", "backtest", "measures", "regressions"),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; default all")
    parser.add_argument("--prices", type=Path, help="a folder with *prices.csv[.gz] and *sectors.csv")
    parser.add_argument("--quick", action="store_true", help="tiny sizes, only to see that each one runs")
    arguments = parser.parse_args()
    if unknown := set(arguments.names) - set(NAMES):
        parser.error(f"no such benchmark: {', '.join(sorted(unknown))}")
    print("| work | ours | beside | ratio | goal | met |\n|---|---|---|---|---|---|")
    for name in arguments.names or NAMES:
        for row in import_module(f"benchmarks.{name}").run(Options(arguments.prices, arguments.quick)):
            met = "yes" if row.met else "**no**"
            print(f"| {row.work} | {row.ours} | {row.peer} | {row.ratio} | {row.goal} | {met} |", flush=True)


if __name__ == "__main__":
    main()
