"""What every part of the report works from."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import Assessment, assess
from riskbudget.model.problem import Problem
from riskbudget.schemas.problem import ProblemRequest
from riskbudget.schemas.result import Result
from riskbudget.web.shared import outcomes as wording
from riskbudget.views.style import Units


@dataclass(frozen=True)
class Figure:
    label: str
    value: str
    note: str = ""
    today: str | None = None  # the same figure for today's holdings


@dataclass(frozen=True)
class Solved:
    request: ProblemRequest
    problem: Problem
    result: Result
    units: Units

    @cached_property
    def measure(self) -> str:
        return wording.measure_name(self.request)

    @cached_property
    def has_returns(self) -> bool:
        return bool(self.problem.expected_returns.any())

    @cached_property
    def weights(self) -> Array:
        return self._in_order(self.result.weights)

    @cached_property
    def shares(self) -> Array | None:
        return None if self.result.risk_shares is None else self._in_order(self.result.risk_shares)

    @cached_property
    def today(self) -> Assessment | None:
        """Today's holdings under the job's own risk model, as POST /v1/risk measures them."""
        return assess(self.problem, self.problem.current) if self.problem.current.any() else None

    @property
    def risky_today(self) -> Assessment | None:
        """The same, if those holdings have any risk to share."""
        return self.today if self.today and self.today.has_risk else None

    def _in_order(self, by_asset: dict[str, float] | None) -> Array:
        return np.array([(by_asset or {}).get(asset, 0.0) for asset in self.problem.assets])
