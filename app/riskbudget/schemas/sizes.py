"""Refuses what is past the operator's limits, before any costly check."""

from __future__ import annotations

from typing import Any

from riskbudget.errors import refusal
from riskbudget.schemas.codecs.decode import Room
from riskbudget.schemas.problem import ProblemRequest, RiskModelRequest, SolverOptions
from riskbudget.settings import Settings
from riskbudget.text.messages import phrase


def room_for(settings: Settings) -> Room:
    return Room(settings.max_nesting, settings.max_list_length, settings.max_matrix_cells, settings.max_other_values)


def check_limit(
    value: float, what: str, pointer: str, settings: Settings, name: str, way_out: str = "lower it"
) -> None:
    limit = getattr(settings, name)
    if value > limit:
        raise refusal(
            pointer,
            "past_limit",
            "{what} is {value:.10g}, past this server's limit of {limit:.10g}; {way_out}, or ask the operator to "
            "raise RISKBUDGET_{setting}",
            what=what,
            value=value,
            limit=limit,
            way_out=way_out,
            setting=name.upper(),
        )


def check_problem_size(request: ProblemRequest, settings: Settings) -> None:
    check_risk_model_size(request, settings)
    check_search_size(request, settings)
    check_solver_size(request.solver, settings)


def check_risk_model_size(request: RiskModelRequest, settings: Settings) -> None:
    count, what = len(request.assets), "the number of assets"
    if request.factor_model is None:
        check_limit(
            count,
            what,
            "/assets",
            settings,
            "max_dense_assets",
            phrase("use [a factor_model](factor_model) or fewer assets"),
        )
        return
    check_limit(count, what, "/assets", settings, "max_factor_assets")
    factors = len(request.factor_model.factor_covariance)
    check_limit(factors, "the number of factors", "/factor_model/factor_covariance", settings, "max_factors")


def check_search_size(fields: Any, settings: Settings, pointer: str = "") -> None:
    """`fields` is a problem, or a batch or one of its problems, where any field may be None."""
    if isinstance(fields.budgets, list | dict):
        check_limit(len(fields.budgets), "the number of budgets", f"{pointer}/budgets", settings, "max_budgets")
    if fields.constraints is not None:
        count, where = len(fields.constraints.linear), f"{pointer}/constraints/linear"
        check_limit(count, "the number of linear limits", where, settings, "max_budgets")


def check_solver_size(solver: SolverOptions, settings: Settings, pointer: str = "") -> None:
    for name in ("chains", "steps", "time_limit"):
        value = min(getattr(solver, name), 1e300)  # JSON's integers can pass a float's range
        check_limit(value, phrase("`solver.{name}`", name=name), f"{pointer}/solver/{name}", settings, f"max_{name}")
