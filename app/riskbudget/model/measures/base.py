"""Risk measures that are positively homogeneous, R(cx) = c R(x) for c > 0.

By Euler's theorem such a risk is the sum of its contributions c_i(x) = x_i g_i(x), with g the gradient of R.
With H the Hessian of R and T its third derivative, a weighted sum v'c(x) has

    gradient  v*g + H (v*x),        Hessian  diag(v) H + H diag(v) + T[v*x].

With a benchmark, x here is the active weights. See Tasche, "Capital allocation to business units and sub-portfolios:
the Euler principle" (2008).
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from riskbudget.model.arrays import Array, Indices
from riskbudget.model.symmetric import Symmetric

if TYPE_CHECKING:
    from riskbudget.model.measures.elliptical import Elliptical
    from riskbudget.model.measures.kinked import Kinked


class Measure(ABC):
    """What the solver asks of a measure. It assumes nothing more of one that does not declare it."""

    is_convex: ClassVar[bool] = False  # then tangents bound it, and positive shares have one long-only portfolio

    @property
    def is_never_negative(self) -> bool:
        """Then no portfolio has less risk than a riskless one."""
        return False

    @property
    def elliptical(self) -> Elliptical | None:
        """The measure as k * volatility - mean'x, which is the form that the SDP needs."""
        return None

    @property
    def kinked(self) -> Kinked | None:
        """The measure as a maximum over scenario weights, if it has kinks. Otherwise it is taken to be smooth."""
        return None

    @property
    def parameters(self) -> list[float]:
        """What tells it from every other measure, in a problem's fingerprint."""
        return []

    @abstractmethod
    def gradient(self, x: Array) -> Array:
        """g, for one portfolio or for one a row."""

    @abstractmethod
    def hessian_times(self, x: Array, rows: Array) -> Array:
        """rows H."""

    @abstractmethod
    def curvature(self, x: Array, weight: float, v: Array) -> Symmetric:
        """The Hessian of weight * R(x) + v'c(x)."""

    def value(self, x: Array) -> float:
        return float(x @ self.gradient(x))

    def contributions(self, x: Array) -> Array:
        return x * self.gradient(x)

    def riskless_marginals(self, size: int) -> Array:
        """Among portfolios with no volatility the risk is linear, with these coefficients."""
        return np.zeros(size)

    def on(self, assets: Indices, size: int) -> Measure:
        """For portfolios that hold only these of the `size` assets."""
        return _OnSubset(self, np.eye(size)[assets])


@dataclass(frozen=True)
class _OnSubset(Measure):
    whole: Measure
    embedding: Array  # maps the subset's weights to those of all the assets

    def gradient(self, x: Array) -> Array:
        return self.whole.gradient(x @ self.embedding) @ self.embedding.T

    def hessian_times(self, x: Array, rows: Array) -> Array:
        return self.whole.hessian_times(x @ self.embedding, rows @ self.embedding) @ self.embedding.T

    def curvature(self, x: Array, weight: float, v: Array) -> Symmetric:
        whole = self.whole.curvature(x @ self.embedding, weight, v @ self.embedding)
        return Symmetric.of_dense(whole.times(self.embedding) @ self.embedding.T)
