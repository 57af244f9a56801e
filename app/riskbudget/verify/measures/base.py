"""What the verifier asks of a risk measure R. It is positively homogeneous, and acts on the active weights a."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar

from riskbudget.model.arrays import Array
from riskbudget.verify.reading import Rejected


@dataclass(frozen=True)
class Marginals:
    """A gradient g of R at a, or a subgradient at a kink. Asset i contributes a_i g_i to the risk."""

    values: Array
    term_sizes: Array  # what the terms of each value add up to in size, which sets its rounding
    shortfall: float = 0.0  # R(a) - g'a, where a subgradient is only nearly one


class Measure(ABC):
    """`scenario_weights` comes from a result or a certificate, unchecked. A smooth measure ignores it."""

    is_convex: ClassVar[bool] = False

    @abstractmethod
    def risk(self, a: Array) -> float: ...

    @abstractmethod
    def marginals(self, a: Array, scenario_weights: Any) -> Marginals:
        """At active weights that have some risk."""

    def tangent(self, a: Array, scenario_weights: Any, scale: float) -> Array:
        """A g with R(y) >= g'y for every y. With a `scale` of 1 it should touch at a; with less it is flatter."""
        raise Rejected("the risk measure is not known to be convex")
