"""Linear limits: the net exposure, `min_return`, and limits on the weight of a group or the exposure to a factor."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from riskbudget.model.arrays import TINY, Array
from riskbudget.model.catalogue import limits as catalogue
from riskbudget.model.limits.base import LimitInputs, ScalarLimit
from riskbudget.text.messages import phrase


@dataclass(frozen=True, kw_only=True)
class Row(ScalarLimit):
    """On coefficients'x + offset."""

    coefficients: Array
    offset: float = 0.0

    @classmethod
    def of(cls, inputs: LimitInputs, **data: Any) -> Self:
        """A limit on the expected return, which includes that on cash."""
        subject, cash = phrase("the limit [{name!r}]({name})", name=inputs.entry.field), inputs.cash_return
        return super().of(inputs, subject=subject, coefficients=inputs.expected_returns - cash, offset=cash, **data)

    @classmethod
    def net_exposure(cls, size: int, low: float = 1.0, high: float = 1.0) -> Row:
        entry = catalogue.NET_EXPOSURE
        return cls(name=entry.field, entry=entry, subject=entry.subject, coefficients=np.ones(size), low=low, high=high)

    @cached_property
    def unit(self) -> float:
        return max(float(np.abs(self.coefficients).max()), TINY)

    def value(self, x: Array) -> Array:
        return x @ self.coefficients + self.offset
