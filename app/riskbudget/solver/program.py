"""The problem as a smooth program for local solvers:

    minimise  phi(x)    subject to  low <= c(x) <= high,  lower <= x <= upper.

phi is minus the objective. The rows of c are the weight sum, the linear limits, the budgets' shares, then volatility,
gross exposure and turnover where they are limited. |z| is smoothed to sqrt(z^2 + eps^2) - eps, and the solver drives
eps to 0. Shares are quotients G c(x) / 1'c(x) of contributions, which keeps them free of units and of leverage.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.covariance import volatility
from riskbudget.model.measures import Elliptical
from riskbudget.model.problem import Problem
from riskbudget.model.symmetric import Symmetric


@dataclass(frozen=True)
class Kink:
    """The terms |x - centre|, which cost `costs` each and, if there is a `row`, are limited in sum."""

    name: str
    centre: Array
    costs: Array
    row: int | None


@dataclass(frozen=True)
class Point:
    x: Array
    phi: float
    rows: Array
    marginals: Array  # the gradient of the risk
    total: float  # the sum of the contributions


@dataclass(frozen=True)
class Slopes:
    gradient: Array
    jacobian: Array
    total: Array


class Program:
    def __init__(self, problem: Problem, weight_sum: float = 1.0) -> None:
        limits, budgets = problem.limits, problem.budgets
        self.problem, self.measure = problem, problem.measure
        self.lower, self.upper = limits.lower, limits.upper
        for end in (limits.lower, limits.upper):
            if abs(end.sum() - weight_sum) < 1e-11:  # the bounds leave one portfolio
                self.lower = self.upper = end
        self.linear = np.vstack([np.ones(problem.size), limits.rows / limits.row_units[:, None]])
        self.members = budgets.dense
        self.limit_rows = slice(1, len(self.linear))
        self.budget_rows = slice(len(self.linear), len(self.linear) + len(budgets))
        low = [weight_sum, *limits.row_low / limits.row_units, *budgets.low]
        high = [weight_sum, *limits.row_high / limits.row_units, *budgets.high]

        def add_cap(cap: float, unit: float = 1.0) -> int | None:
            if cap == np.inf:
                return None
            low.append(-np.inf)
            high.append(cap / unit)
            return len(low) - 1

        self.volatility_row = add_cap(limits.max_volatility, limits.max_volatility)
        self.gross_row = add_cap(np.inf if limits.forbids_shorts else limits.max_gross)
        self.turnover_row = add_cap(limits.max_turnover)
        self.low, self.high = np.array(low), np.array(high)
        zero = np.zeros(problem.size)
        kinks = [
            Kink("gross", zero, zero, self.gross_row),
            Kink("turnover", problem.current, problem.costs, self.turnover_row),
        ]
        self.kinks = [kink for kink in kinks if kink.row is not None or kink.costs.any()]
        self._volatility = Elliptical(problem.covariance, 1 / limits.max_volatility, zero)
        # On the plane a common return is a constant, and would only drown the digits that matter.
        self.returns = problem.expected_returns - np.median(problem.expected_returns)

    def scale(self, point: Point) -> float:
        """The size of the objective's terms near `point`."""
        risk = max(abs(point.total), 1e-3 * float(np.abs(point.x * point.marginals).sum()))
        others = np.abs(self.returns * point.x).mean() + np.abs(self.returns).mean() + self.problem.costs.mean()
        return max(
            self.problem.risk_aversion * risk + abs(float(self.returns @ point.x)) + 0.01 * float(others), 1e-100
        )

    def at(self, x: Array, eps: float = 0.0) -> Point:
        marginals = self.measure.gradient(x)
        contributions = x * marginals
        total = float(contributions.sum()) or 1e-300
        risk = total if isinstance(self.measure, Elliptical) else self.measure.value(x)
        phi = self.problem.risk_aversion * risk - self.returns @ x
        rows = np.empty(len(self.low))
        rows[: len(self.linear)] = self.linear @ x
        rows[self.budget_rows] = self.members @ contributions / total
        if self.volatility_row is not None:
            rows[self.volatility_row] = volatility(self.problem.covariance, x) / self.problem.limits.max_volatility
        for kink in self.kinks:
            sizes = np.hypot(x - kink.centre, eps) - eps
            phi += kink.costs @ sizes
            if kink.row is not None:
                rows[kink.row] = sizes.sum()
        return Point(x, float(phi), rows, marginals, total)

    def slopes(self, point: Point, eps: float = 0.0) -> Slopes:
        x = point.x
        weights = np.ones((len(self.members) + 1, len(x)))
        weights[1:] = self.members - point.rows[self.budget_rows, None]
        sums = weights * point.marginals + self.measure.hessian_times(x, weights * x)
        gradient = self.problem.risk_aversion * point.marginals - self.returns
        jacobian = np.empty((len(self.low), len(x)))
        jacobian[: len(self.linear)] = self.linear
        jacobian[self.budget_rows] = sums[1:] / point.total
        if self.volatility_row is not None:
            jacobian[self.volatility_row] = self._volatility.gradient(x)
        for kink in self.kinks:
            signs = (x - kink.centre) / np.maximum(np.hypot(x - kink.centre, eps), 1e-300)
            gradient += kink.costs * signs
            if kink.row is not None:
                jacobian[kink.row] = signs
        return Slopes(gradient, jacobian, sums[0])

    def hessian(self, point: Point, slopes: Slopes, multipliers: Array, objective_weight: float = 1.0) -> Symmetric:
        """Of objective_weight * phi + multipliers'c, without the kinks, whose curvature the solver keeps."""
        u = multipliers[self.budget_rows] / point.total
        v = u @ self.members - u @ point.rows[self.budget_rows]
        hessian = self.measure.curvature(point.x, objective_weight * self.problem.risk_aversion, v)
        hessian = hessian.plus_outer(-2 * u @ slopes.jacobian[self.budget_rows], slopes.total)
        if self.volatility_row is not None:
            hessian += self._volatility.curvature(point.x, max(multipliers[self.volatility_row], 0), np.zeros_like(v))
        return hessian
