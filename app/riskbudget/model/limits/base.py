"""What every limit on the weights gives: its name, its value, and what a portfolio breaks."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.catalogue.entries import LimitEntry
from riskbudget.model.catalogue.limits import UNSTATED
from riskbudget.model.covariance import Covariance
from riskbudget.model.symmetric import Symmetric
from riskbudget.text.messages import Message, phrase
from riskbudget.text.units import FRACTION

MET = 1e-8  # the contract's tolerance for budgets and limits; weight bounds are exact
HUGE = 1e6  # in weight. People write 1e20 for no limit, and an end this far out only costs a solver its digits.


@dataclass(frozen=True)
class Breach:
    name: str  # of the budget or limit
    subject: str  # the value, in words
    value: float
    low: float
    high: float
    entry: LimitEntry | None = None  # None for a share of the risk

    @classmethod
    def of_range(cls, name: str, subject: str, value: float, low: float, high: float) -> Breach:
        return cls(name, subject, value, low, high)

    @property
    def mention(self) -> str:
        """Its name, for a message."""
        return phrase("`{name}`", name=self.name) if self.entry and not self.entry.is_users else self.name

    @property
    def sentence(self) -> Message:
        """Worded only when it is read, since a search meets thousands."""
        if self.low == self.high:
            template, end = "{subject} is {value:.6g}, not {end:.6g}", self.low
        elif self.value < self.low:
            template, end = "{subject} is {value:.6g}, below its minimum of {end:.6g}", self.low
        else:
            template, end = "{subject} is {value:.6g}, above its maximum of {end:.6g}", self.high
        unit = self.entry.unit if self.entry else FRACTION
        return Message("breach", template, subject=self.subject, value=unit(self.value), end=unit(end))


@dataclass(frozen=True, kw_only=True)
class LimitInputs:
    """What a request says of one limit, with what that limit may be measured by."""

    entry: LimitEntry
    value: Array  # one number, or one for each asset if the entry allows that
    covariance: Covariance
    expected_returns: Array
    cash_return: float
    centre: Array  # the benchmark or today's weights, if the entry needs one of them; else zero


@dataclass(frozen=True, kw_only=True)
class Limit(ABC):
    name: str  # as in results and conflicts. A user may give a linear limit the name of another kind
    entry: LimitEntry = UNSTATED

    @classmethod
    def of(cls, inputs: LimitInputs) -> Self | None:
        """The limit that a request sets, or None if that limits nothing."""
        raise NotImplementedError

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

    @classmethod
    def of(cls, inputs: LimitInputs, **data: Any) -> Self:
        """A subclass with data of its own passes them on as `data`."""
        entry = inputs.entry
        ends = {"low" if end == "min" else "high": float(inputs.value) for end in entry.ends}
        return cls(**{"name": entry.field, "entry": entry, "subject": entry.subject, **ends, **data})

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
        return [Breach(self.name, self.subject, value, self.low, self.high, self.entry)]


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
