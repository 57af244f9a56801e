"""The search for better portfolios under a measure with kinks, where no bound is going to close the gap.

Two things lead a polish to another optimum: a distant start, and another way of narrowing the smoothing. Both are tried
in turn. The search ends when it has worked as long without a gain as it had worked up to the last, and a little more.
Work is counted in steps and not in seconds, so that a solve is repeatable.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.solver.local.continuation import KnownPaths, Schedule, polish_by_continuation
from riskbudget.solver.local.interior_point import ROUGH_START
from riskbudget.solver.local.starts import antithetic_starts
from riskbudget.solver.stages.bounding import bound_without_budgets
from riskbudget.solver.state.search import Search

_SPARE_SECONDS = 0.4
_STEP_SECONDS = (6e-4, 1.5e-8, 6e-11)  # a step's time on a usual processor, in terms of 1, T d and T d^2
_SHORTEST_PATH = 80  # in steps
_FRUITFUL = 1e-5  # of the objective's scale
_NARROWINGS = (0.15, 0.5)  # the range from which one is drawn
_REHEATED = (0.01, 0.1)  # and likewise a first width, for a start at the best portfolio


def explore_kinks(search: Search) -> None:
    """For when a first portfolio is known: the one bound that there is, and then other optima."""
    problem, standing = search.problem, search.standing
    assert problem.measure.kinked is not None
    relaxed = bound_without_budgets(search)
    entries = problem.measure.kinked.losses.size
    spare = _SPARE_SECONDS / float(np.dot(_STEP_SECONDS, [1, entries, entries * problem.size]))
    steps, allowed = 0, spare

    def is_spent() -> bool:
        """A polish looks at its clock once a step."""
        nonlocal steps
        steps += 1
        return search.clock.interrupted() or steps > allowed

    clock = replace(search.clock, interrupted=is_spent)
    for start, schedule, known in _attempts(search, [relaxed.x] if relaxed else []):
        if search.is_over or allowed - steps < _SHORTEST_PATH:
            return
        before = standing.leader
        with search.journal.stage("polish"), np.errstate(all="ignore"):
            search.journal.polishes += 1
            search.offer(polish_by_continuation(problem, start, clock, ROUGH_START, None, known, schedule))
        after = standing.leader
        if before and after and after.objective > before.objective + _FRUITFUL * before.scale:
            allowed = 2 * steps + spare


def _attempts(search: Search, starts: list[Array]) -> Iterator[tuple[Array, Schedule, KnownPaths]]:
    while True:
        for start in starts:
            yield start, Schedule(), search.known_paths
        if (best := search.standing.best) is not None:
            widest = float(np.exp(search.rng.uniform(*np.log(_REHEATED))))
            yield best.x, Schedule(widest, search.rng.uniform(*_NARROWINGS)), KnownPaths()
        starts = list(antithetic_starts(search.problem, 2, search.rng))
