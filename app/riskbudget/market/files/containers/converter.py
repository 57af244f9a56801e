"""Turns a workbook on standard input into lines of JSON, or Parquet into CSV. Run as a script, in a process of its own.

A tiny file of either kind can make its library ask for gigabytes of memory, as a workbook does with one cell far away,
and a failed allocation aborts the process. Here that ends only this process, under a cap.
"""

from __future__ import annotations

import contextlib
import io
import json
import sys
import zipfile
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

_BYTES_A_CELL = 100
_BASE_MEMORY = 2**29


def cell_text(value: object) -> str:
    """A number keeps an exponent, which no rule about thousands or decimal commas can then mistake."""
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
        return repr(value) if "e" in repr(value) or "n" in repr(value) else f"{value!r}e0"
    return " ".join(str(value).split())


def print_workbook(data: bytes, max_cells: int, max_bytes: int) -> None:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    workbook = _opened(data)
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        if (max_cells := max_cells - sheet.height * sheet.width) < 0:
            raise MemoryError
        first_row = sheet.start[0] + 1 if sheet.start else 1
        print(json.dumps({"name": about.name, "visible": about.visible == SheetVisibleEnum.Visible, "row": first_row}))
        for row in sheet.to_python():
            line = json.dumps([cell_text(value) for value in row])
            if (max_bytes := max_bytes - len(line)) < 0:
                raise MemoryError
            print(line)


def _opened(data: bytes) -> CalamineWorkbook:
    """A zip describes each part twice. The library refuses one whose two records differ, as SharePoint's times do."""
    from python_calamine import CalamineError, CalamineWorkbook

    with contextlib.suppress(CalamineError):
        return CalamineWorkbook.from_filelike(io.BytesIO(data))
    repacked = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(repacked, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name))  # this checks the part's checksum
    repacked.seek(0)
    return CalamineWorkbook.from_filelike(repacked)


def print_parquet(data: bytes, max_cells: int, max_bytes: int) -> None:
    from arro3.io import read_parquet, write_csv

    for number, batch in enumerate(read_parquet(data)):
        if (max_cells := max_cells - batch.num_rows * batch.num_columns) < 0:
            raise MemoryError
        text = io.BytesIO()
        write_csv(batch, text, header=number == 0)
        if (max_bytes := max_bytes - text.tell()) < 0:
            raise MemoryError
        sys.stdout.buffer.write(text.getvalue())


def main(form: str, max_cells: int, max_bytes: int) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system can cap memory
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_BASE_MEMORY + max_cells * _BYTES_A_CELL,) * 2)
    convert = print_workbook if form == "workbook" else print_parquet
    convert(sys.stdin.buffer.read(), max_cells, max_bytes)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
