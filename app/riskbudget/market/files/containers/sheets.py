"""An unpacked file to its sheets, by what it holds and never by its name: a workbook, Parquet or text."""

from __future__ import annotations

import io
import json
import re
import subprocess
import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

from riskbudget.market.files.cells.grid import Grid, grid_of
from riskbudget.market.files.containers.archives import ZIP, Unpacked
from riskbudget.market.files.containers.text import text_grid
from riskbudget.market.files.source import Reading, Source

_OLD_EXCEL, _PARQUET = b"\xd0\xcf\x11\xe0", b"PAR1\x15"
_CONVERSION_SECONDS = 120
_FAILURES = {
    "workbook": "the workbook is damaged or locked by a password; save it again, or save the sheet as CSV",
    "Parquet": "the Parquet file is damaged, or has a column of lists or records; save its plain columns again",
}


@dataclass(frozen=True)
class Sheet:
    name: str | None  # None for text
    grid: Grid
    visible: bool = True


def text_of(file: Unpacked, source: Source) -> bytes | None:
    """The file as delimited text; None for a workbook."""
    if file.data.startswith((ZIP, _OLD_EXCEL)):
        source.reading.format = file.packing + "workbook"
        return None
    if file.data.startswith(_PARQUET):
        source.reading.format = file.packing + "Parquet"
        return _converted(file.data, "Parquet", source)
    source.reading.format = file.packing + "text"
    return file.data


def text_sheet(text: bytes, source: Source) -> Sheet:
    return Sheet(None, _uncrammed(text_grid(text, source), source))


def workbook_sheets(data: bytes, source: Source) -> list[Sheet]:
    sheets: list[tuple[dict[str, Any], list[tuple[str, ...]]]] = []
    for line in io.BytesIO(_converted(data, "workbook", source)):
        if isinstance(item := json.loads(line), dict):
            sheets.append((item, []))
        else:
            sheets[-1][1].append(tuple(item))
    grids = [(about, grid_of(enumerate(rows, about["row"]), source, "row")) for about, rows in sheets]
    return [Sheet(about["name"], _uncrammed(grid, source), about["visible"]) for about, grid in grids]


def _uncrammed(grid: Grid, source: Source) -> Grid:
    """A spreadsheet that expects another separator puts each whole line into its first column."""
    if len(grid.rows) < 3 or any(any(row[1:]) for row in grid.rows):
        return grid
    if not all(re.search(r"[,;\t]\S", row[0]) for row in grid.rows[-3:-1]):
        return grid
    source.note("rows_split", "Each row was a single cell, and was split at its separators.")
    inner = text_grid("\n".join(row[0] for row in grid.rows).encode(), replace(source, reading=Reading("file")))
    return replace(inner, lines=[grid.lines[min(line, len(grid.lines)) - 1] for line in inner.lines], unit=grid.unit)


def _converted(data: bytes, form: Literal["workbook", "Parquet"], source: Source) -> bytes:
    limits = (str(source.options.max_cells), str(source.options.max_unpacked_bytes))
    command = [sys.executable, "-P", str(Path(__file__).with_name("converter.py")), form, *limits]
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=_CONVERSION_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        raise source.fault("slow_to_open", "the file takes too long to open; save the table alone, as CSV") from None
    if done.returncode and re.search(rb"(?i)memory|cell limit", done.stderr):
        raise source.too_large()
    if done.returncode:
        raise source.fault("damaged_file", _FAILURES[form])
    return done.stdout
