"""What the verifier asks of a cost: its value, and a piecewise linear function that is nowhere above it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.costs import base
from riskbudget.verify.covariance import Covariance
from riskbudget.verify.registry import data_of
from riskbudget.verify.rounding import tangent_constant


@dataclass(frozen=True)
class Minorant:
    """slopes'x + constant + the sum of rates'|x - centre| over the `kinks`.

    The kink `max_turnover` has its centre at the current weights, and `max_gross` at zero.
    """

    slopes: Array
    constant: float = 0.0
    kinks: Mapping[str, Array] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Cost(ABC):
    checks: ClassVar[type]

    name: str
    rates: Array

    @classmethod
    def read(cls, term: Any, covariance: Covariance) -> Cost:
        return cls(**data_of(term, cls))

    @abstractmethod
    def value(self, x: Array, current: Array) -> float: ...

    @abstractmethod
    def minorant(self, current: Array) -> Minorant: ...


@dataclass(frozen=True, kw_only=True)
class SmoothCost(Cost):
    """It must be convex, and never negative."""

    @abstractmethod
    def gradient(self, x: Array, current: Array) -> Array: ...

    def minorant(self, current: Array) -> Minorant:
        return Minorant(np.zeros_like(current))

    def tangent(self, point: Array, current: Array) -> AffineCost:
        slopes = self.gradient(point, current)
        constant = tangent_constant(self.value(point, current), slopes, point)
        return AffineCost(name=self.name, rates=self.rates, slopes=slopes, constant=constant)


@dataclass(frozen=True, kw_only=True)
class AffineCost(Cost):
    checks = base.Tangent

    slopes: Array
    constant: float

    def value(self, x: Array, current: Array) -> float:
        return float(self.slopes @ x) + self.constant

    def minorant(self, current: Array) -> Minorant:
        return Minorant(self.slopes, self.constant)
