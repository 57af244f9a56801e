"""Bounds and proofs of infeasibility for a problem with smooth costs or convex limits, by way of their tangents."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from riskbudget.model.arrays import Array
from riskbudget.model.costs.of_limit import LimitAsCost
from riskbudget.model.limits.convex import ConvexLimit
from riskbudget.model.problem import Problem
from riskbudget.solver.local.candidate import Candidate
from riskbudget.solver.local.interior_point import GOOD_START
from riskbudget.solver.local.polish import polish
from riskbudget.solver.special.tangents import Tangents
from riskbudget.solver.state.search import Search

_MOST_ROUNDS = 8
_ROUND_SHARE = 0.5  # of the time that is left

Prove = Callable[[Search], object]  # for a problem that has no such terms


def bound_by_tangents(search: Search, prove: Prove) -> None:
    """For when a portfolio is known."""
    standing = search.standing
    if standing.leader is not None and not search.is_over:
        _close_in(search, Tangents.at(search.problem, _exact_point(standing.best, standing.leader.weights)), prove)


def rule_out_by_tangents(search: Search, prove: Prove) -> None:
    """For when none is."""
    if (x := nearest_miss(search, search.problem)) is not None:
        _close_in(search, Tangents.at(search.problem, x), prove)


def nearest_miss(search: Search, problem: Problem) -> Array | None:
    """Weights at which a convex limit is least, and still broken: the tangent there cuts deepest.

    Each is made least within the ones before it. None if that meets them all.
    """
    convex = problem.limits.of_type(ConvexLimit)
    for k, limit in enumerate(convex):
        others = replace(problem, limits=problem.limits.without(*(later.name for later in convex[k:])))
        least = polish(others.with_utility(0.0, 0.0, LimitAsCost.of(limit, problem.size)), search.centre, search.clock)
        if limit.excess(least.x) > 0:
            return _exact_point(least, least.x)
    return None


def _exact_point(optimum: Candidate | None, otherwise: Array) -> Array:
    """Multipliers belong to the end of the local solve, before its weights were put on their bounds."""
    return otherwise if optimum is None or optimum.local is None else optimum.local.x


def _close_in(search: Search, tangents: Tangents, prove: Prove) -> None:
    """Each round's best portfolio is either a start for a better one here, or is cut off by a new tangent."""
    standing = search.standing
    for _ in range(_MOST_ROUNDS):
        best = standing.best
        known = None if best is None else tangents.carried_over(best)
        found = search.bound_case(tangents.problem, partial(_from_known, known, prove), _ROUND_SHARE)
        if found.proof is not None:
            search.offer_certificate(tangents.certificate(found.proof.certificate))
        if search.is_over or found.best is None or found.best is known:
            return
        search.polish(found.best.x, GOOD_START)
        closer = tangents.cutting_off(found.best.x)
        if standing.best is not None and standing.best is not best:
            closer = closer.moved_to(_exact_point(standing.best, standing.best.x))
        elif len(closer.cuts) == len(tangents.cuts):
            return
        tangents = closer


def _from_known(known: Candidate | None, prove: Prove, side: Search) -> None:
    if known is not None:
        side.offer(known)
    prove(side)
