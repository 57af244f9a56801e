"""The pieces of a printed table."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Protocol

from rich.cells import cell_len

from riskbudget.cli.output.console import printable

_WIDTH = 100


class Bounded(Protocol):
    @property
    def min(self) -> float | None: ...

    @property
    def max(self) -> float | None: ...


def percent(value: float | None) -> str:
    return "" if value is None else f"{value:z.2%}"


def number(value: float | None) -> str:
    return "" if value is None else f"{value:z.3f}"


def wanted(item: Bounded, shown: Callable[[float | None], str] = percent) -> str:
    """A budget's target, or the range of a budget or a limit."""
    if (target := getattr(item, "target", None)) is not None:
        return shown(target)
    if item.min == item.max:
        return shown(item.min)
    if item.min is not None and item.max is not None:
        return f"{shown(item.min)} to {shown(item.max)}"
    return f"at least {shown(item.min)}" if item.max is None else f"at most {shown(item.max)}"


def paragraph(text: str) -> str:
    return textwrap.fill(printable(text), _WIDTH, break_on_hyphens=False, break_long_words=False)


def blocks(*texts: str) -> str:
    return "\n\n".join(filter(None, texts))


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A column with nothing in it is left out, and so is a table with no rows."""
    rows = list(rows)
    used = [k for k in range(len(header)) if any(row[k] for row in rows)]
    return columns([[row[k] for k in used] for row in (header, *rows)]) if rows else ""


def by_name(title: str, names: Iterable[str], fractions: Mapping[str, Mapping[str, float] | None]) -> str:
    """A row for each name, and a column of percentages for each map that is given."""
    given = {heading: values for heading, values in fractions.items() if values is not None}
    return table((title, *given), ([name, *(percent(each.get(name, 0)) for each in given.values())] for name in names))


def figures(rows: Iterable[tuple[str, str]]) -> str:
    return columns([row for row in rows if row[1]])


def columns(rows: Sequence[Sequence[str]]) -> str:
    """Names on the left and numbers on the right, never cut short."""
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "   ".join([name + " " * (widths[0] - cell_len(name)), *map(str.rjust, numbers, widths[1:])]).rstrip()
        for name, *numbers in cells
    )
