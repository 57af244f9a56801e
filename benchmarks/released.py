"""The first release, unpacked from the history of this checkout, for benchmarks that compare with it."""

from __future__ import annotations

import os
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

COMMIT = "16f3de2"
ROOT = Path(__file__).parents[1]


@contextmanager
def released_sources() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="riskbudget-") as folder:
        command = ["git", "archive", COMMIT, "app", "workers"]
        archive = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        yield Path(folder)


def environment_for(sources: Path) -> dict[str, str]:
    """A process with these variables imports riskbudget from `sources`, and computes on one core."""
    path = os.pathsep.join(str(sources / package) for package in ("app", "workers"))
    return os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
