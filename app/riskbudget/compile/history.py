"""Turns a request's history into an estimate."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from typing import TypeVar

import numpy as np

from riskbudget.errors import InputError, json_pointer, moved, refusal
from riskbudget.market.estimate import DEFAULTS, RELEASED_DEFAULT, Estimate, Method, estimate
from riskbudget.market.periods import Dates, date_text
from riskbudget.market.returns import Series
from riskbudget.market.wording import listed, quoted
from riskbudget.model.arrays import Array
from riskbudget.schemas.history import History
from riskbudget.schemas.problem import RiskModelRequest

_EPOCH, _MICROSECOND = datetime(1970, 1, 1), timedelta(microseconds=1)

Request = TypeVar("Request", bound=RiskModelRequest)


def as_solved(request: Request, result_estimator: object) -> Request:
    """The request with the covariance that a stored result was solved with, given that result's `estimator`.

    A result that names none is from the first release, whose default was always Ledoit-Wolf. A result can choose only
    between the defaults, and never against an estimator that the request names.
    """
    history, used = request.history, result_estimator or RELEASED_DEFAULT
    if history is None or history.named_estimator or used not in DEFAULTS:
        return request
    return request.model_copy(update={"history": history.model_copy(update={"estimator": used})})


def method_of(history: History) -> Method:
    return Method(
        estimator=history.named_estimator,
        gaps=history.gaps,
        periods_per_year=history.periods_per_year,
        half_life=history.half_life,
        factors=history.factors,
        padding=history.padding,
    )


def estimate_history(history: History, assets: Sequence[str]) -> Estimate:
    try:
        return estimate(series_of(history, assets), method_of(history))
    except InputError as error:
        raise moved(error, lambda pointer: "/history" + pointer) from None


def series_of(history: History, assets: Sequence[str]) -> Series:
    values = _columns(history.values, assets) if isinstance(history.values, dict) else history.values
    if values.shape[1] != len(assets):
        raise refusal(
            "/values",
            "wrong_length",
            "each row has {values} values for {assets} assets; give a row for each date",
            values=values.shape[1],
            assets=len(assets),
        )
    if history.dates is None:
        return Series(history.kind, assets, values)
    if len(history.dates) != len(values):
        raise refusal(
            "/dates",
            "wrong_length",
            "there are {dates} dates for {rows} rows; give one for each",
            dates=len(history.dates),
            rows=len(values),
        )
    moments = [(_moment(text, row) - _EPOCH) // _MICROSECOND for row, text in enumerate(history.dates)]
    dates: Dates = np.array(moments, dtype="datetime64[us]")  # NumPy is slow to convert a datetime itself
    order = np.argsort(dates, kind="stable")
    dates = dates[order]
    if len(repeated := dates[1:][dates[1:] == dates[:-1]]):
        raise refusal(
            "/dates", "repeated_date", "{date} is repeated in dates; give each date once", date=date_text(repeated[0])
        )
    return Series(history.kind, assets, values[order], dates)


def _columns(values: dict[str, list[float | None]], assets: Sequence[str]) -> Array:
    known = set(assets)
    if unknown := [name for name in values if name not in known]:
        raise refusal(
            "/values",
            "unknown_asset",
            "values names {names}, not in assets; add it there or remove it here",
            names=listed(unknown),
        )
    if missing := [asset for asset in assets if asset not in values]:
        raise refusal(
            "/values",
            "missing_asset",
            "values has nothing for {assets}; give a list for every asset",
            assets=listed(missing),
        )
    rows = len(values[assets[0]])
    for asset in assets:
        if len(values[asset]) != rows:
            raise refusal(
                json_pointer("values", asset),
                "wrong_length",
                "{asset} has {count} values and {first} has {rows}; give one for each date, with null for a gap",
                asset=quoted(asset),
                count=len(values[asset]),
                first=quoted(assets[0]),
                rows=rows,
            )
    return np.ascontiguousarray(np.array([values[asset] for asset in assets], dtype=float).T)


def _moment(text: str, row: int) -> datetime:
    try:
        moment = datetime.fromisoformat(text + "-01" if re.fullmatch(r"\d{4}-\d\d", text) else text)
        return moment.astimezone(UTC).replace(tzinfo=None) if moment.tzinfo else moment
    except (ValueError, OverflowError):
        raise refusal(
            f"/dates/{row}", "bad_date", "{text} is not an ISO 8601 date; write it as 2024-01-31", text=quoted(text)
        ) from None
