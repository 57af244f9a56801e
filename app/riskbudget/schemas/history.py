"""A history of prices or returns as a problem's risk model."""

from __future__ import annotations

from typing import Annotated

from pydantic import Field, SerializerFunctionWrapHandler, StrictInt, StrictStr, WithJsonSchema, model_serializer

from riskbudget.market.estimators import Estimator
from riskbudget.market.padding import Padding
from riskbudget.market.returns import Gaps, Kind
from riskbudget.schemas.values import AS_LIST, AS_MAP, Matrix, Number, StrictModel, by_form

_ROWS_WITH_GAPS = {"type": "array", "items": {"type": "array", "items": {"type": ["number", "null"]}}}
_Column = Annotated[list[Number | None], Field(fail_fast=True)]


class History(StrictModel):
    """Prices, or simple returns as fractions. The covariance is annual if `dates` or `periods_per_year` is given."""

    kind: Kind = Field(description="Whether `values` holds prices or simple returns.")
    values: Annotated[
        Annotated[Matrix, WithJsonSchema(_ROWS_WITH_GAPS), AS_LIST]
        | Annotated[dict[str, _Column], Field(fail_fast=True), AS_MAP],
        by_form("rows in the order of `assets`, or a map from asset to its values"),
    ] = Field(description="A row for each date, or a map from asset to its values. Null is a gap.")
    dates: Annotated[list[StrictStr], Field(fail_fast=True)] | None = Field(
        None, description="ISO 8601, one for each row, in any order. Without them the rows must be oldest first."
    )
    estimator: Estimator = Field(
        "ledoit_wolf",
        description="If left out: `ledoit_wolf`, unless that would raise an asset's volatility by more than a tenth; "
        "then `ledoit_wolf_correlation`, with a warning.",
    )
    periods_per_year: Number | None = Field(None, gt=0, le=1e8, description="Default: inferred from `dates`.")
    gaps: Gaps = Field(
        "common",
        description="`common`: only dates that every asset has. `pairwise`: each pair of assets uses the dates "
        "that it shares. `refuse`: a gap is an error.",
    )
    half_life: Number | None = Field(None, ge=1, description="For `ewma`, in rows. Default 60.")
    factors: StrictInt | None = Field(None, ge=1, description="For `pca`: how many components. Default 1.")
    padding: Padding = Field(
        "keep",
        description="For a price repeated to the end or from the start, as after a delisting. `keep`: use those rows, "
        "with a warning. `drop`: read them as gaps.",
    )

    @model_serializer(mode="wrap")
    def _without_unnamed_estimator(self, dump: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        """Written out, the default would name Ledoit-Wolf. An annotated return type would replace the schema."""
        fields = dump(self)
        if self.named_estimator is None:
            fields.pop("estimator", None)
        return fields

    @property
    def named_estimator(self) -> Estimator | None:
        """None if the request leaves the choice to the data."""
        return self.estimator if "estimator" in self.model_fields_set else None
