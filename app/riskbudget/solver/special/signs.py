"""Sign patterns: with shorts, Theorem 2.1 gives a portfolio for each choice of signs of a partition's subset weights.

The least variance with subset weights w is w'Cw, where C = (G S^-1 G')^-1. So each pattern is a risk parity problem in
as many unknowns as there are subsets, and the portfolio is S^-1 G' C w.
"""

from __future__ import annotations

import logging

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.budgets import Budgets, Partition
from riskbudget.model.covariance import variances
from riskbudget.model.problem import Problem
from riskbudget.solver.numerics.linalg import factorize
from riskbudget.verify import MOST_SIGNED_ASSETS

logger = logging.getLogger(__name__)

_MOST_SUBSETS = 60
_MOST_LISTED = 12  # subsets whose patterns are all tried, unless the list is a proof
# With more, patterns evolve: each generation flips about two signs of the best few.
_GENERATIONS, _OFFSPRING, _PARENTS, _FLIPS = 6, 300, 10, 2
_BREACH_PRICE = 3.0  # in the ranking, for each unit of weight outside the limits, times the cost of the volatility
_RIDGE = 1e-12
_NEWTON_STEPS, _TO_BOUNDARY, _CONVERGED = 60, 0.7, 1e-8


def has_sign_patterns(problem: Problem) -> bool:
    return problem.benchmark is None and bool(problem.limits.fixed_net) and problem.active_signs is None


def sign_pattern_starts(problem: Problem, rng: np.random.Generator, most: int) -> Array:
    """The best patterns' portfolios, best first; none if the budgets hold no partition or every sign is fixed."""
    none = np.empty((0, problem.size))
    partition = _any_partition(problem.budgets)
    if partition is None or not has_sign_patterns(problem) or not 1 < len(partition.shares) <= _MOST_SUBSETS:
        return none
    try:
        with np.errstate(all="ignore"):
            return _best_patterns(problem, partition, rng, most)
    except np.linalg.LinAlgError:
        logger.debug("no sign patterns: the covariance of the subsets is singular")
        return none


def _best_patterns(problem: Problem, partition: Partition, rng: np.random.Generator, most: int) -> Array:
    covariance, count = problem.covariance, len(partition.shares)
    ridge = _RIDGE * (covariance.diagonal + covariance.diagonal.mean())
    if (factor := factorize(covariance.weighted(np.ones(problem.size)).plus_diagonal(ridge))) is None:
        return np.empty((0, problem.size))
    members = (partition.labels == np.arange(count)[:, None]).astype(float)
    solved = factor.solve(members)
    reduced = np.linalg.pinv(solved @ members.T, hermitian=True)

    def ranked(signs: Array) -> tuple[Array, Array]:
        y = _signed_parity(reduced, partition.shares, signs) @ reduced @ solved
        x = problem.limits.net.low * y / y.sum(axis=1, keepdims=True)
        contributions = problem.measure.contributions(x)
        breach = np.maximum(problem.limits.excess(x), 0)
        score = problem.objective.value(problem, x, np.maximum(contributions.sum(axis=1), 0), contributions)
        score -= _BREACH_PRICE * problem.utility.risk_aversion * np.sqrt(variances(covariance, x)) * breach
        order = np.argsort(-np.nan_to_num(score, nan=-np.inf))[:most]
        return signs[order], x[order]

    if count <= (MOST_SIGNED_ASSETS if count == problem.size else _MOST_LISTED):
        # The last sign stays +, since minus a pattern gives the same portfolio.
        return ranked(1.0 - 2 * (np.arange(2 ** (count - 1))[:, None] >> np.arange(count) & 1))[1]
    best = np.ones((1, count))
    for _ in range(_GENERATIONS):
        flips = np.where(rng.random((_OFFSPRING, count)) < _FLIPS / count, -1, 1)
        offspring = flips * rng.choice(best[:_PARENTS], _OFFSPRING)
        best, starts = ranked(np.unique(np.vstack([best, offspring]), axis=0))
    return starts


def _signed_parity(covariance: Array, targets: Array, signs: Array) -> Array:
    """For each row of signs, Newton's method for the y of those signs with y * (covariance y) = targets."""
    y = signs * np.sqrt(targets / covariance.diagonal())
    open_rows, diagonal = np.arange(len(y)), np.arange(len(targets))
    for _ in range(_NEWTON_STEPS):
        now = y[open_rows]
        hessians = np.tile(covariance, (len(now), 1, 1))
        hessians[:, diagonal, diagonal] += targets / now**2
        step = np.linalg.solve(hessians, (targets / now - now @ covariance)[..., None])[..., 0]
        y[open_rows] = now + step / np.maximum(1, (-step / now).max(axis=1, keepdims=True) / _TO_BOUNDARY)
        open_rows = open_rows[np.abs(step / now).max(axis=1) > _CONVERGED]
        if not len(open_rows):
            break
    return y


def _any_partition(budgets: Budgets) -> Partition | None:
    parts = [budgets, *(budgets.only([budgets.names[k] for k in partition]) for partition in budgets.partitions)]
    return next((part.partition for part in parts if part.partition is not None), None)
