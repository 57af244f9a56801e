"""A file being read: what the user said about it, and the record of how it was read."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

from riskbudget.errors import InputError
from riskbudget.market.files.preview import Preview, Role, columns_of, rows_of
from riskbudget.market.wording import LONGEST_NAME, folded, quoted
from riskbudget.text.messages import Message

if TYPE_CHECKING:
    from riskbudget.market.files.cells.grid import Grid

File = tuple[bytes, str | None]  # its bytes and its name
Part = Literal["file", "budgets", "groups", "expected_returns", "holdings", "benchmark", "factor_returns"]
FileKind = Literal["prices", "returns", "log_returns", "covariance", "expected_returns", "groups"]
PositionKind = Literal["quantities", "values", "weights"]
Units = Literal["percent", "fractions"]
DateOrder = Literal["day_first", "month_first", "year_first"]
DecimalMark = Literal["point", "comma"]

# A part has its own of these, if any. The others are shared.
OWN_OPTIONS = ("sheet", "units", "kind", "field", "date_order", "date_format", "header_row", "columns", "rows")

_EXTENSIONS = re.compile(r"(\.(csv|tsv|txt|xls[xmb]?|ods|parquet|pq|gz|zip))+$", re.IGNORECASE)
_BYTES_A_CELL = 16
_MOST_NOTES = 20


@dataclass(frozen=True)
class ReadOptions:
    kind: FileKind | PositionKind | None = None
    sheet: str | None = None
    units: Units | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    encoding: str | None = None
    field: str | None = None
    periods_per_year: float | None = None
    assets: Sequence[str] = ()
    exclude: Sequence[str] = ()
    date_format: str | None = None
    header_row: int | None = None  # a line's number, or 0 for none
    columns: Sequence[str] = ()  # each is ROLE=COLUMN
    rows: Sequence[str] = ()  # each is USE=ROW
    account: str | None = None
    pool_accounts: bool = False
    each_account: bool = False
    currency: str | None = None
    fx: Sequence[str] = ()  # each is CODE=RATE
    max_unpacked_bytes: int = 2**31
    max_columns: int = 100_000

    @property
    def has_instructions(self) -> bool:
        return bool(self.columns or self.date_format) or self.header_row is not None

    @property
    def max_cells(self) -> int:
        """A cell takes far more memory than its text, so a file of bare separators needs a limit of its own."""
        return self.max_unpacked_bytes // _BYTES_A_CELL

    def in_use(self, names: Sequence[str]) -> list[int]:
        """The places of the names that `assets` and `exclude` leave; of all, if they leave none."""
        wanted, unwanted = (
            {folded(label) for text in given for label in (text, *re.split("[,;]", text))}
            for given in (self.assets, self.exclude)
        )
        places = [k for k, name in enumerate(names) if folded(name) in wanted or not wanted]
        return [k for k in places if folded(names[k]) not in unwanted] or list(range(len(names)))


@dataclass
class Reading:
    """How a file was read."""

    part: Part
    name: str | None = None
    kind: FileKind | PositionKind | None = None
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
    preview: Preview = dataclasses.field(default_factory=Preview)


class NoTableError(InputError):
    """Nothing here resembles the table that is wanted, so another sheet may be tried."""


@dataclass
class Source:
    options: ReadOptions
    reading: Reading
    warnings: list[str] = dataclasses.field(default_factory=list)
    piece: str | None = None  # one of several files, sheets or blocks that are read together

    @property
    def file_stem(self) -> str:
        """What to call an asset that the file does not name."""
        if self.piece is not None and self.piece != self.reading.name:
            return self.piece[:LONGEST_NAME]
        name = re.split(r"[/\\]", self.reading.name or "")[-1]
        return _EXTENSIONS.sub("", name)[:LONGEST_NAME] or "asset"

    def for_piece(self, name: str) -> Source:
        """Its messages name the piece."""
        return replace(self, reading=replace(self.reading, notes=[]), piece=name)

    def for_file(self, name: str) -> Source:
        return replace(self, reading=Reading(self.reading.part, name), piece=name)

    def trial(self) -> Source:
        """For a reading that may be thrown away."""
        return replace(self, reading=replace(self.reading, notes=[]), warnings=[])

    def adopt(self, other: Source) -> None:
        """Takes over the record of a piece or a trial."""
        notes = list(dict.fromkeys([*self.reading.notes, *other.reading.notes]))[:_MOST_NOTES]
        vars(self.reading).update(vars(other.reading), name=self.reading.name, notes=notes)
        if other.warnings is not self.warnings:
            self.warnings.extend(warning for warning in other.warnings if warning not in self.warnings)

    def record(self, **found: Any) -> None:
        """Sets fields of the preview."""
        self.reading.preview = replace(self.reading.preview, **found)

    def show_table(self, grid: Grid, header: int | None, roles: Mapping[int, Role]) -> None:
        labels = ("",) * grid.width if header is None else grid.rows[header]
        line = None if header is None else grid.lines[header] or None
        self.record(header_row=line, columns=columns_of(labels, {**roles, **grid.roles}))

    def show_rows(self, grid: Grid, header: int | None, used: Sequence[int], more: int = 0) -> None:
        """Of a table whose rows are all alike. `more` lines follow the grid, and were used too."""
        self.record(rows=rows_of(grid, header, used, more))

    def note(self, code: str, template: str, /, **values: object) -> None:
        """What needs no action. Here and below, the arguments are those of `Message`."""
        if (note := Message(code, template, **values)) not in self.reading.notes:
            self.reading.notes.append(note)

    def warn(self, code: str, template: str, /, **values: object) -> None:
        if (warning := self.placed(Message(code, template, **values))) not in self.warnings:
            self.warnings.append(warning)

    def option(self, name: str) -> str:
        """What the option is called for this part."""
        return f"{self.reading.part}_{name}" if name in OWN_OPTIONS and self.reading.part != "file" else name

    def fault(self, code: str, template: str, /, **values: object) -> InputError:
        return InputError.at("/" + self.reading.part, self.placed(Message(code, template, **values)))

    def ask(self, name: str, code: str, template: str, /, **values: object) -> InputError:
        """A fault that the option of this name settles. The template may call it `{option}`."""
        option = self.option(name)
        return InputError.at("/" + option, self.placed(Message(code, template, option=option, **values)))

    def no_table(self, code: str, template: str, /, **values: object) -> NoTableError:
        return NoTableError(self.fault(code, template, **values).errors)

    def too_large(self) -> InputError:
        return self.fault(
            "file_too_large",
            "the file is too large: unpacked, it may hold {megabytes:.4g} MB and {cells} cells; "
            "send fewer rows or columns, or raise the server's RISKBUDGET_MAX_UNPACKED_BYTES",
            megabytes=self.options.max_unpacked_bytes / 2**20,
            cells=self.options.max_cells,
        )

    def placed(self, message: Message) -> Message:
        """With the piece and the part that it is about."""
        if self.piece is not None:
            message = message.within("in {piece}, {message}", piece=quoted(self.piece))
        return of_part(message, self.reading.part)


def of_part(message: Message, part: Part) -> Message:
    if part != "file":
        message = message.within("{part} file: {message}", part=Message.of(part.replace("_", " ")))
    return message.about(part)
