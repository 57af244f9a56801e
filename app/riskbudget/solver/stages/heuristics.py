"""The stages that look for better portfolios."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import assess
from riskbudget.model.problem import Problem
from riskbudget.solver.local.al_mcmc import run_chains
from riskbudget.solver.local.candidate import Candidate
from riskbudget.solver.local.continuation import KnownPaths
from riskbudget.solver.local.interior_point import COLD_START, EXACT_START, GOOD_START, ROUGH_START
from riskbudget.solver.local.polish import FEW_ASSETS, polish
from riskbudget.solver.local.rescaling import rescaled
from riskbudget.solver.local.starts import antithetic_starts, into_bounds
from riskbudget.solver.numerics.clock import Clock
from riskbudget.solver.positions.choices import Choices
from riskbudget.solver.positions.rounding import dive
from riskbudget.solver.special.signs import sign_pattern_starts
from riskbudget.solver.stages.spreading import even_start
from riskbudget.solver.state.journal import ChainRecord
from riskbudget.solver.state.search import RUNAWAY, Search

MOST_RECORDED_CHAINS = 100
_RANDOM_STARTS = 4
_FIRST_POLISHED = 2  # branching usually settles a problem before more would pay
_NUMBERS_A_DRAW = 100_000  # between two looks at the clock
_START_SHARE = 0.05  # of the time that is left: chains too many to start in it would be too slow to move
_CHAIN_SHARE = 0.5  # of the time that is left; the rest is for polishing their ends
_VIOLATION_PRICE = 3.0  # in the ranking of chains: objective scales for a unit of violation
_PATTERNS_A_ROUND, _MOST_PATTERNS = 12, 240
_TIE_BREAK = 1e-7  # the objective's weight beside the squared misses, in the closest portfolio
_CLOSER, _EXACT = 1e-9, 1e-16  # a relative gain in the squared misses, and their size when there are none

Rounds = Iterator[None]  # each step runs one more round of heuristics


def scout(search: Search) -> Candidate:
    """A first polish, from the centre, which gives the search its units. It is not offered."""
    candidate = search.local_optimum(search.centre, COLD_START if search.problem.size > FEW_ASSETS else ROUGH_START)
    is_usable = candidate.figures.meets_all and candidate.figures.has_risk and np.abs(candidate.x).max() < RUNAWAY
    search.take_units_from(candidate.x if is_usable else search.centre)
    return candidate


def natural_starts(search: Search) -> Iterator[Candidate]:
    """Today's holdings rescaled to the budgets, and the portfolio of the most even shares. Neither needs a polish."""
    problem = search.problem
    if not problem.limits.forbids_shorts or not len(problem.budgets) or problem.benchmark is not None:
        return
    if problem.current.any() and problem.measure.kinked is None:
        with search.journal.stage("polish"):
            x = rescaled(problem, problem.current, search.cheap_clock)
        yield Candidate(assess(problem, x))
    if (figures := even_start(search)) is not None:
        yield Candidate(figures)


def quick_portfolio(search: Search) -> Candidate | None:
    """For when a polish takes seconds. It is not offered, but later stages start from it."""
    quick = next((start for start in natural_starts(search) if start.figures.meets_all), None)
    if quick is not None:
        search.centre = quick.x
    return quick


def polish_natural_starts(search: Search) -> None:
    """For when the first polish has failed."""
    for start in natural_starts(search):
        search.offer(start)
        if search.is_over or _objective(search.polish(into_bounds(search.problem, start.x))) is not None:
            return


def sample(search: Search, most_polished: int | None = None) -> None:
    """AL-MCMC, and a polish of every chain's end; or only of the best few, while the gap is open."""
    problem, clock = search.problem, search.clock
    scale = search.standing.units.objective
    if clock.expired():
        return
    with search.journal.stage("chains"):
        starts = np.array(list(_random_starts(search, clock.within(_START_SHARE * clock.left))))
        chains = run_chains(problem, starts, scale, search.rng, clock.within(_CHAIN_SHARE * clock.left))
    objectives, violations = np.nan_to_num(chains.objective_traces), np.nan_to_num(chains.violation_traces)
    polished: dict[int, float | None] = {}
    for k in np.argsort(_VIOLATION_PRICE * violations[-1] - objectives[-1] / scale)[:most_polished].tolist():
        if not (clock.expired() or (most_polished and search.standing.is_settled)):
            polished[k] = _objective(search.polish(chains.ends[k], GOOD_START))
    for k, rate in enumerate(chains.acceptance_rates.tolist()):
        traces = chains.trace_steps, objectives[:, k].tolist(), violations[:, k].tolist()
        _record(search, ChainRecord(rate, float(violations[-1, k]), polished.get(k), *traces))


def multistart(search: Search) -> None:
    for start in _random_starts(search, search.clock):
        if search.clock.expired():
            break
        violation = float(np.abs(assess(search.problem, start).budget_misses).max(initial=0.0))
        _record(search, ChainRecord(None, violation, _objective(search.polish(start)), [], [], []))


def rounds(search: Search) -> Rounds:
    """Each round tries more: first the chains, then the next best sign patterns, random starts and new chains."""
    sample(search, _FIRST_POLISHED)
    yield
    with search.journal.stage("chains"):
        patterns = sign_pattern_starts(search.problem, search.rng, _MOST_PATTERNS)
    while True:
        search.polish_each(patterns[:_PATTERNS_A_ROUND], GOOD_START)
        patterns = patterns[_PATTERNS_A_ROUND:]
        # Chains share one pull, which can draw them all away from an isolated portfolio.
        search.polish_each(antithetic_starts(search.problem, _RANDOM_STARTS, search.rng))
        if search.standing.best is None and not search.is_over:
            meet_budgets_first(search)
        yield
        if not search.is_over:
            sample(search, search.problem.settings.chains)


def closest(search: Search, break_ties: bool) -> Candidate | None:
    """The least sum of squared misses in share, with every other limit met."""
    problem, known_paths = search.problem, KnownPaths()
    choices = Choices.none(problem)

    def least_squares(part: Problem, start: Array, paths: KnownPaths | None = None) -> Candidate | None:
        search.journal.polishes += 1
        candidate = polish(part, start, search.clock, soft_weight=_TIE_BREAK * break_ties, known_paths=paths)
        return None if candidate.figures.is_degenerate or candidate.figures.limit_breaches else candidate

    relaxed = choices.relaxed if problem.limits.on_positions else problem
    best, least = None, np.inf
    with search.journal.stage("polish"):
        for start in chain([search.centre], _random_starts(search, search.clock)):
            candidate = least_squares(relaxed, start, known_paths)
            if candidate is not None and (squares := _squared_misses(candidate)) < least * (1 - _CLOSER):
                best, least = candidate, squares
            if least < _EXACT or search.clock.expired():
                break
        return best and dive(choices, best, least_squares, search.clock)


def _squared_misses(candidate: Candidate) -> float:
    return float(np.square(candidate.figures.budget_misses).sum())


def meet_budgets_first(search: Search) -> None:
    """Where the objective leads every start away from the budgets, least squares may still reach them."""
    if (close := closest(search, break_ties=False)) and close.figures.meets_all:
        search.polish(close.x, EXACT_START)
        if search.standing.best is None:
            search.offer(Candidate(close.figures))


def _random_starts(search: Search, clock: Clock) -> Iterator[Array]:
    """One for each chain, or as many as there is time to draw."""
    problem = search.problem
    count, block = problem.settings.chains, 2 * max(_NUMBERS_A_DRAW // (2 * problem.size), 1)
    for first in range(0, count, block):
        yield from antithetic_starts(problem, min(block, count - first), search.rng)
        if clock.expired():
            return


def _objective(candidate: Candidate) -> float | None:
    return candidate.figures.objective if candidate.figures.meets_all else None


def _record(search: Search, record: ChainRecord) -> None:
    if len(search.journal.chains) < max(MOST_RECORDED_CHAINS, search.problem.settings.chains):
        search.journal.chains.append(record)
