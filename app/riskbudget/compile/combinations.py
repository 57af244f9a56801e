"""Refuses fields that do not go together. docs/problems.md lists these in one table."""

from __future__ import annotations

import numpy as np

from riskbudget.errors import refusal
from riskbudget.model.objectives.diversification import Diversification
from riskbudget.model.objectives.utility import Utility
from riskbudget.model.problem import MOST_ROW_ENTRIES, Problem
from riskbudget.schemas.universe import listed
from riskbudget.text.messages import phrase


def check_combinations(problem: Problem) -> None:
    _OBJECTIVE_CHECKS[type(problem.objective)](problem)
    if problem.settings.on_infeasible == "proportional":
        _check_proportional(problem)
    _check_count(problem)
    _check_method(problem)


def check_size(rows: int, assets: int, pointer: str) -> None:
    if rows * assets > MOST_ROW_ENTRIES:
        raise refusal(
            pointer,
            "too_many_rows",
            "{assets} assets allow at most {most} budgets and linear limits, not {rows}. Group the assets; or "
            "give one target an asset, long-only, with [the method](method) auto or convex and [on_infeasible "
            "report](on_infeasible=report), which works at any size",
            assets=assets,
            most=MOST_ROW_ENTRIES // assets,
            rows=rows,
        )


def _check_utility(problem: Problem) -> None:
    utility = problem.utility
    if utility.risk_aversion == 0 and not utility.relative_returns.any() and not problem.objective.costs:
        raise refusal(
            "/risk_aversion",
            "nothing_to_optimise",
            "with `risk_aversion` 0 and no differing `expected_returns` there is nothing to optimise; raise it",
        )


def _check_diversification(problem: Problem) -> None:
    _check_long_only(problem, "/objective", phrase('[the objective "diversification"](objective=diversification)'))
    for cost in problem.objective.costs:
        raise refusal(
            f"/{cost.name}",
            "costs_need_utility",
            '[the objective "diversification"](objective=diversification) is no return, so `{cost}` '
            "cannot come off it; use `max_turnover`",
            cost=cost.name,
        )
    if problem.settings.method in ("sdp", "convex"):
        raise refusal(
            "/solver/method",
            "method_unfit",
            '[the method](method) {method} cannot seek "diversification"; use auto or al_mcmc',
            method=problem.settings.method,
        )


_OBJECTIVE_CHECKS = {Utility: _check_utility, Diversification: _check_diversification}


def _check_proportional(problem: Problem) -> None:
    pointer, owner = "/on_infeasible", phrase('[on_infeasible "proportional"](on_infeasible=proportional)')
    _check_long_only(problem, pointer, owner)
    if problem.budgets.asset_targets is None:
        raise refusal(
            pointer,
            "needs_asset_targets",
            '{owner} needs a positive target on each asset; for other budgets [use "closest"](set '
            "on_infeasible=closest)",
            owner=owner,
        )
    if (problem.limits.upper <= 0).any():
        raise refusal(
            pointer, "asset_excluded", "{owner} holds every asset; leave out those whose `max_weight` is 0", owner=owner
        )
    if problem.limits.most_positions < problem.size:
        raise refusal(
            pointer,
            "too_few_positions",
            '{owner} holds every asset, which `max_positions` forbids; [use "closest"](set on_infeasible=closest)',
            owner=owner,
        )


def _check_count(problem: Problem) -> None:
    """A subset with a share of the risk holds a position, so subsets that do not overlap need one each."""
    budgets, most = problem.budgets, problem.limits.most_positions
    if most >= len(budgets) or problem.benchmark is not None or problem.settings.on_infeasible != "report":
        return
    asks_for_risk = np.flatnonzero(((budgets.low > 0) | (budgets.high < 0)) & ~budgets.is_on_factors)
    subsets = np.split(budgets.members.indices, budgets.members.indptr[1:-1])
    is_taken, apart = np.zeros(problem.size, dtype=bool), []
    for k in sorted(asks_for_risk, key=lambda k: len(subsets[k])):
        if not is_taken[subsets[k]].any():
            is_taken[subsets[k]] = True
            apart.append(budgets.names[k])
    if len(apart) > most:
        raise refusal(
            "/constraints/max_positions",
            "too_few_positions",
            "`max_positions` is {most}, but the budgets {budgets} share no asset, and each needs a position; "
            'raise it to at least {least}, or [set on_infeasible to "closest"](set on_infeasible=closest)',
            most=most,
            budgets=listed(apart),
            least=len(apart),
        )


def _check_long_only(problem: Problem, pointer: str, owner: str) -> None:
    if not problem.limits.forbids_shorts:
        raise refusal(
            pointer,
            "needs_long_only",
            "{owner} is for long-only portfolios; [set long_only to true](set long_only=true)",
            owner=owner,
        )
    if problem.benchmark is not None:
        raise refusal(
            pointer,
            "not_with_benchmark",
            "{owner} does not go with a benchmark, since some active weights are short",
            owner=owner,
        )


def _check_method(problem: Problem) -> None:
    settings, budgets, pointer = problem.settings, problem.budgets, "/solver/method"
    if settings.method == "sdp" and problem.measure.elliptical is None:
        raise refusal(
            pointer,
            "method_unfit",
            "[the method](method) sdp needs volatility, or VaR or CVaR with a normal or student_t distribution; "
            "for this risk measure use auto, al_mcmc or multistart",
        )
    if settings.method == "convex" and (budgets.partition is None or not problem.measure.is_convex):
        raise refusal(
            pointer,
            "method_unfit",
            "[the method](method) convex needs positive targets on subsets that do not overlap, and a built-in "
            "risk measure; for other problems use auto, al_mcmc or multistart",
        )
    if settings.method == "convex" and (problem.benchmark is not None or (problem.limits.fixed_net or 0) <= 0):
        raise refusal(
            pointer,
            "method_unfit",
            "[the method](method) convex needs one positive net exposure, and no benchmark; use auto",
        )
    if settings.method == "convex" and problem.limits.on_positions:
        raise refusal(
            pointer, "method_unfit", "[the method](method) convex cannot choose which assets to hold; use auto"
        )
    is_parity = budgets.asset_targets is not None and problem.active_signs is not None
    is_direct = settings.method in ("auto", "convex") and settings.on_infeasible != "closest"
    if not (is_parity and is_direct and not problem.limits.on_positions):
        check_size(len(budgets) + len(problem.limits.rows), problem.size, "/budgets")
