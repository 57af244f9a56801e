"""Checks what a request means, and turns it into the solver's `Problem`."""

from __future__ import annotations

from dataclasses import replace

from riskbudget.compile.budgets import build_budgets
from riskbudget.compile.combinations import check_combinations, check_size
from riskbudget.compile.costs import build_costs
from riskbudget.compile.fingerprint import problem_digest
from riskbudget.compile.limits import build_limits
from riskbudget.compile.risk_model import build_risk_model
from riskbudget.errors import InputError
from riskbudget.market.estimate import Estimate
from riskbudget.model.arrays import Array
from riskbudget.model.costs.base import Cost
from riskbudget.model.limits import Limits
from riskbudget.model.objectives.base import Objective
from riskbudget.model.objectives.diversification import Diversification
from riskbudget.model.objectives.utility import Utility
from riskbudget.model.problem import Problem
from riskbudget.model.settings import SolverSettings
from riskbudget.schemas.problem import ProblemRequest
from riskbudget.schemas.universe import Universe
from riskbudget.text.messages import Message
from riskbudget.text.units import FRACTION

_PERCENT_HOLDINGS = 10.0  # current weights that sum to more are percentages or amounts
_ROUNDED_SUM = 1e-3


def build_problem(request: ProblemRequest, estimate: Estimate | None = None) -> Problem:
    warnings: list[str] = []
    universe = Universe(request.assets)
    check_size(len(request.constraints.linear), universe.size, "/constraints/linear")
    model = build_risk_model(request, universe, warnings, estimate)
    budgets = build_budgets(request, universe, model, warnings)
    current = _current_weights(request, universe)
    costs = build_costs(request, universe)
    limits = build_limits(request, universe, model, current)
    net = limits.fixed_net
    if request.current_weights is not None and net is not None and abs(current.sum() - net) > _ROUNDED_SUM:
        warnings.append(
            Message(
                "holdings_off_net",
                "`current_weights` sum to {total:.6g}; bringing them to {net} counts as turnover",
                total=FRACTION(current.sum()),
                net=FRACTION(net),
            )
        )
    problem = Problem(
        assets=universe.assets,
        covariance=model.covariance,
        estimator=model.estimator,
        factors=model.factors,
        measure=model.measure,
        benchmark=model.benchmark,
        expected_returns=model.expected_returns,
        cash_return=request.cash_return,
        objective=_objective(request, limits, costs),
        budgets=budgets,
        limits=limits,
        current=current,
        settings=SolverSettings(on_infeasible=request.on_infeasible, **request.solver.model_dump()),
        warnings=tuple(warnings),
    )
    check_combinations(problem)
    return replace(problem, fingerprint=problem_digest(problem, model.as_given))


def _current_weights(request: ProblemRequest, universe: Universe) -> Array:
    current = universe.vector(request.current_weights, "current_weights", default=0.0)
    if current.sum() > _PERCENT_HOLDINGS:
        detail = Message(
            "looks_like_percent",
            "`current_weights` sum to {total}, which looks like percentages or amounts; give fractions",
            total=FRACTION(current.sum()),
        )
        raise InputError.at("/current_weights", detail)
    return current


def _objective(request: ProblemRequest, limits: Limits, costs: tuple[Cost, ...]) -> Objective:
    match request.objective:
        case "utility":
            return Utility(risk_aversion=request.risk_aversion, costs=costs)
        case "diversification":
            count = int((limits.upper > 0).sum())
            return Diversification(count=count, stated_aversion=request.risk_aversion, costs=costs)
