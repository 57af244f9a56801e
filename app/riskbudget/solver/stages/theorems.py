"""The cases that a theorem settles outright: a target on each asset, with the signs fixed or few enough to list."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import Assessment, assess
from riskbudget.model.certificates import SignsCertificate, UniqueCertificate
from riskbudget.model.limits import Limits
from riskbudget.model.problem import Problem
from riskbudget.solver.local.candidate import Candidate
from riskbudget.solver.local.interior_point import EXACT_START
from riskbudget.solver.local.starts import typical_weights
from riskbudget.solver.numerics.clock import Clock
from riskbudget.solver.special.kinked_parity import kinked_direction
from riskbudget.solver.special.parity import parity_direction, parity_prices
from riskbudget.solver.special.scaling import best_multiple
from riskbudget.solver.special.signs import has_sign_patterns, sign_pattern_starts
from riskbudget.solver.special.tangents import Tangents
from riskbudget.solver.state.search import Search
from riskbudget.verify import MOST_SIGNED_ASSETS

_WITHIN_LIMITS = 1e-7  # the accuracy of a sign pattern's portfolio, before its polish
_PATTERNS_POLISHED = 3


def has_unique_direction(problem: Problem) -> bool:
    """Whether only the multiples of one portfolio can meet the budgets."""
    return problem.budgets.asset_targets is not None and problem.active_signs is not None and problem.measure.is_convex


def prove_unique(search: Search) -> None:
    """For a method that has found the one direction in its own way."""
    problem, best = search.problem, search.standing.best
    if best is not None and has_unique_direction(problem):
        figures = best.figures
        certificate = UniqueCertificate(portfolio=problem.active(best.x), scenario_weights=figures.scenario_weights)
        search.offer_certificate(Tangents.at(problem, best.x).certificate(certificate))


def unique_direction(problem: Problem, clock: Clock) -> Assessment:
    """The active weights that meet the targets, at a gross size of 1, and assessed as if there were no limits."""
    targets, signs = problem.budgets.asset_targets, problem.active_signs
    assert targets is not None
    assert signs is not None
    unlimited = replace(problem, benchmark=None, limits=Limits.none(problem.size))
    with np.errstate(all="ignore"):
        if problem.measure.kinked is None:
            return assess(unlimited, parity_direction(problem, targets, signs, clock))
        start = signs * typical_weights(problem) * np.sqrt(targets)
        return assess(unlimited, *kinked_direction(problem.measure.kinked, targets, start, clock))


def settle_unique(search: Search) -> None:
    """Either a multiple of the one direction meets the limits, or no portfolio does."""
    problem, standing = search.problem, search.standing
    if not has_unique_direction(problem):
        return
    with search.journal.stage("polish"), np.errstate(all="ignore"):
        direction = unique_direction(problem, search.clock)
        certificate = UniqueCertificate(portfolio=direction.weights, scenario_weights=direction.scenario_weights)
        if direction.meets_all:
            search.offer_certificate(certificate)
        if problem.measure.kinked is not None and not direction.has_risk and not search.clock.expired():
            # Positive shares would give every portfolio of these signs a positive risk, within the limits or not.
            search.offer_degenerate(assess(problem, problem.origin + direction.weights), is_best=True)
            return
        if (x := best_multiple(problem, direction.weights)) is None:
            return
        if direction.meets_all and problem.is_curved:
            search.offer_certificate(Tangents.at(problem, x).certificate(certificate))
        figures = assess(problem, x, direction.scenario_weights)
        if not figures.has_risk:
            if not figures.limit_breaches and np.isfinite(figures.objective):
                search.offer_degenerate(figures, is_best=True)  # the convex problem has no minimum, or no scale pays
            return
        search.follow_runaway(x)
        if figures.limit_breaches:  # if only by rounding, the nearest weights within the bounds still meet the budgets
            figures = assess(problem, np.clip(x, problem.limits.lower, problem.limits.upper), figures.scenario_weights)
        if figures.meets_all and not standing.is_infeasible:
            search.offer(Candidate(figures, budget_prices=_budget_prices(problem, figures.weights)))


def _budget_prices(problem: Problem, x: Array) -> Array | None:
    targets, members = problem.budgets.asset_targets, problem.budgets.members
    if targets is None or problem.limits.fixed_net is None or problem.objective.is_scale_free:
        return None
    if (prices := parity_prices(problem, targets, x)) is None:
        return None
    # An asset with no budget gives way when another's target rises.
    of_rest = prices[members.sum(axis=0) == 0].sum()
    by_budget: Array = members @ (prices - of_rest)
    return by_budget


def settle_signs(search: Search) -> None:
    """With shorts and a target on each of a few assets, the sign patterns list every portfolio."""
    problem, measure = search.problem, search.problem.measure.elliptical
    is_volatility = measure is not None and not measure.mean.any()
    is_small_parity = problem.size <= MOST_SIGNED_ASSETS and problem.budgets.asset_targets is not None
    if not (is_volatility and is_small_parity and has_sign_patterns(problem)):
        return
    with search.journal.stage("bound"):
        starts = sign_pattern_starts(problem, search.rng, 2**problem.size)
        search.offer_certificate(SignsCertificate())
        with np.errstate(all="ignore"):
            within = starts[problem.limits.excess(starts) < _WITHIN_LIMITS]
    search.polish_each(within[:_PATTERNS_POLISHED], EXACT_START)
