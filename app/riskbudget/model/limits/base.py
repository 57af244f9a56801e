"""What every limit on the weights gives: its name, its value, and what a portfolio breaks."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.symmetric import Symmetric

MET = 1e-8  # the contract's tolerance for budgets and limits; weight bounds are exact
HUGE = 1e6  # in weight. People write 1e20 for no limit, and an end this far out only costs a solver its digits.


@dataclass(frozen=True)
class Breach:
    name: str  # of the budget or limit
    sentence: str

    @classmethod
    def of_range(cls, name: str, subject: str, value: float, low: float, high: float) -> Breach:
        if low == high:
            return cls(name, f"{subject} is {value:.6g}, not {low:.6g}")
        end = f"below its minimum of {low:.6g}" if value < low else f"above its maximum of {high:.6g}"
        return cls(name, f"{subject} is {value:.6g}, {end}")


@dataclass(frozen=True, kw_only=True)
class Limit(ABC):
    name: str  # as in results and conflicts

    @abstractmethod
    def excess(self, x: Array) -> Array:
        """How far outside the limit each portfolio lies, in about the units of a weight. Not positive if inside."""

    @abstractmethod
    def breaches(self, x: Array, assets: tuple[str, ...]) -> list[Breach]: ...


@dataclass(frozen=True, kw_only=True)
class ScalarLimit(Limit):
    """low <= value(x) <= high. An absent end is infinite."""

    subject: str  # the value, in words
    low: float = -np.inf
    high: float = np.inf

    @property
    def unit(self) -> float:
        """A typical size of the value, by which solvers divide it."""
        return 1.0

    @abstractmethod
    def value(self, x: Array) -> Array:
        """For one portfolio or for one a row."""

    def excess(self, x: Array) -> Array:
        value = self.value(x)
        return np.maximum(self.low - value, value - self.high) / self.unit

    def breaches(self, x: Array, assets: tuple[str, ...]) -> list[Breach]:
        value = float(self.value(x))
        tolerance = MET * min(self.unit, 1.0)
        if self.low - tolerance <= value <= self.high + tolerance:
            return []
        return [Breach.of_range(self.name, self.subject, value, self.low, self.high)]


@dataclass(frozen=True, kw_only=True)
class SmoothLimit(ScalarLimit):
    """A limit that the polish and the chains can keep from its derivatives alone.

    A bound that does not know its type leaves it out, and is still valid.
    """

    @abstractmethod
    def gradient(self, x: Array) -> Array: ...

    @abstractmethod
    def curvature(self, x: Array, weight: float) -> Symmetric:
        """The Hessian of weight * value(x)."""
