"""Caps on a sum of absolute values: gross exposure, which is measured from zero, and turnover."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.limits.base import LimitInputs, ScalarLimit

MAX_GROSS = "max_gross"
MAX_TURNOVER = "max_turnover"


@dataclass(frozen=True, kw_only=True)
class AbsoluteSum(ScalarLimit):
    """On sum(abs(x - centre)). It has no `low`."""

    centre: Array

    @classmethod
    def of(cls, inputs: LimitInputs, **data: Any) -> Self:
        return super().of(inputs, centre=inputs.centre, **data)

    def value(self, x: Array) -> Array:
        total: Array = np.abs(x - self.centre).sum(axis=-1)
        return total
