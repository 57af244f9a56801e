"""Files in, the parts of a problem out: the options and the reply that the API, the page and the command line share."""

from __future__ import annotations

from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from riskbudget.market.estimators import Estimator
from riskbudget.market.files.instructions import ROLES
from riskbudget.market.files.source import (
    DateOrder,
    DecimalMark,
    FileKind,
    Part,
    PositionKind,
    Units,
)
from riskbudget.market.padding import Padding
from riskbudget.market.returns import Gaps, Kind
from riskbudget.schemas.estimates_example import ESTIMATES_EXAMPLE
from riskbudget.schemas.history import History
from riskbudget.schemas.holdings import AccountHoldings, Holdings
from riskbudget.schemas.messages import Sentence, Structures, Worded
from riskbudget.schemas.problem import AssetBudget
from riskbudget.schemas.readings import FileReading, OtherFileReading
from riskbudget.schemas.values import Matrix, StrictModel

Text = Annotated[str, Field(max_length=200)]
Pairs = Annotated[list[Text], Field(max_length=500)]
HeaderRow = Annotated[int | None, Field(ge=0)]


def _columns_of(part: Part) -> str:
    roles = ", ".join(f"`{role}`" for role in ROLES[part])
    return f"`ROLE=COLUMN`, for columns of `{part}`, each by its header or its number from 1. The roles are {roles}."


class EstimateOptions(StrictModel):
    """Each is needed only to settle what a file leaves open, or to depart from a default."""

    kind: FileKind | None = Field(None, description="What `file` holds.")
    units: Units | None = Field(None, description="Of returns or a covariance written without percent signs.")
    date_order: DateOrder | None = Field(None, description="For dates such as 01/02/2024.")
    decimal: DecimalMark | None = Field(None, description="For numbers such as 1,234, where a file does not show it.")
    encoding: Text | None = Field(None, description="The code page of text that is not Unicode. Default cp1252.")
    sheet: Text | None = Field(None, description="A sheet of `file`, by name or by number from 1.")
    field: Text | None = Field(
        None, description="Which of one security's columns to read. Default: an adjusted price, a return, or the close."
    )
    date_format: Text | None = Field(None, description="Of the dates in `file`, as in `DD/MM/YYYY` or `%d/%m/%Y`.")
    header_row: HeaderRow = Field(None, description="The line of `file` that names the columns, from 1. 0: none does.")
    columns: Pairs = Field([], description=_columns_of("file"))
    budgets_header_row: HeaderRow = Field(None, description="As `header_row`, for `budgets`.")
    budgets_columns: Pairs = Field([], description=_columns_of("budgets"))
    budgets_sheet: Text | None = Field(None, description="A sheet of `budgets`, by name or by number from 1.")
    budgets_units: Units | None = Field(None, description="Of budgets in `budgets` with no percent sign.")
    groups_header_row: HeaderRow = Field(None, description="As `header_row`, for `groups`.")
    groups_columns: Pairs = Field([], description=_columns_of("groups"))
    groups_sheet: Text | None = Field(None, description="A sheet of `groups`, by name or by number from 1.")
    groups_units: Units | None = Field(None, description="Of budgets in `groups` with no percent sign.")
    expected_returns_header_row: HeaderRow = Field(None, description="As `header_row`, for `expected_returns`.")
    expected_returns_columns: Pairs = Field([], description=_columns_of("expected_returns"))
    expected_returns_sheet: Text | None = Field(None, description="As `sheet`, for `expected_returns`.")
    expected_returns_units: Units | None = Field(None, description="As `units`, for `expected_returns`.")
    holdings_header_row: HeaderRow = Field(None, description="As `header_row`, for `holdings`.")
    holdings_columns: Pairs = Field([], description=_columns_of("holdings"))
    holdings_sheet: Text | None = Field(None, description="A sheet of `holdings`, by name or by number from 1.")
    holdings_kind: PositionKind | None = Field(None, description="Which figures of `holdings` to read.")
    holdings_units: Units | None = Field(None, description="Of weights in `holdings` with no percent sign.")
    holdings_date_format: Text | None = Field(None, description="As `date_format`, for expiries in `holdings`.")
    holdings_rows: Pairs = Field(
        [],
        description="`USE=ROW`, for rows of `holdings`. The use is `position`, `cash` or `ignore`. The row is a line's "
        "number, a range such as `12-20`, or the text of a cell.",
    )
    account: Text | None = Field(
        None, description="Which account of `holdings` to read, if it has several. The end of its name will do."
    )
    pool_accounts: bool = Field(False, description="Add up all the accounts of `holdings`.")
    each_account: bool = Field(False, description="Return every account of `holdings` in `accounts`, each by itself.")
    currency: str | None = Field(
        None, pattern="^[A-Z]{3}$", description="The account's currency. Default: the one that `holdings` shows."
    )
    fx: Pairs = Field(
        [],
        description="`CODE=RATE`: what a unit of another currency is worth in the account's, as in `JPY=0.0067`. "
        "It takes the place of any rate in `holdings`.",
    )
    symbols: list[Text] = Field(
        [],
        description="`ASSET=SYMBOL`, for each asset that `holdings` calls by another name. Where a file has several "
        "securities under one ticker, the symbol is the name, identifier or exchange of the one that is meant.",
    )
    benchmark_header_row: HeaderRow = Field(None, description="As `header_row`, for `benchmark`.")
    benchmark_columns: Pairs = Field([], description=_columns_of("benchmark"))
    benchmark_sheet: Text | None = Field(None, description="A sheet of `benchmark`, by name or by number from 1.")
    benchmark_kind: PositionKind | None = Field(None, description="Which figures of `benchmark` to read.")
    benchmark_units: Units | None = Field(None, description="Of weights in `benchmark` with no percent sign.")
    benchmark_rows: Pairs = Field([], description="As `holdings_rows`, for `benchmark`.")
    factor_returns_date_format: Text | None = Field(None, description="As `date_format`, for `factor_returns`.")
    factor_returns_header_row: HeaderRow = Field(None, description="As `header_row`, for `factor_returns`.")
    factor_returns_columns: Pairs = Field([], description=_columns_of("factor_returns"))
    factor_returns_sheet: Text | None = Field(None, description="As `sheet`, for `factor_returns`.")
    factor_returns_kind: Literal["prices", "returns", "log_returns"] | None = Field(
        None, description="As `kind`, for `factor_returns`."
    )
    factor_returns_units: Units | None = Field(None, description="As `units`, for `factor_returns`.")
    factor_returns_field: Text | None = Field(None, description="As `field`, for `factor_returns`.")
    factor_returns_date_order: DateOrder | None = Field(None, description="As `date_order`, for `factor_returns`.")
    assets: list[str] = Field([], description="Use only these. Repeat the option, or separate names by commas.")
    exclude: list[str] = Field([], description="Leave these out.")
    start: date | None = Field(None, description="The first date to use.")
    end: date | None = Field(None, description="The last date to use.")
    group_by: Text | None = Field(None, description="With no budgets given: the classification to share risk equally.")
    equal_budgets: bool = Field(True, description="False: groups that are given no budgets get none.")
    estimator: Estimator = Field("ledoit_wolf", description=History.model_fields["estimator"].description)
    half_life: float | None = Field(None, ge=1, le=1e9, description="For `ewma`, in rows. Default 60.")
    factors: int | None = Field(None, ge=1, description="For `pca`: how many components. Default 1.")
    gaps: Gaps = Field("common", description=History.model_fields["gaps"].description)
    padding: Padding = Field("keep", description=History.model_fields["padding"].description)
    periods_per_year: float | None = Field(None, gt=0, le=1e8, description="Default: inferred from the dates.")
    include_history: bool = Field(False, description="Also return `history`, which historical risk measures need.")
    history_only: bool = Field(False, description="Return `history` and estimate nothing from it, as for a backtest.")
    include_problem: bool = Field(False, description="Return `problem`, in place of `covariance` and `history`.")


class AssetGroup(BaseModel):
    """Assets that a file puts together, such as a sector."""

    name: str = Field(description="As the file writes it, such as `Energy`.")
    classification: str = Field(description="The header of its column, such as `Sector`.")
    assets: list[str] = Field(description="Its members among `assets`.")


class LastPrices(BaseModel):
    """The last row of the price file, up to `end`."""

    date: str | None = Field(description="Of that row. Null if the file has no dates.")
    prices: dict[str, float] = Field(description="For every asset in the file, excluded ones too.")
    earlier: dict[str, str] = Field(description="For each asset with no price in that row, the date of its last.")
    currencies: dict[str, str] = Field(
        {}, description="Of each asset whose currency the file shows. A bare `$` is `USD`, and pence are `GBX`."
    )


class EstimatedFactorModel(BaseModel):
    """A problem's `factor_model`. The variances are annual."""

    factors: list[str] = Field(description="Their names.")
    loadings: list[list[float]] = Field(description="A row for each of `assets`, and a column for each factor.")
    factor_covariance: list[list[float]] = Field(description="A row and a column for each factor.")
    specific_variance: list[float] = Field(description="In the order of `assets`.")


class FactorFit(BaseModel):
    """What the regression behind `factor_model` rests on."""

    period: str = Field(description="Of the returns regressed, such as `monthly`: that of the less frequent file.")
    periods_per_year: float = Field(description="By which the variances were multiplied.")
    start: str = Field(description="The end of the first period used.")
    end: str = Field(description="The end of the last period used.")
    risk_free: str | None = Field(description="The column that was taken off the assets' returns, and is no factor.")
    rows_used: dict[str, int] = Field(description="How many periods each asset's loadings rest on.")
    r_squared: dict[str, float] = Field(description="The share of each asset's variance that the factors explain.")


class FactorHistory(BaseModel):
    """The file `factor_returns` as it was read, oldest first."""

    factors: list[str] = Field(description="The names of its columns, with that of any risk-free rate.")
    kind: Kind = Field(description="Whether `values` holds prices, or simple returns as fractions.")
    dates: list[str] | None = Field(description="ISO 8601, one for each row.")
    values: list[list[float | None]] = Field(description="A row for each date. Null is a gap.")


class Estimates(Worded):
    """`assets`, `covariance` or `factor_model`, `expected_returns`, `budgets` and `benchmark` go into a problem."""

    model_config = ConfigDict(json_schema_extra={"examples": [ESTIMATES_EXAMPLE]})

    assets: list[str] = Field(description="The names, in the order that every list and matrix here follows.")
    covariance: Matrix | None = Field(description="Annual if `periods_per_year` is known. Null without a risk file.")
    expected_returns: list[float] | None = Field(description="In the order of `assets`.")
    expected_returns_source: Literal["file", "history"] | None = Field(description="`history`: the mean returns.")
    budgets: list[AssetBudget] = Field(
        description="From the files; or an equal share for each group, if they give none."
    )
    groups: list[AssetGroup] = Field(description="Every group of every classification, with or without a budget.")
    period: str | None = Field(None, description="As the dates suggest, such as `daily`.")
    periods_per_year: float | None = Field(None, description="By which the covariance and the means were multiplied.")
    estimator: Estimator | None = Field(None, description="The one that was used.")
    shrinkage: float | None = Field(None, description="The Ledoit-Wolf intensity, from 0 to 1.")
    gaps: Gaps | None = Field(None, description="How missing values were treated.")
    start: str | None = Field(None, description="The first date of the history, before any gap is left out.")
    end: str | None = Field(None, description="The last date of the history.")
    rows_used: dict[str, int] | None = Field(None, description="How many returns each asset's variance rests on.")
    history: History | None = Field(
        None, description="A problem's `history`, with `include_history` or `history_only`."
    )
    factor_history: FactorHistory | None = Field(None, description="With `history`, if `factor_returns` was sent.")
    last_prices: LastPrices | None = Field(None, description="Null unless `file` holds prices.")
    holdings: Holdings | None = Field(None, description="From the file `holdings`.")
    accounts: list[AccountHoldings] | None = Field(None, description="In place of `holdings`, with `each_account`.")
    benchmark: dict[str, float] | None = Field(None, description="Weights by asset, from the file `benchmark`.")
    factor_model: EstimatedFactorModel | None = Field(None, description="By regression on the file `factor_returns`.")
    factor_fit: FactorFit | None = Field(None, description="How well `factor_model` is founded.")
    problem: dict[str, Any] | None = Field(
        None,
        description="With `include_problem`: what the files state, as a body for `POST /v1/jobs`, with its `source` "
        "and `account`. It has expected returns only if a file gives them.",
    )
    files: list[FileReading] = Field(description="How `file`, `budgets`, `groups` and `expected_returns` were read.")
    other_files: list[OtherFileReading] = Field(
        [], description="As `files`, for `holdings`, `benchmark` and `factor_returns`."
    )
    warnings: list[Sentence] = Field(description="What to check before relying on these figures.")
    structured_warnings: Structures = Field([])
