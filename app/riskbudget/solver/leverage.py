"""A volatility target, reached by holding cash or by borrowing.

With expected returns the target is one more limit, and the best portfolio that meets it is sought. Without them every
portfolio at the target is as good as any other, so the answer is defined otherwise: it is the best portfolio at a fixed
net exposure, with that exposure chosen to make its volatility the target. If no limit binds, that is the fully invested
portfolio, scaled. Either way, a cap on the net exposure that stops short of the target gives the portfolio at that cap.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from riskbudget.model.limits.base import MET
from riskbudget.model.limits.norms import TARGET_VOLATILITY, Norm
from riskbudget.model.problem import Problem
from riskbudget.solver.local.candidate import Candidate
from riskbudget.solver.local.interior_point import GOOD_START
from riskbudget.solver.local.polish import polish
from riskbudget.solver.local.starts import centre, into_bounds, starting_net, typical_weights
from riskbudget.solver.outcomes import Solution, solve_as_stated
from riskbudget.solver.positions.choices import Choices
from riskbudget.solver.stages.theorems import has_unique_direction, unique_direction
from riskbudget.solver.state.journal import Journal

_ON_TARGET = MET / 10  # relative
_MOST_SECANT_STEPS = 20
_MOST_SEARCHES = 3  # a search that finds a better portfolio moves the exposure, and so calls for another


def volatility_target(problem: Problem) -> float | None:
    return next((norm.high for norm in problem.limits.of_type(Norm) if norm.name == TARGET_VOLATILITY), None)


def solve_at_target(problem: Problem, target: float, journal: Journal) -> Solution:
    """Tries scaling first, then the target as a limit, and then the portfolio at the cap on the net exposure."""
    cap = problem.limits.net.high
    has_cap = 0 < cap < np.inf
    is_scaled = not problem.expected_returns.any() and cap > 0 and not problem.objective.is_scale_free
    if is_scaled and (scaled := _scaled(problem, target, journal, start=None)):
        return scaled

    at_cap = None
    if is_scaled and has_cap:
        at_cap = solve_as_stated(_at_net(problem, cap), journal, has_fallback=True)
        if _is_short_of(target, at_cap) and at_cap.outcome != "approximate":
            return _for_its_net(at_cap)

    stated = solve_as_stated(problem, journal, has_fallback=has_cap)
    if stated.outcome in ("optimal", "feasible"):
        # The first exposure that was tried may have been outside the limits, which this portfolio's is not.
        scaled = _scaled(problem, target, journal, stated.candidate) if is_scaled else None
        return scaled or stated
    if not has_cap or stated.outcome == "unbounded":
        return stated
    return _when_target_is_missed(stated, at_cap or solve_as_stated(_at_net(problem, cap), journal), target)


def _when_target_is_missed(stated: Solution, at_cap: Solution, target: float) -> Solution:
    """Chooses between the search at the target, which met no budgets there, and the one at the cap."""
    if not _is_short_of(target, at_cap):
        cap_is_undecided = at_cap.outcome == "not_found" and at_cap.stop_reason == "time_limit"
        return at_cap if cap_is_undecided and stated.outcome == "infeasible" else stated
    if at_cap.outcome == "approximate":
        return _for_its_net(at_cap) if stated.candidate is None else stated
    target_is_ruled_out = stated.ruled_out_by is not None
    return _for_its_net(at_cap) if target_is_ruled_out else _unproven(at_cap, stated)


def _is_short_of(target: float, solution: Solution) -> bool:
    return solution.candidate is not None and solution.candidate.figures.volatility < target


def _at_net(problem: Problem, net: float) -> Problem:
    return replace(problem, limits=problem.limits.without(TARGET_VOLATILITY).with_net(net, net))


def _for_its_net(solution: Solution) -> Solution:
    """A bound then holds at that exposure. A conflict there says nothing of the problem as it was asked."""
    if solution.certificate is None or solution.outcome == "approximate":
        return replace(solution, certificate=None, ruled_out_by=None)
    return replace(solution, certificate=replace(solution.certificate, net_exposure=solution.problem.limits.fixed_net))


def _unproven(at_cap: Solution, stated: Solution) -> Solution:
    """The portfolio at the cap is the answer only if none reaches the target, which the search did not show."""
    return replace(at_cap, outcome="feasible", stop_reason=stated.stop_reason, bound=None, gap=None, certificate=None)


def _is_answer(problem: Problem, net: float, volatility: float, target: float, tolerance: float) -> bool:
    return abs(volatility / target - 1) <= tolerance or (net == problem.limits.net.high and volatility < target)


def _scaled(problem: Problem, target: float, journal: Journal, start: Candidate | None) -> Solution | None:
    for _ in range(_MOST_SEARCHES):
        with journal.stage("polish"):
            found = _find_net(problem, target, journal, start)
        if found is None:
            return None
        net, known = found
        solution = solve_as_stated(_at_net(problem, net), journal, known, has_fallback=True)
        if solution.candidate is None or solution.outcome == "approximate":
            return None
        if _is_answer(problem, net, solution.candidate.figures.volatility, target, MET):
            return _for_its_net(solution)
        start = solution.candidate
    return None


def _find_net(
    problem: Problem, target: float, journal: Journal, start: Candidate | None
) -> tuple[float, Candidate | None] | None:
    """The exposure at which a local optimum has the target, by the secant method, and that optimum."""
    allowed, clock = problem.limits.net, journal.clock
    if has_unique_direction(problem):
        direction = unique_direction(problem, clock)
        if not direction.meets_all or (total := float(direction.weights.sum())) <= 0:
            return None
        net = total * target / direction.volatility
        return (min(net, allowed.high), None) if net >= allowed.low else None

    net = starting_net(problem) if start is None else float(np.clip(start.x.sum(), allowed.low, allowed.high))
    if problem.limits.on_positions:  # the exposure is sought for one choice of them
        start = start or solve_as_stated(_at_net(problem, net), journal, has_fallback=True).candidate
        if start is None:
            return None
        problem = Choices.of_portfolio(problem, start.x).relaxed
    last_net = last_volatility = 0.0
    for _ in range(_MOST_SECANT_STEPS):
        if not net > 0 or net == last_net:
            return None
        fixed = _at_net(problem, net)
        journal.polishes += 1
        if start is None:
            start = polish(fixed, centre(fixed, clock), clock)
            if not start.figures.meets_all:  # at a small exposure that start is long and short alike
                start = polish(fixed, into_bounds(fixed, net * typical_weights(fixed)), clock)
        else:
            start = polish(fixed, start.x * (net / start.x.sum()), clock, GOOD_START)
        volatility = start.figures.volatility
        if not start.figures.meets_all or volatility == last_volatility:
            return None
        if _is_answer(problem, net, volatility, target, _ON_TARGET):
            return net, start
        step = (target - volatility) * (net - last_net) / (volatility - last_volatility)
        last_net, last_volatility = net, volatility
        net = float(np.clip(net + step, max(allowed.low, problem.limits.lower.sum()), allowed.high))
        net = min(net, float(problem.limits.upper.sum()))
    return None
