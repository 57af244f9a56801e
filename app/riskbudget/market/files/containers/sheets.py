"""A file's bytes to its sheets, by what it holds and never by its name: gzip, zip, a workbook or text."""

from __future__ import annotations

import gzip
import io
import json
import re
import subprocess
import sys
import zipfile
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

from riskbudget.errors import InputError
from riskbudget.market.files.cells.grid import Grid, grid_of
from riskbudget.market.files.containers.text import text_grid
from riskbudget.market.files.source import Reading, Source
from riskbudget.market.wording import listed

_GZIP, _ZIP, _OLD_EXCEL = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile)
_WORKBOOK_SECONDS = 120
_CHUNK = 2**20


@dataclass(frozen=True)
class Sheet:
    name: str | None  # None for text
    grid: Grid
    visible: bool = True


def sheets_of(data: bytes, source: Source) -> list[Sheet]:
    if len(data) > source.options.max_unpacked_bytes:
        raise source.too_large()
    packing, data = _unpacked(data, source)
    is_workbook = data.startswith((_ZIP, _OLD_EXCEL))
    source.reading.format = packing + ("workbook" if is_workbook else "text")
    sheets = _workbook_sheets(data, source) if is_workbook else [Sheet(None, text_grid(data, source))]
    return [replace(sheet, grid=_uncrammed(sheet.grid, source)) for sheet in sheets]


def _uncrammed(grid: Grid, source: Source) -> Grid:
    """A spreadsheet that expects another separator puts each whole line into its first column."""
    if len(grid.rows) < 3 or any(any(row[1:]) for row in grid.rows):
        return grid
    if not all(re.search(r"[,;\t]\S", row[0]) for row in grid.rows[-3:-1]):
        return grid
    source.note("Each row was a single cell, and was split at its separators.")
    inner = text_grid("\n".join(row[0] for row in grid.rows).encode(), replace(source, reading=Reading("file")))
    return replace(inner, lines=[grid.lines[min(line, len(grid.lines)) - 1] for line in inner.lines], unit=grid.unit)


def _unpacked(data: bytes, source: Source) -> tuple[str, bytes]:
    try:
        if data.startswith(_GZIP):
            return "gzipped ", _bounded(gzip.GzipFile(fileobj=io.BytesIO(data)), source)
        return _unzipped(data, source) if data.startswith(_ZIP) else ("", data)
    except InputError:
        raise
    except _DAMAGE:
        raise source.fault("the file is damaged, cut short or locked by a password; save it again") from None


def _unzipped(data: bytes, source: Source) -> tuple[str, bytes]:
    if data.count(b"PK\x01\x02") > 10_000:
        raise source.fault("the archive holds too many files; send one table")
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [info for info in archive.infolist() if not info.is_dir() and "__MACOSX" not in info.filename]
        if sum(info.file_size for info in members) > source.options.max_unpacked_bytes:
            raise source.too_large()
        if any(info.filename.startswith("xl/") or info.filename == "content.xml" for info in members):
            return "", data
        if len(members) != 1 or members[0].compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            names = listed(info.filename for info in members) or "nothing"
            raise source.fault(f"the archive holds {names}; unpack it, and send one CSV file or Excel workbook")
        return "zipped ", _bounded(archive.open(members[0]), source)


def _bounded(stream: IO[bytes] | gzip.GzipFile, source: Source) -> bytes:
    unpacked = io.BytesIO()
    with stream:
        while chunk := stream.read(_CHUNK):
            if unpacked.tell() + len(chunk) > source.options.max_unpacked_bytes:
                raise source.too_large()
            unpacked.write(chunk)
    return unpacked.getvalue()


def _workbook_sheets(data: bytes, source: Source) -> list[Sheet]:
    limits = (str(source.options.max_cells), str(source.options.max_unpacked_bytes))
    command = [sys.executable, "-P", str(Path(__file__).with_name("workbook_process.py")), *limits]
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=_WORKBOOK_SECONDS, check=False)
    except subprocess.TimeoutExpired:
        raise source.fault("the workbook takes too long to open; save the sheet alone, as CSV") from None
    if done.returncode and re.search(rb"(?i)memory|cell limit", done.stderr):
        raise source.too_large()
    if done.returncode:
        raise source.fault("the workbook is damaged or locked by a password; save it again, or save the sheet as CSV")
    sheets: list[tuple[dict[str, Any], list[tuple[str, ...]]]] = []
    for line in io.BytesIO(done.stdout):
        if isinstance(item := json.loads(line), dict):
            sheets.append((item, []))
        else:
            sheets[-1][1].append(tuple(item))
    return [
        Sheet(about["name"], grid_of(enumerate(rows, about["row"]), source, "row"), about["visible"])
        for about, rows in sheets
    ]
