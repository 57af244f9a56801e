"""The stages that look for better portfolios."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.assessment import assess
from riskbudget.solver.polish import NEAR, Candidate, polish
from riskbudget.solver.sampler import run_chains
from riskbudget.solver.search import ChainRecord, Search
from riskbudget.solver.signs import sign_pattern_starts
from riskbudget.solver.starts import antithetic_starts

_MOST_RECORDED = 100
_RANDOM_STARTS = 4
_FIRST_POLISHED = 2  # branching usually settles a problem before more would pay
_PATTERNS_A_ROUND, _MOST_PATTERNS = 12, 240
_TIE_BREAK = 1e-7  # the objective's weight beside the squared misses, in `closest`


def sample(search: Search, most_polished: int | None = None) -> None:
    """AL-MCMC, and a polish of every chain's end; or only of the best few, while the gap is open."""
    problem = search.problem
    starts, scale = antithetic_starts(problem, problem.settings.chains, search.rng), search.units.objective
    with search.stage("chains"):
        chains = run_chains(problem, starts, scale, search.rng, search.clock.within(search.clock.left / 2))
    objectives, violations = np.nan_to_num(chains.objective_traces), np.nan_to_num(chains.violation_traces)
    polished: dict[int, float | None] = {}
    for k in np.argsort(violations[-1] - objectives[-1] / scale / 3)[:most_polished].tolist():
        if not (search.clock.expired() or (most_polished and search.settled)):
            polished[k] = _objective(search.polish(chains.ends[k], NEAR))
    for k, rate in enumerate(chains.acceptance_rates.tolist()):
        traces = chains.trace_steps, objectives[:, k].tolist(), violations[:, k].tolist()
        _record(search, ChainRecord(rate, float(violations[-1, k]), polished.get(k), *traces))


def multistart(search: Search) -> None:
    for start in antithetic_starts(search.problem, search.problem.settings.chains, search.rng):
        if search.clock.expired():
            break
        violation = float(np.abs(assess(search.problem, start).budget_misses).max(initial=0.0))
        _record(search, ChainRecord(None, violation, _objective(search.polish(start)), [], [], []))


def rounds(search: Search) -> Iterator[None]:
    """Each round tries more: first the chains, then the next best sign patterns, random starts and new chains."""
    sample(search, _FIRST_POLISHED)
    yield
    with search.stage("chains"):
        patterns = sign_pattern_starts(search.problem, search.rng, _MOST_PATTERNS)
    while True:
        search.polish_each(patterns[:_PATTERNS_A_ROUND], NEAR)
        patterns = patterns[_PATTERNS_A_ROUND:]
        # Chains share one pull, which can draw them all away from an isolated portfolio.
        search.polish_each(antithetic_starts(search.problem, _RANDOM_STARTS, search.rng))
        if search.leader is None and not search.over:
            _meet_budgets_first(search)
        yield
        if not search.over:
            sample(search, search.problem.settings.chains)


def nearest(search: Search, break_ties: bool) -> Candidate | None:
    """The least sum of squared misses in share, with every other limit met."""
    problem, best, least = search.problem, None, np.inf
    followed: list[tuple[Array, Candidate]] = []
    starts: list[Array] = [search.centre, *antithetic_starts(problem, problem.settings.chains, search.rng)]
    with search.stage("polish"):
        for start in starts:
            search.polishes += 1
            candidate = polish(problem, start, search.clock, soft_weight=_TIE_BREAK * break_ties, followed=followed)
            squares = float(np.square(candidate.figures.budget_misses).sum())
            if candidate.figures.has_risk and not candidate.figures.limit_breaches and squares < least * (1 - 1e-9):
                best, least = candidate, squares
            if least < 1e-16 or search.clock.expired():
                break
    return best


def _meet_budgets_first(search: Search) -> None:
    """Where the objective leads every start away from the budgets, least squares may still reach them."""
    if (close := nearest(search, break_ties=False)) and close.figures.meets_all:
        search.polish(close.x, NEAR / 100)
        if search.best is None:
            search.offer(Candidate(close.figures))


def _objective(candidate: Candidate) -> float | None:
    return candidate.figures.objective if candidate.figures.meets_all else None


def _record(search: Search, record: ChainRecord) -> None:
    if len(search.chains) < max(_MOST_RECORDED, search.problem.settings.chains):
        search.chains.append(record)
