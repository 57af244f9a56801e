"""Each method as a sequence of stages."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from riskbudget.model.historical import Semideviation
from riskbudget.model.measures import Elliptical
from riskbudget.model.problem import fits_search
from riskbudget.model.settings import Method
from riskbudget.solver.convex import log_barrier_portfolio
from riskbudget.solver.exploring import multistart, rounds, sample
from riskbudget.solver.feasibility import seek_any, try_linear_proofs
from riskbudget.solver.lifted import MOST_LIFTED_ASSETS, solve_lifted
from riskbudget.solver.polish import NEAR, Candidate
from riskbudget.solver.proving import WIDE_GAP, bound_root, branch, drop_budgets, tighten_root, try_own_multipliers
from riskbudget.solver.region import fits_dense
from riskbudget.solver.riskless import best_riskless, risk_rows, riskless_gain
from riskbudget.solver.search import Search
from riskbudget.solver.theorems import has_unique_portfolio, settle_signs, settle_unique, unique_certificate
from riskbudget.solver.unbounded import find_ray, may_be_unbounded

_FRUITLESS_ROUNDS = 4  # without a bound to close, the search ends after so many rounds that find nothing better


def run_method(search: Search) -> None:
    problem, method = search.problem, search.problem.settings.method
    if method in ("auto", "convex") and has_unique_portfolio(problem):
        settle_unique(search)
        if search.settled or not fits_search(problem):
            return
    _screen(search)
    if search.settled:
        return
    _METHODS[method](search)
    if search.best and has_unique_portfolio(problem):
        search.offer_certificate(unique_certificate(search.best.figures))
    if search.leader is None and not search.over and method not in ("auto", "convex"):
        _rule_out(search, None, most_nodes=1)


def _screen(search: Search) -> None:
    """Looks for a riskless portfolio and an unbounded trade."""
    problem = search.problem
    if problem.settings.method == "convex":  # its portfolio does not depend on the objective
        return
    with search.stage("bound"):
        if (rows := risk_rows(problem.covariance)) is not None:
            search.offer_degenerate(best_riskless(problem, rows, search.clock))
        if search.degenerate:  # budgets that no shares can meet are the deeper fault
            try_linear_proofs(search)
            search.degenerate = None if search.bound == -np.inf else search.degenerate
        never_negative = isinstance(problem.measure, Elliptical | Semideviation)
        if search.degenerate and never_negative and np.ptp(riskless_gain(problem)) == 0 and not problem.costs.any():
            search.settle_degenerate(search.degenerate)
        elif not search.settled and may_be_unbounded(problem):
            search.ray = find_ray(problem, search.rng, search.clock)


def _rule_out(search: Search, more: Iterator[None] | None, most_nodes: float = np.inf) -> None:
    """For when no portfolio has been found."""
    try_linear_proofs(search)
    if not search.over and has_unique_portfolio(search.problem):
        settle_unique(search)
    if not search.over:
        settle_signs(search)
    measure = search.problem.measure
    if search.leader is None and (not isinstance(measure, Elliptical) or measure.mean.any()):
        drop_budgets(search)  # its optimum is the start most likely to reach a risk that is not positive
    if search.leader is None:
        seek_any(search, more, most_nodes)


def _auto(search: Search) -> None:
    problem, more = search.problem, rounds(search)
    settle_signs(search)
    if search.settled:
        return
    search.offer(search.pilot)
    if search.leader is None:
        _rule_out(search, more)
    while search.leader is None and not search.over and len(search.chains) < 100:
        next(more)
    if search.leader is None or search.over:
        return
    try_own_multipliers(search)
    drops_early = not len(problem.budgets) or search.degenerate is not None or not fits_dense(problem)
    if drops_early:
        drop_budgets(search)  # a bound that needs no interior, and comes early
    tree = None if search.over else bound_root(search)
    if tree is None and not drops_early:
        drop_budgets(search)
    if tree and search.gap < WIDE_GAP:
        tighten_root(search, tree)
    if not search.over and len(problem.budgets):
        next(more)
    if tree:
        tighten_root(search, tree)
        branch(search, tree, more)
    _explore_while_it_pays(search, more)


def _explore_while_it_pays(search: Search, more: Iterator[None]) -> None:
    fruitless = 0
    while not search.over and len(search.problem.budgets) and search.gap > WIDE_GAP and fruitless < _FRUITLESS_ROUNDS:
        before = search.objective
        next(more)
        gain = 0.0 if before is None or search.objective is None else search.objective - before
        fruitless = 0 if gain > 1e-4 * search.units.objective else fruitless + 1
    search.stalled = not search.over


def _al_mcmc(search: Search) -> None:
    sample(search)
    _bound(search)


def _sdp(search: Search) -> None:
    _bound(search)
    problem = search.problem
    if not search.over and problem.size <= MOST_LIFTED_ASSETS and np.isfinite(problem.limits.lower).any():
        with search.stage("bound"):
            lifted = solve_lifted(problem, "all", search.clock)
        search.polish_each([lifted[1]] if lifted else [], NEAR)
    if search.best is None:
        search.offer(search.pilot)


def _bound(search: Search) -> None:
    try_own_multipliers(search)
    if search.settled:
        search.root_bound = search.bound
    elif not search.clock.expired() and bound_root(search, exact=True) is None:
        drop_budgets(search)


def _convex(search: Search) -> None:
    with search.stage("polish"):
        figures = log_barrier_portfolio(search.problem, search.clock)
    if figures is not None:
        search.offer(Candidate(figures))
        search.rejected = figures


_METHODS: dict[Method, Callable[[Search], None]] = {
    "auto": _auto,
    "al_mcmc": _al_mcmc,
    "sdp": _sdp,
    "multistart": multistart,
    "convex": _convex,
}
