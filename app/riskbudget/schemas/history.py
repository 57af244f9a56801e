"""A history of prices or returns as a problem's risk model."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import UTC, datetime
from typing import Annotated

import numpy as np
from pydantic import Field, StrictInt, StrictStr, WithJsonSchema

from riskbudget.errors import Fault, InputError, json_pointer
from riskbudget.market.estimate import Estimate, Method, estimate
from riskbudget.market.estimators import Estimator
from riskbudget.market.periods import Dates, date_text
from riskbudget.market.returns import Gaps, Kind, Series
from riskbudget.market.wording import listed, quoted
from riskbudget.model.arrays import Array
from riskbudget.schemas.values import AS_LIST, AS_MAP, Matrix, Number, StrictModel, by_form

_ROWS_WITH_GAPS = {"type": "array", "items": {"type": "array", "items": {"type": ["number", "null"]}}}
_Column = Annotated[list[Number | None], Field(fail_fast=True)]


class History(StrictModel):
    """Prices, or simple returns as fractions. The covariance is annual if `dates` or `periods_per_year` is given."""

    kind: Kind
    values: Annotated[
        Annotated[Matrix, WithJsonSchema(_ROWS_WITH_GAPS), AS_LIST]
        | Annotated[dict[str, _Column], Field(fail_fast=True), AS_MAP],
        by_form("rows in the order of `assets`, or a map from asset to its values"),
    ] = Field(description="A row for each date, or a map from asset to its values. Null is a gap.")
    dates: Annotated[list[StrictStr], Field(fail_fast=True)] | None = Field(
        None, description="ISO 8601, one for each row, in any order. Without them the rows must be oldest first."
    )
    estimator: Estimator = "ledoit_wolf"
    periods_per_year: Number | None = Field(None, gt=0, le=1e8, description="Default: inferred from `dates`.")
    gaps: Gaps = Field(
        "common",
        description="`common`: only dates that every asset has. `pairwise`: each pair of assets uses the dates "
        "that it shares. `refuse`: a gap is an error.",
    )
    half_life: Number | None = Field(None, ge=1, description="For `ewma`, in rows. Default 60.")
    factors: StrictInt | None = Field(None, ge=1, description="For `pca`: how many components. Default 1.")


def estimate_history(history: History, assets: Sequence[str]) -> Estimate:
    method = Method(history.estimator, history.gaps, history.periods_per_year, history.half_life, history.factors)
    try:
        return estimate(_series(history, assets), method)
    except InputError as error:
        raise InputError(Fault("/history" + fault.pointer, fault.detail) for fault in error.errors) from None


def _series(history: History, assets: Sequence[str]) -> Series:
    values = _columns(history.values, assets) if isinstance(history.values, dict) else history.values
    if values.shape[1] != len(assets):
        raise InputError.at(
            "/values", f"each row has {values.shape[1]} values for {len(assets)} assets; give a row for each date"
        )
    if history.dates is None:
        return Series(history.kind, assets, values)
    if len(history.dates) != len(values):
        raise InputError.at("/dates", f"there are {len(history.dates)} dates for {len(values)} rows; give one for each")
    dates: Dates = np.array([_moment(text, row) for row, text in enumerate(history.dates)], dtype="datetime64[us]")
    order = np.argsort(dates, kind="stable")
    dates = dates[order]
    if len(repeated := dates[1:][dates[1:] == dates[:-1]]):
        raise InputError.at("/dates", f"{date_text(repeated[0])} is repeated in dates; give each date once")
    return Series(history.kind, assets, values[order], dates)


def _columns(values: dict[str, list[float | None]], assets: Sequence[str]) -> Array:
    known = set(assets)
    if unknown := [name for name in values if name not in known]:
        raise InputError.at("/values", f"values names {listed(unknown)}, not in assets; add it there or remove it here")
    if missing := [asset for asset in assets if asset not in values]:
        raise InputError.at("/values", f"values has nothing for {listed(missing)}; give a list for every asset")
    rows = len(values[assets[0]])
    for asset in assets:
        if len(values[asset]) != rows:
            raise InputError.at(
                json_pointer("values", asset),
                f"{quoted(asset)} has {len(values[asset])} values and {quoted(assets[0])} has {rows}; "
                "give one for each date, with null for a gap",
            )
    return np.ascontiguousarray(np.array([values[asset] for asset in assets], dtype=float).T)


def _moment(text: str, row: int) -> datetime:
    try:
        moment = datetime.fromisoformat(text + "-01" if re.fullmatch(r"\d{4}-\d\d", text) else text)
        return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
    except (ValueError, OverflowError):
        raise InputError.at(
            f"/dates/{row}", f"{quoted(text)} is not an ISO 8601 date; write it as 2024-01-31"
        ) from None
