"""What every cost gives. A cost is a convex function of the weights x and today's weights, and is never negative.

A cost is either piecewise linear, and then has a `form` that solvers and proofs take as it is, or it is smooth, and
gives its derivatives. A proof replaces a smooth cost by a tangent, or leaves it out.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.symmetric import Symmetric


@dataclass(frozen=True)
class CostForm:
    """slopes'x + constant + the sum of rates'|x - centre| over the `kinks`.

    A kink goes by the name of the limit that caps the same absolute values, which says what its centre is.
    """

    slopes: Array
    constant: float = 0.0
    kinks: Mapping[str, Array] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Cost(ABC):
    name: str  # the request's field
    rates: Array  # by asset. They give the size of the cost, and stand for it in a fingerprint

    @abstractmethod
    def value(self, x: Array, current: Array) -> Array:
        """For one portfolio or for one a row."""

    @abstractmethod
    def form(self, current: Array) -> CostForm:
        """No more than the cost, anywhere."""


@dataclass(frozen=True, kw_only=True)
class SmoothCost(Cost):
    @abstractmethod
    def gradient(self, x: Array, current: Array) -> Array: ...

    @abstractmethod
    def curvature(self, x: Array, current: Array) -> Symmetric: ...

    def form(self, current: Array) -> CostForm:
        return CostForm(np.zeros_like(current))

    def tangent(self, point: Array, current: Array) -> Tangent:
        slopes = self.gradient(point, current)
        constant = float(self.value(point, current) - slopes @ point)
        return Tangent(name=self.name, rates=self.rates, slopes=slopes, constant=constant)


@dataclass(frozen=True, kw_only=True)
class Tangent(Cost):
    """It stands in for a smooth cost while a bound is sought. Unlike any other cost, it may be negative."""

    slopes: Array
    constant: float

    def value(self, x: Array, current: Array) -> Array:
        return x @ self.slopes + self.constant

    def form(self, current: Array) -> CostForm:
        return CostForm(self.slopes, self.constant)
