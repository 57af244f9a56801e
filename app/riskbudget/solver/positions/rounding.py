"""From a portfolio that ignores the limits on positions to a good one that keeps them.

A dive closes the positions that matter least, a few at a time, and lets the others take their place. Swaps then trade
the smallest positions for the assets whose multipliers promise most. See Berthold, "Primal heuristics for mixed integer
programs" (2006), on diving.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from riskbudget.model.arrays import Array, Indices, Mask
from riskbudget.model.problem import Problem
from riskbudget.solver.local.candidate import Candidate
from riskbudget.solver.local.starts import into_bounds
from riskbudget.solver.numerics.clock import Clock
from riskbudget.solver.positions.choices import Choices

_DECIDED_A_STEP = 0.4  # of the positions that are in the way
_MOST_SETBACKS = 12
_MOST_SWAPS = 12
_SWAPPED_AT_FIRST = 0.1  # of the positions; a swap that fails halves it
_GAIN = 1e-9  # of the objective's scale

LocalSolver = Callable[[Problem, Array], Candidate | None]  # None if the polish ends outside the limits


def dive(choices: Choices, candidate: Candidate, solve: LocalSolver, clock: Clock) -> Candidate | None:
    """`candidate` solves the problem that `choices` leaves."""
    setbacks = 0
    while len(choices.too_small(candidate.x)) or choices.surplus(candidate.x):
        for further in _steps(choices, candidate.x):
            if clock.expired() or setbacks > _MOST_SETBACKS:
                return None
            if (found := _solved(further, candidate.x, solve)) is not None:
                choices, candidate = further, found
                break
            setbacks += 1
        else:
            return None
    return candidate


def swapped(problem: Problem, candidate: Candidate, solve: LocalSolver, clock: Clock) -> Candidate:
    """`candidate` meets every limit, and so does what is returned."""
    tried = np.zeros(problem.size, dtype=bool)
    count = max(int(_SWAPPED_AT_FIRST * np.count_nonzero(candidate.x)), 1)
    for _ in range(_MOST_SWAPS):
        x = candidate.x
        if candidate.local is None or clock.expired():
            break
        pull = candidate.local.bound_multipliers  # positive where more of the asset would help
        may_enter = (x == 0) & ~tried & np.where(pull > 0, problem.limits.upper > 0, problem.limits.lower < 0)
        entering = np.flatnonzero(may_enter)
        entering = entering[np.argsort(-np.abs(pull[entering]))[:count]]
        if not len(entering):
            break
        pattern = x.copy()
        pattern[entering] = np.sign(pull[entering])
        choices = Choices.none(problem)
        pattern[_by_importance(choices, x)[: choices.surplus(pattern)]] = 0.0
        found = _solved(Choices.of_portfolio(problem, pattern), x, solve)
        figures = candidate.figures
        if found is not None and found.figures.objective > figures.objective + _GAIN * figures.scale:
            candidate = found
        else:
            tried[entering] = count == 1
            count = max(count // 2, 1)
    return candidate


def _solved(choices: Choices, x: Array, solve: LocalSolver) -> Candidate | None:
    net = choices.problem.limits.net
    if choices.is_empty or choices.lower.sum() > net.high or choices.upper.sum() < net.low:
        return None
    return solve(choices.relaxed, into_bounds(choices.relaxed, x))


def _steps(choices: Choices, x: Array) -> Iterator[Choices]:
    """Ways to go on from `x`, the boldest first."""
    if surplus := choices.surplus(x):
        weakest = _by_importance(choices, x)
        unheld = np.flatnonzero((x == 0) & choices.is_open)
        if len(weakest):
            # Were the unheld assets left open, one would come in for each that goes.
            yield choices.choosing(np.r_[weakest[: _step_size(surplus)], unheld], "out")
        for asset in weakest:
            yield choices.choosing([asset], "out")
        return
    small = choices.too_small(x)
    fractions = np.abs(x[small]) / choices.problem.limits.least_positions[small]
    fractions[_is_needed(choices, x)[small] | choices.held[small]] = 1.0
    order = np.argsort(-np.abs(fractions - 0.5))
    for decided in dict.fromkeys([_step_size(len(small)), 1]):
        chosen = order[:decided]
        is_nearer_zero = fractions[chosen] < 0.5
        yield choices.choosing(small[chosen[is_nearer_zero]], "out").holding(small[chosen[~is_nearer_zero]], x)
    first = small[order[:1]]
    yield choices.holding(first, x) if fractions[order[0]] < 0.5 else choices.choosing(first, "out")


def _step_size(in_the_way: int) -> int:
    return int(np.ceil(_DECIDED_A_STEP * in_the_way))


def _by_importance(choices: Choices, x: Array) -> Indices:
    """The positions that may be closed, the smallest first."""
    closable = np.flatnonzero((x != 0) & choices.is_open)
    return closable[np.lexsort((np.abs(x[closable]), _is_needed(choices, x)[closable]))]


def _is_needed(choices: Choices, x: Array) -> Mask:
    """The largest position in each subset that must carry some risk."""
    budgets, is_needed = choices.problem.budgets, np.zeros(len(x), dtype=bool)
    if choices.problem.benchmark is None:
        asks_for_risk = (budgets.low > 0) & ~budgets.is_on_factors
        is_needed[(budgets.asset_weights[asks_for_risk] * np.abs(x)).argmax(axis=1)] = True
    return is_needed
