"""Turns a workbook on standard input into lines of JSON. Run as a script, in a process of its own.

The library lays a sheet out densely, so a tiny workbook with one cell far away can ask for gigabytes of memory, and
a failed allocation aborts the process. Here that ends only this process, under a cap.
"""

from __future__ import annotations

import contextlib
import io
import json
import sys

_BYTES_A_CELL = 100
_BASE_MEMORY = 2**29


def cell_text(value: object) -> str:
    """A number keeps an exponent, which no rule about thousands or decimal commas can then mistake."""
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
        return repr(value) if "e" in repr(value) or "n" in repr(value) else f"{value!r}e0"
    return " ".join(str(value).split())


def main(max_cells: int, max_bytes: int) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system can cap memory
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_BASE_MEMORY + max_cells * _BYTES_A_CELL,) * 2)
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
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


if __name__ == "__main__":
    main(int(sys.argv[1]), int(sys.argv[2]))
