"""The problem as a smooth nonlinear program, for local solvers:

    minimise  phi(x)    subject to  low <= c(x) <= high,  lower <= x <= upper.

phi is the loss, plus the costs. The rows of c are the linear limits (the net exposure first), the budgets'
shares, the smooth limits, and the capped sums of absolute values. Each limit is divided by its unit. Shares are
quotients of contributions, which keeps them free of units and of leverage. |z| is smoothed to sqrt(z^2 + eps^2) - eps,
and the solver drives eps to 0.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import TINY, Array, Mask
from riskbudget.model.limits.base import SmoothLimit
from riskbudget.model.measures.kinked import Smoothed
from riskbudget.model.objectives.base import Risk
from riskbudget.model.problem import Kink, Problem
from riskbudget.model.symmetric import Symmetric
from riskbudget.solver.local.factor_shares import FactorShares

_NO_ROOM = 1e-11  # bounds that sum to the net exposure within this leave one portfolio


@dataclass(frozen=True)
class Point(Risk):
    x: Array
    phi: float
    rows: Array
    asset_part: Array  # of each budget's share: all but what comes from factors


@dataclass(frozen=True)
class Slopes:
    gradient: Array
    jacobian: Array
    of_total: Array
    of_asset_part: Array


class Program:
    def __init__(self, problem: Problem) -> None:
        limits, budgets = problem.limits, problem.budgets
        self.problem = problem
        self.measure = problem.measure
        self.loss = problem.objective.loss(problem)
        self.lower, self.upper = _weight_bounds(problem)

        self.has_net_row = bool(np.isfinite([limits.net.low, limits.net.high]).any())
        linear = [limits.net, *limits.rows] if self.has_net_row else limits.rows
        self.linear = np.array([row.coefficients / row.unit for row in linear]).reshape(-1, problem.size)
        self.asset_weights = budgets.asset_weights
        self._covers_all = np.flatnonzero((self.asset_weights == 1).all(axis=1))
        self.factor_shares = None
        if budgets.any_on_factors and problem.factors is not None:
            self.factor_shares = FactorShares(problem.covariance, problem.factors, budgets.factor_weights)
        self.smooth_limits = limits.of_type(SmoothLimit)
        self.kinks = problem.kinks

        ends = [((row.low - row.offset) / row.unit, (row.high - row.offset) / row.unit) for row in linear]
        self.linear_rows = slice(0, len(ends))
        ends += zip(budgets.low, budgets.high, strict=True)
        self.budget_rows = slice(self.linear_rows.stop, len(ends))
        ends += [(limit.low / limit.unit, limit.high / limit.unit) for limit in self.smooth_limits]
        self.smooth_rows = range(self.budget_rows.stop, len(ends))
        capped = [kink for kink in self.kinks if kink.is_capped]
        self._kink_rows = {kink.limit: row for row, kink in enumerate(capped, len(ends))}
        ends += [(-np.inf, kink.cap) for kink in capped]
        self.low: Array = np.array([low for low, _ in ends], dtype=float)
        self.high: Array = np.array([high for _, high in ends], dtype=float)

    @property
    def row_count(self) -> int:
        return len(self.low)

    @property
    def needs_risk(self) -> bool:
        """A smoothed measure's contributions can sum to zero near a benchmark. With no budgets that is no harm."""
        return not (self.problem.may_hold_benchmark and isinstance(self.measure, Smoothed))

    @property
    def needs_exact_slopes(self) -> bool:
        """On a weight with no bound, a tangent proves nothing unless the slopes cancel."""
        return self.problem.is_curved and not np.isfinite([self.lower, self.upper]).all()

    @property
    def equations(self) -> Mask:
        equations: Mask = self.low == self.high
        return equations

    def row_of(self, kink: Kink) -> int | None:
        return self._kink_rows.get(kink.limit)

    def nearer_ends(self, rows: Array) -> Array:
        low_is_nearer: Mask = np.abs(rows - self.low) < np.abs(rows - self.high)
        return np.where(low_is_nearer, self.low, self.high)

    def misses(self, rows: Array) -> Array:
        """How far each row lies outside its range."""
        return rows - np.minimum(np.maximum(rows, self.low), self.high)

    def scale(self, point: Point) -> float:
        """The size of the objective's terms near `point`."""
        return self.loss.scale(point)

    def at(self, x: Array, eps: float = 0.0) -> Point:
        problem = self.problem
        active = problem.active(x)
        marginals = self.measure.gradient(active)
        contributions = active * marginals
        total = float(contributions.sum()) or TINY
        phi = self.loss.value(Risk(active, marginals, total))
        for cost in problem.smooth_costs:
            phi += float(cost.value(x, problem.current))

        rows = np.empty(self.row_count)
        rows[self.linear_rows] = self.linear @ x
        asset_part = self.asset_weights @ contributions / total
        asset_part[self._covers_all] = 1.0  # exactly, or its gradient would be rounding, and steer the steps
        rows[self.budget_rows] = asset_part
        if self.factor_shares is not None:
            rows[self.budget_rows] += self.factor_shares.values(active)
        for row, limit in zip(self.smooth_rows, self.smooth_limits, strict=True):
            rows[row] = limit.value(x) / limit.unit
        for kink in self.kinks:
            sizes = np.hypot(x - kink.centre, eps) - eps
            phi += float(kink.costs @ sizes)
            if kink.is_capped:
                rows[self.row_of(kink)] = sizes.sum()
        return Point(active, marginals, total, x, float(phi), rows, asset_part)

    def slopes(self, point: Point, eps: float = 0.0) -> Slopes:
        x, active = point.x, point.active
        # The first row gives the gradient of the total, and the others that of each share times the total.
        weights = np.ones((len(self.asset_weights) + 1, len(x)))
        weights[1:] = self.asset_weights - point.asset_part[:, None]
        sums = weights * point.marginals + self.measure.hessian_times(active, weights * active)
        gradient = self.loss.gradient(point)
        for cost in self.problem.smooth_costs:
            gradient += cost.gradient(x, self.problem.current)

        jacobian = np.empty((self.row_count, len(x)))
        jacobian[self.linear_rows] = self.linear
        jacobian[self.budget_rows] = of_asset_part = sums[1:] / point.total
        if self.factor_shares is not None:
            jacobian[self.budget_rows] += self.factor_shares.jacobian(active)
        for row, limit in zip(self.smooth_rows, self.smooth_limits, strict=True):
            jacobian[row] = limit.gradient(x) / limit.unit
        for kink in self.kinks:
            signs = (x - kink.centre) / np.maximum(np.hypot(x - kink.centre, eps), TINY)
            gradient += kink.costs * signs
            if kink.is_capped:
                jacobian[self.row_of(kink)] = signs
        return Slopes(gradient, jacobian, sums[0], of_asset_part)

    def hessian(self, point: Point, slopes: Slopes, multipliers: Array, objective_weight: float = 1.0) -> Symmetric:
        """Of objective_weight * phi + multipliers'c, without the kinks, whose curvature the solver keeps."""
        per_risk = multipliers[self.budget_rows] / point.total
        by_asset = per_risk @ self.asset_weights - per_risk @ point.asset_part
        of_loss = self.loss.curvature(point)
        by_asset += objective_weight * of_loss.of_contributions
        hessian = self.measure.curvature(point.active, objective_weight * of_loss.of_risk, by_asset)
        if of_loss.rest is not None:
            hessian += of_loss.rest.scaled(objective_weight)
        for cost in self.problem.smooth_costs:
            hessian += cost.curvature(point.x, self.problem.current).scaled(objective_weight)
        hessian = hessian.plus_outer(-2 * per_risk @ slopes.of_asset_part, slopes.of_total)
        if self.factor_shares is not None:
            hessian += self.factor_shares.curvature(point.active, multipliers[self.budget_rows])
        for row, limit in zip(self.smooth_rows, self.smooth_limits, strict=True):
            hessian += limit.curvature(point.x, self.signed(multipliers)[row] / limit.unit)
        return hessian

    def signed(self, multipliers: Array) -> Array:
        """The multiplier of a row with one end can stray to the wrong side of zero. This brings it back."""
        least = np.where(np.isfinite(self.low), -np.inf, 0.0)
        most = np.where(np.isfinite(self.high), np.inf, 0.0)
        return np.clip(multipliers, least, most)


def _weight_bounds(problem: Problem) -> tuple[Array, Array]:
    """An interior-point method needs an interior, so weights that cannot move are fixed."""
    limits = problem.limits
    if abs(limits.upper.sum() - limits.net.low) < _NO_ROOM:
        return limits.upper, limits.upper
    if abs(limits.lower.sum() - limits.net.high) < _NO_ROOM:
        return limits.lower, limits.lower
    return limits.lower, limits.upper
