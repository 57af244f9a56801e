"""What a local solve minimises, apart from trading costs: minus the utility, or a loss that spreads the risk.

With g the gradient of the risk R, H its Hessian, and s = x g / R the shares, the negative entropy sum(s log s) has

    gradient  (v g + H (v x)) / R,    for v = log s less its mean under s,
    Hessian   that of the weighted share v's, at fixed v, plus J' diag(1 / s) J,

where J = (M - s g') / R is the shares' Jacobian and M = diag(g) + diag(x) H. A factor model keeps all of it low-rank.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.objectives import Diversification, Proportional
from riskbudget.model.problem import Problem
from riskbudget.model.symmetric import Symmetric

# Floors for the utility's scale, so that it does not vanish where terms cancel.
_OF_GROSS_RISK = 1e-3
_OF_SINGLE_RETURNS = 1e-2
_LEAST_SCALE = 1e-100
_LEAST_SHARE = 1e-9  # below it s log s goes on as a parabola, so that a start may have negative shares
_TOWARD_INVESTED = 1e-6  # where the net exposure is free, this weight on its distance from 1 settles the scale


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


def loss_of(problem: Problem) -> Loss:
    if isinstance(problem.spread, Diversification):
        return _NegativeEntropy(problem)
    if isinstance(problem.spread, Proportional):
        return _LogBarrier(problem, problem.spread.targets)
    return _Disutility(problem)


class _Disutility(Loss):
    def value(self, risk: Risk) -> float:
        return float(self.problem.risk_aversion * self._risk_value(risk) - self.problem.relative_returns @ risk.active)

    def gradient(self, risk: Risk) -> Array:
        return self.problem.risk_aversion * risk.marginals - self.problem.relative_returns

    def curvature(self, risk: Risk) -> Curvature:
        return Curvature(self.problem.risk_aversion)

    def scale(self, risk: Risk) -> float:
        problem, active = self.problem, risk.active
        returns = problem.relative_returns
        size = max(abs(risk.total), _OF_GROSS_RISK * float(np.abs(active * risk.marginals).sum()))
        single = np.abs(returns * active).mean() + np.abs(returns).mean() + problem.costs.mean()
        scale = problem.risk_aversion * size + abs(float(returns @ active)) + _OF_SINGLE_RETURNS * float(single)
        return max(scale, _LEAST_SCALE)


class _ScaleFree(Loss):
    """These give the part that picks one multiple of the best portfolio. Subclasses add their own."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._pull = _TOWARD_INVESTED if problem.limits.fixed_net is None else 0.0

    def value(self, risk: Risk) -> float:
        return self._pull * float(risk.active.sum() - 1) ** 2 / 2

    def gradient(self, risk: Risk) -> Array:
        return np.full(self.problem.size, self._pull * (risk.active.sum() - 1))

    def scale(self, risk: Risk) -> float:
        return 1.0

    def _with_pull(self, hessian: Symmetric) -> Symmetric:
        ones = np.ones(self.problem.size)
        return hessian.plus_outer(self._pull * ones, ones) if self._pull else hessian


class _LogBarrier(_ScaleFree):
    """log R(x) - sum(b log x)."""

    def __init__(self, problem: Problem, targets: Array) -> None:
        super().__init__(problem)
        self.targets = targets

    def value(self, risk: Risk) -> float:
        return float(np.log(self._risk_value(risk)) - self.targets @ np.log(risk.active)) + super().value(risk)

    def gradient(self, risk: Risk) -> Array:
        return risk.marginals / self._risk_value(risk) - self.targets / risk.active + super().gradient(risk)

    def curvature(self, risk: Risk) -> Curvature:
        value = self._risk_value(risk)
        of_log = risk.marginals / value
        rest = Symmetric.of_diagonal(self.targets / risk.active**2).plus_outer(-of_log, of_log)
        return Curvature(1 / value, rest=self._with_pull(rest))


class _NegativeEntropy(_ScaleFree):
    def value(self, risk: Risk) -> float:
        shares = risk.shares
        kept = np.maximum(shares, _LEAST_SHARE)
        below = shares - kept
        return float(shares @ np.log(kept) + below.sum() + below @ below / (2 * _LEAST_SHARE)) + super().value(risk)

    def gradient(self, risk: Risk) -> Array:
        return self._share_gradient(risk, self._slopes(risk)) + super().gradient(risk)

    def curvature(self, risk: Risk) -> Curvature:
        x, total, shares = risk.active, risk.total, risk.shares
        slopes = self._slopes(risk)
        hessian = self.measure.curvature(x, 1.0, np.zeros_like(x))
        of_total = risk.marginals + hessian.times(x)
        weights = 1 / (np.maximum(shares, _LEAST_SHARE) * total**2)
        across = risk.marginals * weights * shares + hessian.times(x * weights * shares)  # M' diag(weights) s
        beside_total = (weights @ shares**2) * of_total - 2 * across - 2 * self._share_gradient(risk, slopes) / total
        rest = _gram(risk.marginals, x, hessian, weights).plus_outer(beside_total, of_total)
        return Curvature(0.0, slopes / total, self._with_pull(rest))

    def _slopes(self, risk: Risk) -> Array:
        shares = risk.shares
        kept = np.maximum(shares, _LEAST_SHARE)
        slopes: Array = np.log(kept) + (shares - kept) / _LEAST_SHARE
        return slopes - float(slopes @ shares)

    def _share_gradient(self, risk: Risk, v: Array) -> Array:
        through_marginals: Array = self.measure.hessian_times(risk.active, (v * risk.active)[None])[0]
        return (v * risk.marginals + through_marginals) / risk.total


def _gram(marginals: Array, x: Array, hessian: Symmetric, weights: Array) -> Symmetric:
    """M' diag(weights) M, for M = diag(marginals) + diag(x) hessian."""
    if hessian.dense is not None or 2 * len(hessian.left) >= len(x):
        root = hessian.to_dense() * x[:, None]
        root[np.diag_indices(len(x))] += marginals
        root *= np.sqrt(weights)[:, None]
        return Symmetric.of_dense(root.T @ root)
    # M = diag(diagonal) + left' right
    diagonal = marginals + x * hessian.diagonal
    left = np.vstack([hessian.left, hessian.right]) * (x / 2)
    right = np.vstack([hessian.right, hessian.left])
    partner = 2 * left * (weights * diagonal) + (left * weights) @ left.T @ right
    return Symmetric(None, weights * diagonal**2, partner, right)
