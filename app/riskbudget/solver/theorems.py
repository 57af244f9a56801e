"""The cases that a theorem settles outright."""

from __future__ import annotations

from typing import Any

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import Assessment, assess
from riskbudget.model.historical import HistoricalCVaR
from riskbudget.model.measures import Elliptical, OwnMeasure
from riskbudget.model.problem import Problem
from riskbudget.solver.convex import log_barrier_portfolio
from riskbudget.solver.parity import parity_costs, parity_weights
from riskbudget.solver.polish import NEAR, Candidate, polish
from riskbudget.solver.search import Search
from riskbudget.solver.signs import sign_pattern_starts
from riskbudget.verify.portfolio import excess
from riskbudget.verify.special import MOST_SIGNED_ASSETS


def has_unique_portfolio(problem: Problem) -> bool:
    long_only = problem.limits.forbids_shorts
    return long_only and problem.budgets.asset_targets is not None and not isinstance(problem.measure, OwnMeasure)


def unique_certificate(figures: Assessment) -> dict[str, Any]:
    certificate = {"kind": "unique", "portfolio": figures.weights.tolist()}
    if figures.scenario_weights is not None:
        certificate["scenario_weights"] = figures.scenario_weights.tolist()
    return certificate


def settle_unique(search: Search) -> None:
    """Finds the one long-only portfolio that meets a target on each asset. Either it meets the limits, or none does."""
    problem, targets = search.problem, search.problem.budgets.asset_targets
    assert targets is not None
    with search.stage("polish"), np.errstate(all="ignore"):
        if isinstance(problem.measure, HistoricalCVaR):
            figures = _unique_under_cvar(search)
        else:
            figures = assess(problem, parity_weights(problem, targets, search.clock))
        if not figures.has_risk and not figures.limit_breaches and np.isfinite(figures.objective):
            search.settle_degenerate(figures)  # the convex problem has no minimum
        if figures.budget_breaches or not figures.has_risk:
            return
        search.offer_certificate(unique_certificate(figures))
        if figures.limit_breaches:  # if only by rounding, the nearest weights within the bounds still meet the budgets
            clipped = np.clip(figures.weights, problem.limits.lower, problem.limits.upper)
            figures = assess(problem, clipped, figures.scenario_weights)
        costs = parity_costs(problem, targets, figures.weights) if figures.meets_all else None
        by_budget = None if costs is None else problem.budgets.members @ (costs - _rest(problem, costs))
        search.offer(Candidate(figures, budget_costs=by_budget))


def _rest(problem: Problem, costs: Array) -> float:
    """The cost for the asset with no budget, which gives way when another's target rises."""
    return float(costs[problem.budgets.members.sum(axis=0) == 0].sum())


def _unique_under_cvar(search: Search) -> Assessment:
    problem = search.problem
    figures = log_barrier_portfolio(problem, search.clock)
    if figures is None or figures.budget_breaches:
        found = polish(problem.only(problem.budgets.names, ["long_only"]), search.centre, search.clock).figures
        return assess(problem, found.weights, found.scenario_weights)
    return figures


def settle_signs(search: Search) -> None:
    """With shorts and a target on each of a few assets, the sign patterns list every portfolio."""
    problem, measure = search.problem, search.problem.measure
    applies = isinstance(measure, Elliptical) and not measure.mean.any() and problem.size <= MOST_SIGNED_ASSETS
    if not applies or problem.budgets.asset_targets is None or problem.limits.forbids_shorts:
        return
    with search.stage("bound"):
        starts = sign_pattern_starts(problem, search.rng, 2**problem.size)
        search.offer_certificate({"kind": "signs"})
        within = starts[excess(problem, starts) < 1e-7]
    search.polish_each(within[:3], NEAR / 100)
