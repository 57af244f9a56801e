"""How far one limit of a conflict must move for a portfolio to exist.

The limit is dropped, and the portfolio of least volatility is sought. Where the budgets leave one portfolio, that gives
the answer. A linear limit, or a cap on anything convex, can then be made the objective. For any other limit,
bisection moves it back for as long as a polish can keep it.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from riskbudget.model.arrays import Array
from riskbudget.model.costs.of_limit import LimitAsCost
from riskbudget.model.costs.proportional import TransactionCost
from riskbudget.model.limits.absolute_sums import MAX_TURNOVER, AbsoluteSum
from riskbudget.model.limits.base import Limit, ScalarLimit
from riskbudget.model.limits.bounds import WeightBounds
from riskbudget.model.limits.convex import ConvexLimit
from riskbudget.model.limits.norms import Norm
from riskbudget.model.limits.rows import Row
from riskbudget.model.problem import Problem
from riskbudget.solver.local.polish import polish
from riskbudget.solver.local.starts import antithetic_starts, into_bounds
from riskbudget.solver.numerics.clock import Clock
from riskbudget.solver.positions.choices import Choices
from riskbudget.solver.routing import run_method
from riskbudget.solver.stages.conflict import Conflict
from riskbudget.solver.stages.feasibility import least_volatility
from riskbudget.solver.stages.theorems import has_unique_direction
from riskbudget.solver.state.journal import Journal
from riskbudget.solver.state.search import Search

_MOST_LIMITS = 3
_SECONDS_EACH = 2.0  # the answer is known by now, and only the way out is at stake
_DIGITS = 3
_MOST_BISECTIONS = 12
_RANDOM_STARTS = 2
_ROOM = 1e-6  # relative: a limit exactly at the least value would leave a solver no inside
_SAME = 1e-12

End = Literal["min", "max"]


@dataclass(frozen=True)
class Remedy:
    limit: str
    end: End
    value: float
    is_proven: bool  # that no smaller move will do


@dataclass(frozen=True)
class _Dial:
    """One number of a limit."""

    limit: Limit
    end: End
    stated: float
    needed_by: Callable[[Array], float]  # the value at which the limit just admits these weights
    set_to: Callable[[float], Limit]

    def is_broken_by(self, x: Array) -> bool:
        return bool((self.needed_by(x) > self.stated) == (self.end == "max"))

    def rounded_outward(self, value: float) -> float:
        outward = 1 if self.end == "max" else -1
        if value == 0:
            return 0.0
        places = _DIGITS - 1 - math.floor(math.log10(abs(value)))
        steps = math.ceil((outward * value + _ROOM * abs(value)) * 10.0**places)
        return round(outward * steps / 10.0**places, places)


def remedies(problem: Problem, conflict: Conflict, journal: Journal) -> tuple[Remedy, ...]:
    """Each is enough by itself."""
    if problem.settings.on_infeasible != "report":
        problem = problem.without_budgets()  # they may be missed
    problem = replace(problem, settings=replace(problem.settings, method="auto", on_infeasible="report"))
    found = []
    with journal.stage("conflict"):
        for limit in [block for block in problem.limits.blocks if block.name in conflict.limits][:_MOST_LIMITS]:
            dials = list(_dials(problem, limit))
            if dials and not journal.clock.expired():
                found.append(_remedy(problem, dials, journal.for_side_search(journal.clock.within(_SECONDS_EACH))))
    return tuple(filter(None, found))


def _dials(problem: Problem, limit: Limit) -> Iterator[_Dial]:
    if limit.entry.remedy is None:
        return
    if isinstance(limit, WeightBounds):
        yield from _bound_dials(problem, limit)
    elif isinstance(limit, ScalarLimit):
        if np.isfinite(limit.low):
            yield _Dial(limit, "min", limit.low, lambda x: float(limit.value(x)), lambda v: replace(limit, low=v))
        if np.isfinite(limit.high):
            yield _Dial(limit, "max", limit.high, lambda x: float(limit.value(x)), lambda v: replace(limit, high=v))


def _bound_dials(problem: Problem, limit: WeightBounds) -> Iterator[_Dial]:
    """Only for a bound that is one number for every asset."""
    name = limit.name
    origin = problem.origin if limit.entry.is_active else np.zeros(problem.size)
    floors, caps = limit.lower - origin, limit.upper - origin
    if np.isfinite(floors).all() and np.ptp(floors) < _SAME:
        yield _Dial(limit, "min", floors[0], lambda x: min(x - origin), lambda v: WeightBounds.floor(name, origin + v))
    if np.isfinite(caps).all() and np.ptp(caps) < _SAME:
        yield _Dial(limit, "max", caps[0], lambda x: max(x - origin), lambda v: WeightBounds.cap(name, origin + v))


def _remedy(problem: Problem, dials: list[_Dial], journal: Journal) -> Remedy | None:
    limit = dials[0].limit
    freed = least_volatility(replace(problem, limits=problem.limits.without(limit.name)))
    search = _searched(freed, journal)
    if (best := search.standing.best) is None:
        return None
    broken = [dial for dial in dials if dial.is_broken_by(best.x)]
    if not broken:
        return None
    dial = broken[0]
    is_only_portfolio = has_unique_direction(freed) and freed.limits.fixed_net is not None
    is_least_volatility = isinstance(limit, Norm) and np.array_equal(limit.centre, problem.origin)
    is_extreme = is_only_portfolio or (is_least_volatility and problem.measure.elliptical is not None)
    if not is_extreme and (direct := _with_limit_as_objective(freed, dial)) is not None:
        search = _searched(direct, journal)
        found = search.standing
        is_bounded = found.ray is None and found.degenerate is None
        # Both ends of a range were dropped, so the extreme may lie beyond the other one.
        if found.best is not None and is_bounded and dial.is_broken_by(found.best.x):
            best, is_extreme = found.best, True
    if is_extreme:
        return Remedy(limit.name, dial.end, dial.rounded_outward(dial.needed_by(best.x)), search.standing.is_settled)
    return Remedy(limit.name, dial.end, _bisected(freed, dial, best.x, journal.clock), is_proven=False)


def _searched(problem: Problem, journal: Journal) -> Search:
    """With half of the time that is left."""
    search = Search(problem, journal.for_side_search(journal.clock.within(journal.clock.left / 2)))
    run_method(search)
    return search


def _with_limit_as_objective(freed: Problem, dial: _Dial) -> Problem | None:
    limit = dial.limit
    if isinstance(limit, Row) and np.ptp(limit.coefficients) > 0:
        return freed.with_utility(limit.coefficients if dial.end == "min" else -limit.coefficients, 0.0)
    if isinstance(limit, AbsoluteSum) and limit.name == MAX_TURNOVER:
        return freed.with_utility(0.0, 0.0, TransactionCost(name=limit.name, rates=np.ones(freed.size)))
    if isinstance(limit, ConvexLimit):
        return freed.with_utility(0.0, 0.0, LimitAsCost.of(limit, freed.size))
    return None


def _bisected(freed: Problem, dial: _Dial, x: Array, clock: Clock) -> float:
    if freed.limits.on_positions:
        freed = Choices.of_portfolio(freed, x).relaxed
    works, fails = dial.rounded_outward(dial.needed_by(x)), dial.stated
    for _ in range(_MOST_BISECTIONS):
        middle = float(f"{(works + fails) / 2:.{_DIGITS}g}")
        if not min(works, fails) < middle < max(works, fails) or clock.expired():
            break
        trial = replace(freed, limits=freed.limits.plus(dial.set_to(middle)))
        if (found := _any_portfolio(trial, x, clock)) is None:
            fails = middle
        else:
            works, x = middle, found
    return works


def _any_portfolio(problem: Problem, nearby: Array, clock: Clock) -> Array | None:
    """Portfolios that keep a tighter limit may lie far from those that keep a wider one."""
    if (problem.limits.lower > problem.limits.upper).any():
        return None
    others = antithetic_starts(problem, _RANDOM_STARTS, np.random.default_rng(problem.settings.seed))
    for start in (into_bounds(problem, nearby), *others):
        if not clock.expired() and (found := polish(problem, start, clock)).figures.meets_all:
            return found.x
    return None
