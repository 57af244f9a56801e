"""What every objective gives: its value, its derivatives, its scale, its fingerprint, and its form for a proof."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from riskbudget.model.arrays import Array
from riskbudget.model.costs.base import Cost
from riskbudget.model.limits.base import Breach
from riskbudget.model.symmetric import Symmetric

if TYPE_CHECKING:
    from riskbudget.model.objectives.utility import UtilityForm
    from riskbudget.model.problem import Problem


@dataclass(frozen=True, kw_only=True)
class Objective(ABC):
    """It is maximised."""

    # Whether every multiple of a portfolio is as good. One with no risk then has no value.
    is_scale_free: ClassVar[bool] = False

    costs: tuple[Cost, ...] = ()

    @abstractmethod
    def value(self, problem: Problem, x: Array, risk: Array | float, contributions: Array) -> Array:
        """For one portfolio or for one a row."""

    @abstractmethod
    def loss(self, problem: Problem) -> Loss:
        """What a local solve minimises in its place, with the derivatives."""

    @abstractmethod
    def gap_scale(self, problem: Problem, value: float, active_volatility: float, volatility: float) -> float:
        """The denominator of the gap, at a portfolio with these figures."""

    @abstractmethod
    def typical_size(self, problem: Problem, active: Array, volatility: float) -> float:
        """Of the differences between portfolios like this one. A search measures its progress in it."""

    @abstractmethod
    def fingerprint(self) -> dict[str, ArrayLike]:
        """What tells it from every other objective, by name."""

    def form(self, problem: Problem) -> UtilityForm | None:
        """None if the relaxations cannot bound it."""
        return None

    def per_loss(self, value: float) -> float:
        """What it gains, at this value, when the loss falls by one."""
        return 1.0

    def breaches(self, assets: tuple[str, ...], shares: Array) -> list[Breach]:
        """Where it has no meaning for the assets' shares of risk."""
        return []

    def cost_rates(self, size: int) -> Array:
        """By asset, for the size of all its costs together."""
        return sum((cost.rates for cost in self.costs), np.zeros(size))


@dataclass(frozen=True)
class Risk:
    """The risk at some active weights."""

    active: Array
    marginals: Array  # its gradient
    total: float  # the sum of the contributions

    @property
    def shares(self) -> Array:
        return self.active * self.marginals / self.total


@dataclass(frozen=True)
class Curvature:
    """The Hessian of of_risk * R + of_contributions'c, which the measure gives, plus `rest`."""

    of_risk: float
    of_contributions: Array | float = 0.0
    rest: Symmetric | None = None


class Loss(ABC):
    """It leaves out the costs, which a local solve takes from the terms themselves."""

    common_return = 0.0  # of every asset: it is left out too, as a constant

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.measure = problem.measure

    @abstractmethod
    def value(self, risk: Risk) -> float: ...

    @abstractmethod
    def gradient(self, risk: Risk) -> Array: ...

    @abstractmethod
    def curvature(self, risk: Risk) -> Curvature: ...

    @abstractmethod
    def scale(self, risk: Risk) -> float:
        """The size of its terms."""

    def _risk_value(self, risk: Risk) -> float:
        """A smoothed measure is not quite the sum of its contributions."""
        return risk.total if self.measure.elliptical else self.measure.value(risk.active)
