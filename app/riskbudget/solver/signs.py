"""Sign patterns: with shorts, Theorem 2.1 gives a portfolio for each choice of signs of a partition's subset weights.

The least variance with subset weights w is w'Cw, where C = (G S^-1 G')^-1. So each pattern is a risk parity problem in
as many unknowns as there are subsets, and the portfolio is S^-1 G' C w.
"""

from __future__ import annotations

import numpy as np

from riskbudget.model.arrays import Array, Indices
from riskbudget.model.problem import Problem
from riskbudget.solver.linalg import factorize
from riskbudget.verify.portfolio import excess, objectives, volatilities
from riskbudget.verify.special import MOST_SIGNED_ASSETS, all_signs, signed_solutions

_MOST_SUBSETS = 60
_MOST_LISTED = 12  # subsets whose patterns are all tried, unless the list is a proof
_SAMPLED, _GENERATIONS = 300, 6


def sign_pattern_starts(problem: Problem, rng: np.random.Generator, most: int) -> Array:
    """The best patterns' portfolios, best first; none if the budgets hold no partition or no weight may be short."""
    none, partition = np.empty((0, problem.size)), _partition(problem)
    if partition is None or problem.limits.forbids_shorts or not 1 < len(partition[1]) <= _MOST_SUBSETS:
        return none
    labels, shares = partition
    ridge = 1e-12 * (problem.covariance.diagonal + problem.covariance.diagonal.mean())
    if (factor := factorize(problem.covariance.weighted(np.ones(problem.size)).plus_diagonal(ridge))) is None:
        return none
    members = (labels == np.arange(len(shares))[:, None]).astype(float)
    solved = factor.solve(members)
    reduced = np.linalg.pinv(solved @ members.T, hermitian=True)

    def ranked(signs: Array) -> tuple[Array, Array]:
        y = signed_solutions(reduced, shares, signs) @ reduced @ solved
        x = y / y.sum(axis=1, keepdims=True)
        risk = np.maximum(problem.measure.contributions(x).sum(axis=1), 0)
        value = objectives(problem, x, risk) - 3 * problem.risk_aversion * volatilities(problem, x) * np.maximum(
            excess(problem, x), 0
        )
        order = np.argsort(-np.nan_to_num(value, nan=-np.inf))[:most]
        return signs[order], x[order]

    with np.errstate(all="ignore"):
        try:
            if len(shares) <= (MOST_SIGNED_ASSETS if len(shares) == problem.size else _MOST_LISTED):
                return ranked(all_signs(len(shares)))[1]
            best = np.ones((1, len(shares)))
            for _ in range(_GENERATIONS):
                flips = np.where(rng.random((_SAMPLED, len(shares))) < 2 / len(shares), -1, 1)
                best, starts = ranked(np.unique(np.vstack([best, flips * rng.choice(best[:10], _SAMPLED)]), axis=0))
            return starts
        except np.linalg.LinAlgError:
            return none


def _partition(problem: Problem) -> tuple[Indices, Array] | None:
    budgets = problem.budgets
    parts = [budgets, *(budgets.only([budgets.names[k] for k in partition]) for partition in budgets.partitions)]
    return next((part.partition for part in parts if part.partition is not None), None)
