"""When to stop starting work, so that a solve ends near its time limit.

A factorisation cannot be interrupted, and on the largest problems takes seconds. A solve may pass its limit by a tenth
and a second, and most of that is lent to the work in hand. On all but the largest problems the deadline is the limit.
"""

from __future__ import annotations

from riskbudget.model.covariance import FactorCovariance
from riskbudget.model.problem import Problem

_LENT_SHARE, _LENT_SECONDS = 0.08, 0.7
# Measured on one core of a modest server.
_LOW_RANK_RATE, _DENSE_RATE = 8e9, 3e10  # operations a second, as they are counted below
# In factorisations: a polish's step with its line search, and a proof's search with the two checks that follow it.
_POLISH_STEP, _PROOF = 2.5, 20.0


def search_deadline(problem: Problem) -> float:
    return _deadline(problem, _POLISH_STEP)


def proof_deadline(problem: Problem) -> float:
    return _deadline(problem, _PROOF)


def _deadline(problem: Problem, factorisations: float) -> float:
    limit = problem.settings.time_limit
    needed = factorisations * _factorisation_seconds(problem) if problem.budgets.asset_targets is None else 0.0
    return limit - max(needed - _LENT_SHARE * limit - _LENT_SECONDS, 0.0)


def _factorisation_seconds(problem: Problem) -> float:
    size, rows = problem.size, len(problem.budgets) + len(problem.limits.rows)
    if isinstance(problem.covariance, FactorCovariance):
        rank = 2 * (len(problem.covariance.exposures) + rows)
        return min((size + 3 * rank) * rank**2 / _LOW_RANK_RATE, size**2 * (size + 2 * rank) / _DENSE_RATE)
    return size**2 * (size + 8 * rows) / _DENSE_RATE
