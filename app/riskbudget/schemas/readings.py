"""How files were read, down to each column and row."""

from __future__ import annotations

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from riskbudget.market.files.source import DateOrder, DecimalMark, FileKind, Units
from riskbudget.schemas.estimates_example import PREVIEW_EXAMPLE
from riskbudget.schemas.messages import FieldError, Sentence, Structures, Worded


class ColumnReading(BaseModel):
    """One column of a table."""

    number: int = Field(description="From 1.")
    label: str = Field(description="Its header.")
    role: str | None = Field(description="What it was read as, such as `quantity`. Null if it was not used.")


class RowsReading(BaseModel):
    """A run of rows that had the same use."""

    first: int = Field(description="The number of its first line.")
    last: int = Field(description="The number of its last line.")
    use: str = Field(
        description="`data`, `unused`, or `ignore` if the user said so. In a list of positions: `position`, `cash`, "
        "`lot`, `total`, `repeat` or `rate`."
    )


class TotalReading(BaseModel):
    """One of a file's own totals, beside what was read."""

    line: int = Field(description="Its line's number.")
    label: str = Field(description="As the file writes it.")
    stated: float = Field(description="The file's figure.")
    found: float = Field(description="The sum of the lines that it is about.")
    agrees: bool = Field(description="Whether the two are the same but for rounding.")


class TableReading(BaseModel):
    """What became of a table's columns and rows. `columns`, `rows` and `totals` each stop after 200."""

    header_row: int | None = Field(None, description="The line that names the columns. Null if none does.")
    columns: list[ColumnReading] = Field([], description="Empty if a file was refused before its header was found.")
    rows: list[RowsReading] = Field([], description="Titles and other rows with no number may be in no run.")
    totals: list[TotalReading] = Field([], description="Of a list of positions.")
    accounts: list[str] = Field([], description="Those that a list of positions names.")


class OtherFileReading(Worded):
    """How one file was read."""

    part: str = Field(description="The form field that it was sent as.")
    name: str | None = Field(description="Its file name, or how many files were read together.")
    kind: str = Field(description="What it holds, such as `prices` or `quantities`.")
    format: str = Field(description="Such as `text`, `zipped text`, `workbook` or `Parquet`.")
    encoding: str | None = Field(description="Of text.")
    separator: str | None = Field(description="Between the cells of text, such as `comma`.")
    sheet: str | None = Field(description="The sheet of a workbook that was read.")
    layout: str | None = Field(description="In words, such as `a column for each asset`.")
    decimal: DecimalMark = Field(description="The decimal mark.")
    date_order: DateOrder | None = Field(description="Null if the dates can be read in only one order.")
    units: Units | None = Field(description="Of its returns, budgets or weights.")
    field: str | None = Field(description="The column that was read, if there was a choice.")
    rows: int = Field(description="Dates for a history; otherwise assets.")
    columns: int = Field(description="Assets for a history or a covariance; groups for a table of groups.")
    summary: str = Field(description="All of this in one sentence.")
    notes: list[Sentence] = Field(description="What was left out or assumed, and needs no action.")
    structured_notes: Structures = Field([])
    table: TableReading = Field(TableReading(), description="Its header, columns, rows and totals.")


class FileReading(OtherFileReading):
    """How one file was read."""

    part: Literal["file", "budgets", "groups", "expected_returns"] = Field(description="Its form field.")
    kind: FileKind = Field(description="What it holds.")


class SampleRow(BaseModel):
    """A row as the file has it."""

    line: int = Field(description="Its number, as `header_row` and `holdings_rows` take it.")
    cells: list[str] = Field(description="The first 40, each cut at 60 characters.")


class FilePreview(BaseModel):
    """How far one file was read."""

    part: str = Field(description="The form field that it was sent as.")
    name: str | None = Field(description="Its file name, or how many files were read together.")
    sheet: str | None = Field(description="The sheet of a workbook that was read.")
    sample: list[SampleRow] = Field(description="Its first rows, and those below its header. Empty if it has no table.")
    roles: list[str] = Field(description="Those that a column of this part can be given.")
    table: TableReading = Field(description="As in the reply of `POST /v1/estimates`, as far as the reading got.")


class Preview(BaseModel):
    """The files as they are read, whether or not they are refused."""

    model_config = ConfigDict(json_schema_extra={"examples": [PREVIEW_EXAMPLE]})

    files: list[FilePreview] = Field(description="In the order of reading, up to the first that cannot be read.")
    errors: list[FieldError] = Field(description="Why a file is refused. Empty if all were read.")
