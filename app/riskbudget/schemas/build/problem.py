"""Checks what a request means, and turns it into the solver's `Problem`."""

from __future__ import annotations

from dataclasses import replace

from riskbudget.errors import InputError
from riskbudget.model.arrays import Array
from riskbudget.model.problem import MOST_ROW_ENTRIES, Problem
from riskbudget.model.settings import Settings
from riskbudget.schemas.build.budgets import build_budgets
from riskbudget.schemas.build.digest import problem_digest
from riskbudget.schemas.build.limits import build_limits
from riskbudget.schemas.build.risk_model import build_risk_model
from riskbudget.schemas.build.universe import Universe
from riskbudget.schemas.problem import ProblemRequest

_PERCENT_HOLDINGS = 10.0  # current weights that sum to more are percentages or amounts
_ROUNDED_SUM = 1e-3


def build_problem(request: ProblemRequest) -> Problem:
    warnings: list[str] = []
    universe = Universe(request.assets)
    _check_size(len(request.constraints.linear), universe.size, "/constraints/linear")
    model = build_risk_model(request, universe, warnings)
    budgets = build_budgets(request, universe, model, warnings)
    current, costs = _trading(request, universe)
    limits = build_limits(request, universe, model, current)
    net = limits.fixed_net
    if request.current_weights is not None and net is not None and abs(current.sum() - net) > _ROUNDED_SUM:
        warnings.append(f"current_weights sum to {current.sum():.6g}; bringing them to {net:g} counts as turnover")
    problem = Problem(
        assets=universe.assets,
        covariance=model.covariance,
        factors=model.factors,
        measure=model.measure,
        benchmark=model.benchmark,
        expected_returns=model.expected_returns,
        cash_return=request.cash_return,
        risk_aversion=request.risk_aversion,
        budgets=budgets,
        limits=limits,
        current=current,
        costs=costs,
        settings=Settings(closest=request.on_infeasible == "closest", **request.solver.model_dump()),
        warnings=tuple(warnings),
    )
    if problem.risk_aversion == 0 and not problem.relative_returns.any() and not costs.any():
        raise InputError.at(
            "/risk_aversion",
            "with risk_aversion 0 and no differing expected_returns there is nothing to optimise; raise it",
        )
    _check_method(problem)
    return replace(problem, fingerprint=problem_digest(problem, model.as_given))


def _trading(request: ProblemRequest, universe: Universe) -> tuple[Array, Array]:
    """The current weights, and the cost of trading each asset."""
    current = universe.vector(request.current_weights, "current_weights", default=0.0)
    costs = universe.vector(request.transaction_costs, "transaction_costs", default=0.0)
    universe.refuse_negative(costs, "/transaction_costs", "transaction cost")
    if request.current_weights is None and request.transaction_costs is not None:
        raise InputError.at("/transaction_costs", "transaction_costs needs current_weights to measure trades from")
    if current.sum() > _PERCENT_HOLDINGS:
        detail = f"current_weights sum to {current.sum():g}, which looks like percentages or amounts; give fractions"
        raise InputError.at("/current_weights", detail)
    return current, costs


def _check_size(rows: int, assets: int, pointer: str) -> None:
    if rows * assets > MOST_ROW_ENTRIES:
        raise InputError.at(
            pointer,
            f"{assets} assets allow at most {MOST_ROW_ENTRIES // assets} budgets and linear limits, not {rows}. "
            "Group the assets; or give one target an asset, long-only, with the method auto or convex "
            "and on_infeasible report, which works at any size",
        )


def _check_method(problem: Problem) -> None:
    settings, budgets, pointer = problem.settings, problem.budgets, "/solver/method"
    if settings.method == "sdp" and problem.measure.elliptical is None:
        raise InputError.at(
            pointer,
            "the method sdp needs volatility, or VaR or CVaR with a normal or student_t distribution; "
            "for this risk measure use auto, al_mcmc or multistart",
        )
    if settings.method == "convex" and (budgets.partition is None or not problem.measure.is_convex):
        raise InputError.at(
            pointer,
            "the method convex needs positive targets on subsets that do not overlap, and a built-in risk measure; "
            "for other problems use auto, al_mcmc or multistart",
        )
    if settings.method == "convex" and (problem.benchmark is not None or (problem.limits.fixed_net or 0) <= 0):
        raise InputError.at(pointer, "the method convex needs one positive net exposure, and no benchmark; use auto")
    is_parity = budgets.asset_targets is not None and problem.active_signs is not None
    if not (is_parity and settings.method in ("auto", "convex") and not settings.closest):
        _check_size(len(budgets) + len(problem.limits.rows), problem.size, "/budgets")
