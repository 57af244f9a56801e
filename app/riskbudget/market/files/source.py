"""A file being read: what the user said about it, and the record of how it was read."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import Literal

from riskbudget.errors import Fault, InputError

Part = Literal["file", "budgets", "groups", "expected_returns"]
FileKind = Literal["prices", "returns", "log_returns", "covariance", "expected_returns", "groups"]
Units = Literal["percent", "fractions"]
DateOrder = Literal["day_first", "month_first", "year_first"]
DecimalMark = Literal["point", "comma"]

_OWN_OPTIONS = ("sheet", "units")  # each part has its own; the others are shared
_BYTES_A_CELL = 16


@dataclass(frozen=True)
class ReadOptions:
    kind: FileKind | None = None
    sheet: str | None = None
    units: Units | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    field: str | None = None
    periods_per_year: float | None = None
    max_unpacked_bytes: int = 2**31
    max_columns: int = 100_000

    @property
    def max_cells(self) -> int:
        """A cell takes far more memory than its text, so a file of bare separators needs a limit of its own."""
        return self.max_unpacked_bytes // _BYTES_A_CELL


@dataclass
class Reading:
    """How a file was read."""

    part: Part
    name: str | None = None
    kind: FileKind | None = None
    format: str = "text"
    encoding: str | None = None
    separator: str | None = None
    sheet: str | None = None
    layout: str | None = None
    decimal: DecimalMark = "point"
    date_order: DateOrder | None = None
    units: Units | None = None
    field: str | None = None
    rows: int = 0
    columns: int = 0
    summary: str = ""
    notes: list[str] = dataclasses.field(default_factory=list)


class NoTableError(InputError):
    """Nothing here resembles the table that is wanted, so another sheet may be tried."""


@dataclass
class Source:
    options: ReadOptions
    reading: Reading
    warnings: list[str] = dataclasses.field(default_factory=list)

    def note(self, text: str) -> None:
        if text not in self.reading.notes:
            self.reading.notes.append(text)

    def warn(self, text: str) -> None:
        if (text := self._named(text)) not in self.warnings:
            self.warnings.append(text)

    def option(self, name: str) -> str:
        """What the option is called for this part."""
        return f"{self.reading.part}_{name}" if name in _OWN_OPTIONS and self.reading.part != "file" else name

    def fault(self, detail: str, option: str | None = None) -> InputError:
        return InputError.at("/" + (self.option(option) if option else self.reading.part), self._named(detail))

    def no_table(self, detail: str) -> NoTableError:
        return NoTableError([Fault("/" + self.reading.part, self._named(detail))])

    def too_large(self) -> InputError:
        megabytes = self.options.max_unpacked_bytes / 2**20
        return self.fault(
            f"the file is too large: unpacked, it may hold {megabytes:.4g} MB and {self.options.max_cells} cells; "
            "send fewer rows or columns, or raise the server's RISKBUDGET_MAX_UNPACKED_BYTES"
        )

    def _named(self, text: str) -> str:
        return text if self.reading.part == "file" else f"{self.reading.part.replace('_', ' ')} file: {text}"
