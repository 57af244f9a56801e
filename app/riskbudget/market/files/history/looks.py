"""What a column of numbers looks like: prices wander in small steps, and returns are drawn afresh each row."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np

from riskbudget.market.returns import Kind
from riskbudget.model.arrays import Array

Look = Literal["prices", "returns", "growth factors", "running totals", "unclear"]

LARGEST_PRICE_STEP = 0.15  # the typical change in log price from one row to the next

_FEWEST_FOR_MEMORY = 12  # rows, to tell a series that wanders from one that is drawn afresh each row
_SMALL_STEP = 0.1
_NEAR_ONE = (0.95, 1.05)  # where returns with 1 added lie
_MOST_JUDGED = 2000  # values, the latest


def look_of(column: Array) -> Look:
    values = column[np.abs(column) < 1e30][-_MOST_JUDGED:]
    if len(values) < 2 or not values.any():
        return "unclear"
    if is_plainly_prices(values):
        return "prices"
    positive = values[values > 0]
    spread = values.std()
    memory = np.diff(values).std() / spread if spread and len(values) >= _FEWEST_FOR_MEMORY else np.nan
    if len(positive) < 2:
        return "returns"
    level, step = np.median(positive), np.median(np.abs(np.diff(np.log(positive))))
    losses = np.mean(values < 0)
    is_stray = losses < 0.02 or (losses <= 0.25 and level > 2 and step < 0.05)  # a bad cell among prices
    if not is_stray:
        return "running totals" if memory < 0.3 and len(values) > 60 else "returns"
    if step > LARGEST_PRICE_STEP:
        return "prices" if (level > 20 and step < 0.4) or level > 200 or memory < 0.7 else "unclear"
    if _NEAR_ONE[0] < level < _NEAR_ONE[1] and memory > 1.2:
        return "growth factors"
    return "prices" if level > 0.5 or memory < 0.7 or step < 0.05 else "unclear"


def is_plainly_prices(values: Array) -> bool:
    """A quick test, which most columns of prices pass: clear of 1, and moving in small steps."""
    small_steps = np.count_nonzero(np.abs(values[1:] - values[:-1]) < _SMALL_STEP * values[1:])
    return bool(2 * small_steps > len(values) and values.min() > _NEAR_ONE[1])


def looks_of(values: Array) -> list[Look]:
    return [look_of(column) for column in values.T]


def kind_of(values: Array, looks: Sequence[Look]) -> Kind | None:
    """Cash earns a small, steady, positive return, so one column with losses outweighs such columns."""
    if "returns" in looks:
        return "returns" if looks.count("returns") >= len(price_columns(values, looks)) else "prices"
    if looks.count("prices") > looks.count("growth factors") + looks.count("running totals"):
        return "prices"
    return None


def price_columns(values: Array, looks: Sequence[Look], least: float = 0.9) -> list[int]:
    return [k for k, look in enumerate(looks) if look == "prices" and np.nanmedian(values[:, k]) > least]
