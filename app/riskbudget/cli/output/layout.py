"""The pieces of a printed table."""

from __future__ import annotations

import textwrap
from collections.abc import Iterable, Mapping, Sequence

from rich.cells import cell_len

from riskbudget.cli.output.console import printable
from riskbudget.text.units import COST, COUNT, FRACTION, FRACTIONS, NUMBER, Unit
from riskbudget.views.style import Style

_WIDTH = 100


class Terminal(Style):
    """The figures of a column have the same places, and all is ASCII."""

    def write(self, value: float | None, unit: Unit, places: int | None = None) -> str:
        if value is None:
            return ""
        if self.is_percentage(unit):
            return f"{value:z.4%}" if unit is COST else f"{value:z.2%}"
        return f"{value:.0f}" if unit is COUNT else f"{value:z.3f}" if unit is NUMBER else f"{value:z.4g}"

    def asked(self, value: float, unit: Unit) -> str:
        return self.write(value, unit)


IN_FRACTIONS = Terminal(FRACTIONS)


def percent(value: float | None) -> str:
    return IN_FRACTIONS.write(value, FRACTION)


def paragraph(text: str) -> str:
    return textwrap.fill(printable(text), _WIDTH, break_on_hyphens=False, break_long_words=False)


def blocks(*texts: str) -> str:
    return "\n\n".join(filter(None, texts))


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A column with nothing in it is left out, and so is a table with no rows."""
    rows = list(rows)
    used = [k for k in range(len(header)) if any(row[k] for row in rows)]
    return columns([[row[k] for k in used] for row in (header, *rows)]) if rows else ""


def by_name(title: str, names: Iterable[str], fractions: Mapping[str, Iterable[float] | None]) -> str:
    """A row for each name, and a column of percentages for each that is given."""
    given = {heading: map(percent, values) for heading, values in fractions.items() if values is not None}
    return table((title, *given), zip(names, *given.values(), strict=True))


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
