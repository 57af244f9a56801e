"""The stages that spread the risk: the portfolio of the most even shares, and the proportional one."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import Assessment, assess
from riskbudget.model.budgets import Budgets
from riskbudget.model.certificates import EntropyCertificate
from riskbudget.model.limits import Limits
from riskbudget.model.limits.bounds import WeightBounds
from riskbudget.model.objectives.proportional import Proportional
from riskbudget.model.objectives.utility import Utility
from riskbudget.model.problem import Problem
from riskbudget.solver.local.candidate import Candidate
from riskbudget.solver.local.interior_point import GOOD_START
from riskbudget.solver.local.polish import polish
from riskbudget.solver.local.starts import into_bounds, starting_net
from riskbudget.solver.numerics.clock import Clock
from riskbudget.solver.special.even_shares import even_shares
from riskbudget.solver.special.scaling import best_multiple
from riskbudget.solver.stages.theorems import unique_direction
from riskbudget.solver.state.search import Search


def settle_even(search: Search) -> Array | None:
    """Offers the bound on diversification, and the portfolio that reaches it. Returns a start, if limits forbid it."""
    problem = search.problem
    with search.journal.stage("bound"):
        even = even_shares(problem, search.cheap_clock)
        search.offer_certificate(EntropyCertificate(budgets=even.multipliers))
    if even.shares is None:
        return None
    with search.journal.stage("polish"):
        if (figures := _with_shares(problem, even.shares, search.cheap_clock)) is None:
            return None
    search.offer(Candidate(figures, budget_prices=-figures.objective * even.multipliers))
    return into_bounds(problem, figures.weights)


def even_start(search: Search) -> Assessment | None:
    """For any objective: a portfolio that meets every budget on assets, though it may break a limit."""
    problem = search.problem
    if problem.benchmark is not None or not len(problem.budgets) or starting_net(problem) <= 0:
        return None
    with search.journal.stage("polish"):
        shares = even_shares(problem, search.cheap_clock).shares
        return None if shares is None else _with_shares(problem, shares, search.cheap_clock)


def proportional(search: Search) -> Candidate | None:
    """After scaling the problem is convex, so one polish solves it."""
    problem, targets = search.problem, search.problem.budgets.asset_targets
    assert targets is not None
    limits = problem.limits
    all_held = WeightBounds.floor("held", limits.least_positions)
    barrier = replace(problem.without_budgets(), objective=Proportional(targets=targets), limits=limits.plus(all_held))
    if (barrier.limits.lower > barrier.limits.upper).any():
        return None
    with search.journal.stage("polish"):
        parity = unique_direction(problem, search.clock)
        start = starting_net(problem) * (parity.weights if parity.meets_all else targets)
        search.journal.polishes += 1
        found = polish(barrier, into_bounds(barrier, start), search.clock, GOOD_START)
    return found if found.figures.meets_all else None


def _with_shares(problem: Problem, shares: Array, clock: Clock) -> Assessment | None:
    """The one long-only portfolio with these shares, at the best scale."""
    held = np.flatnonzero(shares)
    count = len(held)
    each_alone = sparse.eye_array(count, format="csr")
    names, zero = ("",) * count, np.zeros(count)
    parity = Problem(
        assets=names,
        covariance=problem.covariance.on(held) if count < problem.size else problem.covariance,
        measure=problem.measure.on(held, problem.size) if count < problem.size else problem.measure,
        expected_returns=zero,
        objective=Utility(),
        budgets=Budgets(names, each_alone, sparse.csr_array((count, 1)), shares[held], shares[held]),
        limits=Limits.none(count).plus(WeightBounds.floor("long_only", zero)),
        current=zero,
    )
    found = unique_direction(parity, clock)
    if not found.meets_all:
        return None
    direction = np.zeros(problem.size)
    direction[held] = found.weights
    with np.errstate(all="ignore"):
        x = best_multiple(problem, direction)
    return None if x is None else assess(problem, x, found.scenario_weights)
