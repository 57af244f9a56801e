"""Each way to search, as a sequence of stages. `routing` says which a problem gets."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from riskbudget.model.objectives.diversification import Diversification
from riskbudget.solver.branching.node_solver import fits_dense
from riskbudget.solver.local.candidate import Candidate
from riskbudget.solver.local.interior_point import GOOD_START
from riskbudget.solver.positions.tree import choose_positions
from riskbudget.solver.special.log_barrier import log_barrier_portfolio
from riskbudget.solver.stages import bounding, heuristics
from riskbudget.solver.stages.bounding import WIDE_GAP
from riskbudget.solver.stages.curved import bound_by_tangents
from riskbudget.solver.stages.feasibility import seek_any, try_linear_proofs
from riskbudget.solver.stages.heuristics import MOST_RECORDED_CHAINS, Rounds
from riskbudget.solver.stages.kinks import explore_kinks
from riskbudget.solver.stages.screening import screen
from riskbudget.solver.stages.spreading import settle_even
from riskbudget.solver.stages.theorems import has_unique_direction, prove_unique, settle_signs, settle_unique
from riskbudget.solver.state.search import Search

_FRUITLESS_ROUNDS = 4  # without a bound to close, the search ends after so many rounds that find nothing better
_FRUITFUL = 1e-4  # in the objective's unit
_QUICK_POLISH_ASSETS = 1000  # with more, a first portfolio should not wait for a polish
_QUICK_KINKED_ASSETS = 500  # likewise, under a measure with kinks
_MOST_DIVERSIFIED_NODES = 200
_MOST_EXPLORED_ASSETS = 30  # with more, the polish of the even portfolio is seldom beaten, and chains are slow
_MOST_LIFTED_ASSETS = 30  # Clarabel's time grows with the sixth power of the size

Strategy = Callable[[Search], Candidate | None]  # it may return a portfolio that it had to reject, for the message


def maximise_utility(search: Search, method: Strategy) -> Candidate | None:
    """What comes before and after each method: the theorem on parity, the screening, and a portfolio in time."""
    problem, standing = search.problem, search.standing
    name = problem.settings.method
    if name in ("auto", "convex") and has_unique_direction(problem):
        settle_unique(search)
        if standing.is_settled or not problem.fits_search:
            return None
    if name != "convex":  # its portfolio does not depend on the objective
        screen(search)
    if standing.is_settled:
        return None
    is_slow = problem.size > (_QUICK_POLISH_ASSETS if problem.measure.kinked is None else _QUICK_KINKED_ASSETS)
    quick = heuristics.quick_portfolio(search) if is_slow else None
    if quick is not None and name == "auto":
        search.offer(quick)
    rejected = None if quick is not None and search.clock.expired() else method(search)
    if quick is not None and search.clock.expired():
        search.offer(quick)
    prove_unique(search)
    if standing.leader is None and not search.is_over and name not in ("auto", "convex"):
        _rule_out(search, None, most_nodes=1)
    return rejected


def by_positions(search: Search, run: Strategy) -> None:
    """`run` searches each choice of them."""
    if isinstance(search.problem.objective, Diversification):
        settle_even(search)  # the only bound that knows of the count without branching
    if not search.is_over:
        choose_positions(search, run, branches=search.problem.settings.method == "auto")


def diversify(search: Search) -> None:
    """The even portfolio if the limits allow it. Otherwise its bound stands, and only the portfolio can improve."""
    problem, standing = search.problem, search.standing
    method = problem.settings.method
    start = settle_even(search)
    if method == "al_mcmc" and not standing.is_infeasible:
        heuristics.sample(search)
    elif method == "multistart" and not standing.is_infeasible:
        heuristics.multistart(search)
    if standing.best is None:
        settle_unique(search)
    if search.is_over:
        return
    search.polish(search.centre if start is None else start, GOOD_START)
    rounds = heuristics.rounds(search)
    if standing.best is None:
        try_linear_proofs(search)
        seek_any(search, rounds if method == "auto" else None, _MOST_DIVERSIFIED_NODES)
    if method == "auto" and (standing.best is None or problem.size <= _MOST_EXPLORED_ASSETS) and not search.is_over:
        next(rounds)


def _rule_out(search: Search, rounds: Rounds | None, most_nodes: float = np.inf) -> None:
    """For when no portfolio has been found."""
    problem, standing = search.problem, search.standing
    try_linear_proofs(search)
    if not search.is_over:
        settle_unique(search)
    if not search.is_over:
        settle_signs(search)
    if standing.leader is None and not (problem.measure.elliptical and problem.measure.is_never_negative):
        bounding.drop_budgets(search)  # its optimum is the start most likely to reach a risk that is not positive
    if standing.leader is None:
        seek_any(search, rounds, most_nodes)


def auto(search: Search) -> None:
    """A portfolio first, then the cheap proofs, and the costly ones only while a gap is left."""
    standing = search.standing
    rounds = heuristics.rounds(search)
    settle_signs(search)
    if standing.is_settled:
        return
    first = heuristics.scout(search)
    search.offer(first)
    if not (first.figures.meets_all or first.figures.is_degenerate):
        heuristics.polish_natural_starts(search)
    if standing.leader is None:
        _rule_out(search, rounds)
    while standing.leader is None and not search.is_over and len(search.journal.chains) < MOST_RECORDED_CHAINS:
        next(rounds)
    if standing.leader is not None and not search.is_over:
        _close_gap(search, rounds, first)


def _close_gap(search: Search, rounds: Rounds, first: Candidate | None) -> None:
    """`first` is a local optimum. With no budgets it is the only one."""
    problem, standing = search.problem, search.standing
    has_budgets = bool(len(problem.budgets))
    if problem.is_curved:
        bounding.drop_budgets(search, None if has_budgets else first)
        bound_by_tangents(search, _close_linearised_gap)
        if has_budgets:
            _explore_while_it_pays(search, rounds)
        return
    if problem.measure.kinked is not None and has_budgets:
        explore_kinks(search)
        return
    bounding.try_own_multipliers(search)
    # The bound without budgets needs no interior, and comes early.
    drops_early = not has_budgets or standing.degenerate is not None or not fits_dense(problem)
    if drops_early:
        bounding.drop_budgets(search, None if has_budgets else first)
    tree = None if search.is_over else bounding.bound_root(search)
    if tree is None and not drops_early:
        bounding.drop_budgets(search)
    if tree and standing.gap < WIDE_GAP:
        bounding.tighten_root(search, tree)
    if has_budgets and not search.is_over:
        next(rounds)
    if tree:
        bounding.tighten_root(search, tree)
        bounding.branch(search, tree, rounds)
    if has_budgets:
        _explore_while_it_pays(search, rounds)


def _close_linearised_gap(search: Search) -> None:
    """It starts with the optimum at which the tangents were taken."""
    known = search.standing.best
    if known is None or known.local is None:
        maximise_utility(search, auto)
    else:
        _close_gap(search, heuristics.rounds(search), known)


def _explore_while_it_pays(search: Search, rounds: Rounds) -> None:
    standing, fruitless = search.standing, 0
    while not search.is_over and standing.gap > WIDE_GAP and fruitless < _FRUITLESS_ROUNDS:
        before = standing.objective
        next(rounds)
        gain = 0.0 if before is None or standing.objective is None else standing.objective - before
        fruitless = 0 if gain > _FRUITFUL * standing.units.objective else fruitless + 1


def al_mcmc(search: Search) -> None:
    first = heuristics.scout(search)
    heuristics.sample(search)
    if search.standing.best is None:
        search.offer(first)
    _bound_once(search)
    if search.clock.expired():
        search.offer(first)


def sdp(search: Search) -> None:
    problem = search.problem
    first = heuristics.scout(search)
    if search.space.has_riskless_point:  # then the relaxation has a bound only beside a known portfolio
        search.offer(first)
    _bound_once(search)
    if not search.is_over and problem.size <= _MOST_LIFTED_ASSETS and np.isfinite(problem.limits.lower).any():
        from riskbudget.solver.sdp.cvxpy_reference import solve_lifted  # loads cvxpy

        with search.journal.stage("bound"):
            lifted = solve_lifted(problem, "all", search.clock)
        search.polish_each([lifted[1]] if lifted else [], GOOD_START)
    if search.standing.best is None or search.clock.expired():
        search.offer(first)


def _bound_once(search: Search) -> None:
    if search.problem.is_curved:
        bound_by_tangents(search, _bound_once)
        return
    bounding.try_own_multipliers(search)
    if search.standing.is_settled:
        search.journal.root_bound = search.standing.bound
    elif not search.clock.expired() and bounding.bound_root(search, exact=True) is None:
        bounding.drop_budgets(search)


def convex(search: Search) -> Candidate | None:
    with search.journal.stage("polish"):
        figures = log_barrier_portfolio(search.problem, search.clock)
    if figures is None:
        return None
    search.offer(candidate := Candidate(figures))
    return candidate
