"""Linear forms in (x, sigma) that no admissible portfolio makes negative; sigma is its volatility.

Constants are written as multiples of sum(x), which is 1. Certificates refer to the forms by number:

    0  sum(x)                          4 + i       x_i - lower_i
    1  sigma                           4 + d + i   upper_i - x_i
    2  (largest sigma) - sigma         then, for each linear limit:      value - min,  max - value
    3  objective - cutoff              then, for each slab on the path:  value - cut below,  cut above - value

Form 3 leaves transaction costs out, and holds only for portfolios that reach the cutoff. The form of an infinite limit
is 0. Each limit is eased by SLACK, so that no proof rests on the last digits of the input.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskbudget.model.arrays import Array, Indices
from riskbudget.model.measures import Elliptical
from riskbudget.model.problem import Problem
from riskbudget.model.symmetric import Symmetric

ONE, SIGMA, SIGMA_CAP, CUTOFF, FIRST_BOUND = range(5)
SLACK = 1e-11

Slab = tuple[Array, float, float]  # low <= direction'(x, sigma) <= high


def sum_limits(problem: Problem) -> list[tuple[str, Array, float, float]]:
    """For gross exposure and turnover: the name, the centre, and the most that can be bought and sold from there."""
    limits, found = problem.limits, []
    for name, centre, cap in (
        ("gross", np.zeros(problem.size), limits.max_gross),
        ("turnover", problem.current, limits.max_turnover),
    ):
        net = 1 - float(centre.sum())
        found.append((name, centre, (cap + net) / 2 + SLACK, (cap - net) / 2 + SLACK))
    return found


def ball(centre: Array, bought: float, sold: float) -> Symmetric:
    """The matrix of |x - centre|^2 - bought^2 - sold^2, which no admissible x makes positive."""
    ones = np.ones(len(centre))
    return Symmetric(None, ones, (centre @ centre - bought**2 - sold**2 - 2 * centre)[None], ones[None])


def implied_box(problem: Problem) -> tuple[Array, Array]:
    """The weight bounds, tightened by the gross and turnover limits and by the weights' sum."""
    lower, upper = problem.limits.lower, problem.limits.upper
    for _, centre, bought, sold in sum_limits(problem):
        lower, upper = np.maximum(lower, centre - sold), np.minimum(upper, centre + bought)
    if np.isfinite(lower).all():
        upper = np.minimum(upper, 1 - lower.sum() + lower)
    if np.isfinite(upper).all():
        lower = np.maximum(lower, 1 - upper.sum() + upper)
    return lower - SLACK, upper + SLACK


def largest_volatility(problem: Problem) -> float:
    (lower, upper), own = implied_box(problem), np.sqrt(problem.covariance.diagonal) + 1e-300
    gross = min(1 - 2 * np.minimum(lower, 0).sum(), problem.limits.max_gross)
    caps = (np.maximum(-lower, upper) @ own, gross * own.max(), problem.limits.max_volatility)
    return float(min(caps)) * (1 + SLACK)


def objective_form(problem: Problem) -> Array:
    """The objective before costs, as coefficients of (x, sigma)."""
    measure, aversion = problem.measure, problem.risk_aversion
    assert isinstance(measure, Elliptical)
    return np.append(problem.expected_returns + aversion * measure.mean, -aversion * measure.multiple)


@dataclass(frozen=True)
class Forms:
    """Form j is slope_j * basis[index_j]'x + offset_j * sum(x) + sigma_j * sigma.

    The basis is the d unit vectors followed by `rows`.
    """

    rows: Array
    index: Indices
    slope: Array
    offset: Array
    sigma: Array

    @classmethod
    def of(cls, problem: Problem, cutoff: float | None, path: Sequence[Slab]) -> Forms:
        size, limits, gain = problem.size, problem.limits, objective_form(problem)
        sides = zip(limits.rows, limits.row_low, limits.row_high, strict=True)
        slabs = [(np.append(row, 0.0), low, high) for row, low, high in sides] + list(path)
        lower, upper = implied_box(problem)
        table = [(0, 0, 1, 0), (0, 0, 0, 1), (0, 0, largest_volatility(problem), -1)]
        table += [(size, 1, np.inf if cutoff is None else -cutoff, gain[-1])]
        for k, (direction, low, high) in enumerate(slabs, size + 1):
            ease = SLACK * np.abs(direction).max()
            table += [(k, 1, ease - low, direction[-1]), (k, -1, ease + high, -direction[-1])]
        bounds = [np.tile(np.arange(size), 2), np.repeat([1, -1], size), np.append(-lower, upper), np.zeros(2 * size)]
        columns = np.array(table, dtype=float).T
        index, slope, offset, sigma = np.hstack([columns[:, :FIRST_BOUND], bounds, columns[:, FIRST_BOUND:]])
        rows = np.array([gain, *(slab[0] for slab in slabs)])[:, :size]
        return cls(rows, index.astype(np.intp), *np.where(np.isfinite(offset), [slope, offset, sigma], 0.0))

    def spans(self) -> Array:
        """For each form, the most that the terms of one coefficient of x add up to in size."""
        reach = np.r_[np.ones(self.rows.shape[1]), np.abs(self.rows).max(axis=1)]
        spans: Array = np.abs(self.slope) * reach[self.index] + np.abs(self.offset)
        return spans

    def basis(self, index: Indices) -> Array:
        size = self.rows.shape[1]
        vectors: Array = self.rows[np.maximum(index - size, 0)] * (index >= size)[:, None]
        vectors[np.flatnonzero(index < size), index[index < size]] = 1.0
        return vectors

    def combine(self, forms: Indices, weights: Array) -> Array:
        """The coefficients of x in a weighted sum of forms."""
        size = self.rows.shape[1]
        totals = np.bincount(self.index[forms], weights * self.slope[forms], size + len(self.rows))
        return totals[:size] + totals[size:] @ self.rows + float(weights @ self.offset[forms])

    def products(self, a: Indices, b: Indices, weights: Array) -> tuple[Symmetric, Array, float]:
        """sum_j weights_j * form(a_j) * form(b_j), written as x'Nx + sigma * linear'x + corner * sigma^2."""
        size, both = self.rows.shape[1], weights * self.slope[a] * self.slope[b]
        squares = (self.index[a] == self.index[b]) & (self.index[a] < size)
        mixed = ~squares & (both != 0)
        with_sum = self.combine(a, weights * self.offset[b]) + self.combine(b, weights * self.offset[a])
        with_sum -= weights @ (self.offset[a] * self.offset[b])
        left = np.vstack([with_sum, both[mixed, None] * self.basis(self.index[a[mixed]])])
        right = np.vstack([np.ones(size), self.basis(self.index[b[mixed]])])
        diagonal = np.bincount(self.index[a[squares]], both[squares], size).astype(float)
        linear = self.combine(a, weights * self.sigma[b]) + self.combine(b, weights * self.sigma[a])
        return Symmetric(None, diagonal, left, right), linear, float(weights @ (self.sigma[a] * self.sigma[b]))
