"""What the verifier asks of a limit on the weights x.

A limit must say whether given weights meet it. All else is optional: a proof that leaves a limit out covers more
portfolios, and so still holds.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.verify.covariance import Covariance
from riskbudget.verify.ray import Ray, Scales
from riskbudget.verify.reading import Rejected
from riskbudget.verify.registry import data_of
from riskbudget.verify.rounding import MET, ROUNDING


@dataclass(frozen=True, kw_only=True)
class Limit(ABC):
    checks: ClassVar[type]

    name: str

    @classmethod
    def read(cls, block: Any, covariance: Covariance) -> Limit:
        return cls(**data_of(block, cls))

    @abstractmethod
    def is_met(self, x: Array) -> bool:
        """Within the contract's tolerance."""

    def distance(self, x: Array) -> Array:
        """For one portfolio a row: no more than its distance, in summed weight, from any that meets the limit."""
        return np.zeros(len(x))

    def scales(self, ray: Ray) -> Scales:
        """An interval that holds every scale at which the ray meets the limit."""
        return Scales()


@dataclass(frozen=True, kw_only=True)
class UnknownLimit(Limit):
    def is_met(self, x: Array) -> bool:
        raise Rejected(f"the verifier does not know the kind of the limit {self.name!r}")


@dataclass(frozen=True, kw_only=True)
class RangeLimit(Limit):
    """low <= value(x) <= high. A result's table of limits gives the value."""

    low: float
    high: float

    @property
    def unit(self) -> float:
        """At least the change in the value for each unit of summed weight."""
        return 1.0

    @abstractmethod
    def value(self, x: Array) -> Array:
        """For one portfolio or for one a row."""

    @abstractmethod
    def term_size(self, x: Array) -> Array:
        """What the terms of the value add up to in size."""

    def is_met(self, x: Array) -> bool:
        return bool(self._excess(x) + ROUNDING * self.term_size(x) <= MET * self.unit)

    def distance(self, x: Array) -> Array:
        return (self._excess(x) - ROUNDING * self.term_size(x)) / self.unit

    def _excess(self, x: Array) -> Array:
        value = self.value(x)
        return np.maximum(self.low - value, value - self.high)
