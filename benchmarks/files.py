"""Reading a large price file beside `pandas.read_csv`, and the memory that the largest upload takes.

Both sides start from the file's bytes in memory. Ours ends with checked prices in order of date.
"""

from __future__ import annotations

import io
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.harness import Options, Row, timed
from riskbudget.market.files.reader import read_files
from riskbudget.market.files.source import Reading, ReadOptions, Source
from riskbudget.settings import MEGABYTE, Settings

MOST_TIME = 3.0  # times the peer's
MOST_MEMORY = {"plain": 1500 * MEGABYTE, "untidy": 2000 * MEGABYTE}  # what docs/files.md says to allow
BYTES_A_PRICE = 9  # such as 123.4567 and its comma
BYTES_A_LONG_ROW = 25
ASSETS = 500

# What the route does with a body, in a process of its own. It prints the most memory that it held, in kilobytes.
UPLOAD = """
import re, sys
from pathlib import Path
from riskbudget.api.routes.estimates import estimates_response
from riskbudget.settings import Settings
estimates_response(Path(sys.argv[1]).read_bytes(), "", [], Settings())
print(re.search(r"VmHWM:\\s*(\\d+)", Path("/proc/self/status").read_text())[1])
"""


def run(options: Options) -> Iterable[Row]:
    size = (2 if options.quick else 50) * MEGABYTE
    long = _prices(size // BYTES_A_LONG_ROW, ASSETS).stack().rename_axis(["Date", "Ticker"]).rename("Close")
    yield _speed("a column an asset", _prices(size // BYTES_A_PRICE, ASSETS).to_csv().encode())
    yield _speed("a row for each date and asset", long.to_csv().encode())
    if sys.platform == "linux":
        yield from _memory(options)


def _prices(cells: int, assets: int) -> pd.DataFrame:
    """Random walks, folded so that they stay between 100 and 1,000."""
    days = pd.bdate_range("1900-01-01", periods=cells // assets, name="Date")
    walks = np.random.default_rng(0).normal(0, 0.005, (len(days), assets)).cumsum(axis=0) + np.linspace(0, 2, assets)
    return pd.DataFrame(100 * 10 ** np.abs(walks % 2 - 1), days).round(4).add_prefix("S")


def _speed(layout: str, data: bytes) -> Row:
    ours, content = timed(lambda: read_files([(data, None)], Source(ReadOptions(), Reading("file"))), 3)
    peer, frame = timed(lambda: pd.read_csv(io.BytesIO(data)), 3)
    if not np.allclose(content.series.values.ravel(), frame.select_dtypes(float).to_numpy().ravel(), rtol=1e-14):
        raise AssertionError("the two sides read different prices")
    return Row(
        work=f"reading {len(data) / MEGABYTE:.0f} MB of prices, {layout}",
        ours=f"{ours:.2f} s",
        peer=f"pandas.read_csv, {peer:.2f} s",
        ratio=f"{ours / peer:.1f} times the time",
        goal=f"at most {MOST_TIME:g}",
        met=ours <= MOST_TIME * peer,
    )


def _memory(options: Options) -> Iterable[Row]:
    """As many cells and assets as the default limits allow. A stray line makes the table untidy."""
    settings = Settings()
    assets = ASSETS if options.quick else settings.max_dense_assets
    cells = MEGABYTE // 4 if options.quick else ReadOptions(max_unpacked_bytes=settings.max_unpacked_bytes).max_cells
    plain = _prices(int(0.99 * cells), assets).to_csv().encode()
    for form, data in (("plain", plain), ("untidy", plain.replace(b"\n1900-06-01", b"\nPage 2\n1900-06-01"))):
        with tempfile.TemporaryDirectory() as folder:
            (path := Path(folder) / "prices.csv").write_bytes(data)
            seconds, done = timed(
                partial(subprocess.run, [sys.executable, "-c", UPLOAD, path], stdout=subprocess.PIPE, check=True)
            )
        peak, allowed = 1024 * int(done.stdout), MOST_MEMORY[form]
        yield Row(
            work=f"the largest upload, {form}: {len(data) / MEGABYTE:.0f} MB, {assets} assets, to the reply",
            ours=f"{peak / MEGABYTE:,.0f} MB in {seconds:.0f} s",
            peer=f"the {allowed / MEGABYTE:,.0f} MB to allow",
            ratio=f"{peak / allowed:.2f} of it",
            goal="at most 1",
            met=peak <= allowed,
        )
