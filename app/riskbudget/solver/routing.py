"""Which strategy a problem gets, from its limits, its objective and the method that was asked for."""

from __future__ import annotations

from functools import partial

from riskbudget.model.objectives.diversification import Diversification
from riskbudget.model.objectives.utility import Utility
from riskbudget.model.problem import Problem
from riskbudget.model.settings import Method
from riskbudget.solver import strategies
from riskbudget.solver.local.candidate import Candidate
from riskbudget.solver.stages.heuristics import multistart
from riskbudget.solver.stages.screening import screen_assets
from riskbudget.solver.state.search import Search
from riskbudget.solver.strategies import Strategy

_METHODS: dict[Method, Strategy] = {
    "auto": strategies.auto,
    "al_mcmc": strategies.al_mcmc,
    "sdp": strategies.sdp,
    "multistart": multistart,
    "convex": strategies.convex,
}


def run_method(search: Search) -> Candidate | None:
    screen_assets(search)
    return None if search.standing.is_infeasible else _route(search.problem)(search)


def _route(problem: Problem) -> Strategy:
    if problem.limits.on_positions:
        return partial(strategies.by_positions, run=run_method)
    match problem.objective:
        case Utility():
            return partial(strategies.maximise_utility, method=_METHODS[problem.settings.method])
        case Diversification():
            return strategies.diversify
    raise TypeError(f"no strategy is known for the objective {type(problem.objective).__name__}")
