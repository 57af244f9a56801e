"""What every view works from."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import Assessment, assess
from riskbudget.model.catalogue.measures import DEFAULT_CONFIDENCE, MEASURES
from riskbudget.model.problem import Problem
from riskbudget.schemas.problem import ProblemRequest, RiskModelRequest
from riskbudget.schemas.result import Result
from riskbudget.schemas.risk import RiskReport
from riskbudget.views.style import Style, asked_percent

_DISTRIBUTIONS = {"student_t": "Student t"}


@dataclass(frozen=True)
class Measured:
    """A portfolio with its figures, as a result or a report of today's risk gives them."""

    request: RiskModelRequest
    result: Result | RiskReport
    style: Style
    weights: Array

    @cached_property
    def measure(self) -> str:
        spec, is_active = self.request.risk_measure, self.request.benchmark is not None
        if spec.type == "volatility":
            return "tracking error" if is_active else spec.type
        entry = MEASURES[spec.type]
        words = ["active"] if is_active else []
        if entry.has_confidence:
            words.append(asked_percent(spec.confidence or DEFAULT_CONFIDENCE))
        words.append(entry.name)
        if entry.distributions:
            distribution = spec.distribution or entry.distributions[0]
            words.append(f"({_DISTRIBUTIONS.get(distribution, distribution)})")
        return " ".join(words)

    @property
    def horizon(self) -> str:
        """Over which the measure is taken."""
        spec = self.request.risk_measure
        entry = MEASURES[spec.type]
        return entry.horizon if entry.needs_history(spec.distribution) else self.style.period

    @cached_property
    def has_returns(self) -> bool:
        return bool(in_order(self.request.expected_returns, self.request.assets).any())

    @cached_property
    def shares(self) -> Array | None:
        return None if self.result.risk_shares is None else in_order(self.result.risk_shares, self.request.assets)

    @property
    def today(self) -> Assessment | None:
        """The holdings to set beside it."""
        return None

    @property
    def risky_today(self) -> Assessment | None:
        """The same, if those holdings have any risk to share."""
        return self.today if self.today and self.today.has_risk else None


@dataclass(frozen=True)
class Solved(Measured):
    request: ProblemRequest
    result: Result
    problem: Problem

    @classmethod
    def of(cls, request: ProblemRequest, problem: Problem, result: Result, style: Style) -> Solved:
        return cls(request, result, style, in_order(result.weights, request.assets), problem)

    @cached_property
    def today(self) -> Assessment | None:
        """Under the job's own risk model, as POST /v1/risk measures them."""
        return assess(self.problem, self.problem.current) if self.problem.current.any() else None


def in_order(values: Mapping[str, float] | list[float] | None, assets: Sequence[str]) -> Array:
    """An asset that is left out has 0."""
    if isinstance(values, list):
        return np.array(values)
    return np.array([(values or {}).get(asset, 0.0) for asset in assets])
