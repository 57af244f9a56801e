"""Files in, the parts of a problem out: the options and the reply that the API, the page and the command line share."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict, replace
from datetime import date
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from riskbudget.errors import InputError
from riskbudget.market.estimate import Method
from riskbudget.market.estimators import Estimator
from riskbudget.market.files.source import DateOrder, DecimalMark, FileKind, Part, ReadOptions, Units
from riskbudget.market.inputs import Inputs, Selection, Upload, read_inputs
from riskbudget.market.periods import date_text
from riskbudget.market.returns import Gaps
from riskbudget.schemas.history import History
from riskbudget.schemas.problem import AssetBudget
from riskbudget.schemas.values import Matrix, StrictModel

Text = Annotated[str, Field(max_length=200)]


class EstimateOptions(StrictModel):
    """Each is needed only to settle what a file leaves open, or to depart from a default."""

    kind: FileKind | None = Field(None, description="What `file` holds.")
    units: Units | None = Field(None, description="Of returns or a covariance written without percent signs.")
    date_order: DateOrder | None = Field(None, description="For dates such as 01/02/2024.")
    decimal: DecimalMark | None = Field(None, description="For numbers such as 1,234, where a file does not show it.")
    encoding: Text | None = Field(None, description="The code page of text that is not Unicode. Default cp1252.")
    sheet: Text | None = Field(None, description="A sheet of `file`, by name or by number from 1.")
    field: Text | None = Field(None, description="The column of a quote to read. Default: adjusted close, then close.")
    budgets_sheet: Text | None = None
    budgets_units: Units | None = None
    groups_sheet: Text | None = None
    groups_units: Units | None = None
    expected_returns_sheet: Text | None = None
    expected_returns_units: Units | None = None
    assets: list[str] = Field([], description="Use only these. Repeat the option, or separate names by commas.")
    exclude: list[str] = Field([], description="Leave these out.")
    start: date | None = Field(None, description="The first date to use.")
    end: date | None = Field(None, description="The last date to use.")
    group_by: Text | None = Field(None, description="With no budgets given: the classification to share risk equally.")
    estimator: Estimator = "ledoit_wolf"
    half_life: float | None = Field(None, ge=1, le=1e9, description="For `ewma`, in rows. Default 60.")
    factors: int | None = Field(None, ge=1, description="For `pca`: how many components. Default 1.")
    gaps: Gaps = Field("common", description=History.model_fields["gaps"].description)
    periods_per_year: float | None = Field(None, gt=0, le=1e8, description="Default: inferred from the dates.")
    include_history: bool = Field(False, description="Also return `history`, which historical risk measures need.")


class FileReading(BaseModel):
    """How one file was read."""

    part: Part
    name: str | None
    kind: FileKind
    format: str
    encoding: str | None
    separator: str | None
    sheet: str | None
    layout: str | None
    decimal: DecimalMark
    date_order: DateOrder | None = Field(description="Null if the dates can be read in only one order.")
    units: Units | None
    field: str | None
    rows: int = Field(description="Dates for a history; otherwise assets.")
    columns: int = Field(description="Assets for a history or a covariance; groups for a table of groups.")
    summary: str
    notes: list[str]


class AssetGroup(BaseModel):
    name: str
    classification: str
    assets: list[str]


class Estimates(BaseModel):
    """`assets`, `covariance`, `expected_returns` and `budgets` go into a problem as they are."""

    assets: list[str]
    covariance: Matrix | None = Field(description="Annual if `periods_per_year` is known. Null without a risk file.")
    expected_returns: list[float] | None = Field(description="In the order of `assets`.")
    expected_returns_source: Literal["file", "history"] | None = Field(description="`history`: the mean returns.")
    budgets: list[AssetBudget]
    groups: list[AssetGroup] = Field(description="Every group of every classification, with or without a budget.")
    period: str | None = Field(None, description="As the dates suggest, such as `daily`.")
    periods_per_year: float | None = None
    estimator: Estimator | None = None
    shrinkage: float | None = Field(None, description="The Ledoit-Wolf intensity, from 0 to 1.")
    gaps: Gaps | None = None
    start: str | None = Field(None, description="The first date of the history, before any gap is left out.")
    end: str | None = None
    rows_used: dict[str, int] | None = Field(None, description="How many returns each asset's variance rests on.")
    history: History | None = None
    files: list[FileReading]
    warnings: list[str]


def estimate_files(
    files: Mapping[Part, tuple[bytes, str | None]],
    options: EstimateOptions,
    max_unpacked_bytes: int = ReadOptions.max_unpacked_bytes,
    max_assets: int | None = None,
) -> Estimates:
    """`files` holds each part's bytes and file name."""
    if not files:
        raise InputError.at("/file", "no file was sent; send one as the body, or as the form field named file")
    shared = ReadOptions(decimal=options.decimal, encoding=options.encoding, max_unpacked_bytes=max_unpacked_bytes)
    own = options.model_dump(include={"kind", "sheet", "units", "date_order", "field", "periods_per_year"})
    uploads = {}
    for part, (data, name) in files.items():
        given = own if part == "file" else {key: getattr(options, f"{part}_{key}") for key in ("sheet", "units")}
        uploads[part] = Upload(data, name and name[:200], replace(shared, **given))
    method = Method(options.estimator, options.gaps, options.periods_per_year, options.half_life, options.factors)
    selection = Selection(options.assets, options.exclude, options.start, options.end, options.group_by, max_assets)
    return _reply(read_inputs(uploads, method, selection), options)


def _reply(inputs: Inputs, options: EstimateOptions) -> Estimates:
    given = inputs.expected_returns
    reply = Estimates(
        assets=inputs.assets,
        covariance=inputs.covariance,
        expected_returns=None if given is None else given.tolist(),
        expected_returns_source=None if given is None else "file",
        budgets=[AssetBudget(name=group.name, assets=group.assets, **group.ends) for group in inputs.budgets],
        groups=[AssetGroup(name=g.name, classification=g.classification or "", assets=g.assets) for g in inputs.groups],
        files=[FileReading(**asdict(reading)) for reading in inputs.readings],
        warnings=inputs.warnings,
    )
    if not (series := inputs.series) or not (estimate := inputs.estimate):
        return reply
    if given is None:
        reply.expected_returns, reply.expected_returns_source = estimate.expected_returns.tolist(), "history"
    reply.period, reply.periods_per_year = estimate.period, estimate.periods_per_year
    reply.estimator, reply.shrinkage, reply.gaps = options.estimator, estimate.shrinkage, options.gaps
    reply.rows_used = dict(zip(inputs.assets, estimate.rows_used.tolist(), strict=True))
    if series.dates is not None:
        reply.start, reply.end = date_text(series.dates[0]), date_text(series.dates[-1])
    if options.include_history:
        reply.history = History(
            kind=series.kind,
            values=series.values,
            dates=None if series.dates is None else [date_text(day) for day in series.dates],
            **options.model_dump(include={"estimator", "gaps", "periods_per_year", "half_life", "factors"}),
        )
    return reply
