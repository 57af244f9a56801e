"""When to stop starting work, so that a solve ends near its time limit.

A factorisation cannot be interrupted, and on the largest problems takes seconds. A solve may pass its limit by a tenth
and a second, and most of that is lent to the work in hand. On all but the largest problems the deadline is the limit.
"""

from __future__ import annotations

from dataclasses import replace

from riskbudget.model.covariance import FactorCovariance
from riskbudget.model.problem import Problem
from riskbudget.solver.numerics.clock import Clock

_LENT_SHARE, _LENT_SECONDS = 0.08, 0.7
# Measured on one core of a modest server.
_LOW_RANK_RATE, _DENSE_RATE = 8e9, 3e10  # operations a second, as they are counted below
# In factorisations: a polish's step with its line search, and a proof's search with the two checks that follow it.
_POLISH_STEP, _PROOF = 2.5, 20.0
# A step of Mehrotra's method costs some fifty times d^3. One that would end over half a second late is not begun.
_MEHROTRA_RATE, _LENT_TO_MEHROTRA = 3e8, 0.5  # d^3 a second, and seconds


def search_deadline(problem: Problem) -> float:
    return _deadline(problem, _POLISH_STEP)


def for_cheap_work(clock: Clock, problem: Problem) -> Clock:
    """Work that factorises nothing may go on to the time limit itself."""
    return replace(clock, limit=max(clock.limit, problem.settings.time_limit))


def for_proofs(clock: Clock, problem: Problem) -> Clock:
    earlier = search_deadline(problem) - _deadline(problem, _PROOF)
    return replace(clock, limit=clock.limit - earlier)


def for_mehrotra(clock: Clock, size: int) -> Clock:
    earlier = max(size**3 / _MEHROTRA_RATE - _LENT_TO_MEHROTRA, 0.0)
    return replace(clock, limit=clock.limit - earlier)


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
