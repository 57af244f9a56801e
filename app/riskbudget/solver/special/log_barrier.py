"""Theorem 2.1 of Haugh, Iyengar and Song (2017), for any partition.

The least R(y), given a floor on sum_k b_k log(sum of y over subset k), is a convex problem whose answer meets the
budgets. It is the best such portfolio only in special cases, such as one asset a subset.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import Assessment, assess
from riskbudget.model.limits import Limits
from riskbudget.model.limits.base import SmoothLimit
from riskbudget.model.limits.bounds import WeightBounds
from riskbudget.model.problem import Problem
from riskbudget.model.symmetric import Symmetric
from riskbudget.solver.local.crossover import restore
from riskbudget.solver.local.nlp import Program
from riskbudget.solver.local.polish import polish
from riskbudget.solver.local.starts import typical_weights
from riskbudget.solver.local.ties import settle_ties
from riskbudget.solver.numerics.clock import Clock


@dataclass(frozen=True, kw_only=True)
class _LogSums(SmoothLimit):
    subsets: Array  # one a row, with 1 for each member
    shares: Array

    def value(self, x: Array) -> Array:
        return np.log(x @ self.subsets.T) @ self.shares

    def gradient(self, x: Array) -> Array:
        return self.shares / (self.subsets @ x) @ self.subsets

    def curvature(self, x: Array, weight: float) -> Symmetric:
        stiffness = -weight * self.shares / (self.subsets @ x) ** 2
        return Symmetric.of_diagonal(np.zeros_like(x)).plus_outer(stiffness[:, None] * self.subsets, self.subsets)


def log_barrier_portfolio(problem: Problem, clock: Clock) -> Assessment | None:
    """Long-only if the problem is; no other limit shapes it. None if the convex problem has no usable minimum."""
    net = problem.limits.fixed_net
    assert net is not None
    program = Program(replace(problem, limits=Limits(problem.limits.net)))
    held = np.ones(program.row_count, dtype=bool)
    with np.errstate(all="ignore"):
        found = polish(*_convex_problem(problem), clock)
        if found.local is None or not found.figures.meets_all:
            return None
        x, free = net * found.x / found.x.sum(), found.x != 0
        if found.local.rounded is not None:
            return assess(problem, *settle_ties(program, found.local.rounded, x, free, held))
        return assess(problem, restore(program, x, free, held, held))


def _convex_problem(problem: Problem) -> tuple[Problem, Array]:
    """And a start, which sets the floor."""
    partition, zero = problem.budgets.partition, np.zeros(problem.size)
    assert partition is not None
    subsets = (partition.labels == np.arange(len(partition.shares))[:, None]).astype(float)
    start = typical_weights(problem)
    start = start * (partition.shares / (subsets @ start))[partition.labels]
    floor = float(partition.shares @ np.log(partition.shares))
    sums = _LogSums(name="sums", subject="the subsets' weight", subsets=subsets, shares=partition.shares, low=floor)
    limits = Limits.none(problem.size).plus(sums)
    if problem.limits.forbids_shorts:
        limits = limits.plus(WeightBounds.floor("long_only", zero))
    return replace(problem.without_budgets().with_utility(), limits=limits), start
