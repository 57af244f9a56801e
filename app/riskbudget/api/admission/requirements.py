"""What a job or batch must pass before it is accepted, and how much room its results will take."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from riskbudget.compile.problem import build_problem
from riskbudget.compile.risk_model import build_risk_model
from riskbudget.errors import InputError
from riskbudget.jobs import room
from riskbudget.jobs.compression import compress
from riskbudget.jobs.webhooks import refusal
from riskbudget.model.problem import Problem
from riskbudget.schemas import sizes
from riskbudget.schemas.batches import BatchRequest, own_fields
from riskbudget.schemas.codecs.decode import Document
from riskbudget.schemas.jobs import JobRequest, Tracking
from riskbudget.schemas.problem import RiskModelRequest, SolverOptions
from riskbudget.schemas.universe import Universe
from riskbudget.schemas.values import parse
from riskbudget.settings import Settings


@dataclass(frozen=True)
class Checked:
    """What the service must know of a job of any kind."""

    tracking: Tracking
    solver: SolverOptions
    result_bytes: int  # a high estimate, as stored
    warnings: list[str] = field(default_factory=list)
    time_limit: float | None = None  # for the whole job, where that is not the solver's


Check = Callable[[Document, Settings], Checked]


def check_portfolio(document: Document, settings: Settings) -> Checked:
    request, problem = check_job(document, settings)
    result_bytes = ResultSizes(request).of(document.values, request.solver)
    return Checked(request, request.solver, result_bytes, list(problem.warnings))


def check_job(document: Document, settings: Settings) -> tuple[JobRequest, Problem]:
    request = parse(JobRequest, document.values)
    sizes.check_risk_model_size(request, settings)
    _check_own_fields(request, request.solver, settings, "")
    return request, build_problem(request)


def check_batch(document: Document, settings: Settings) -> tuple[BatchRequest, list[str]]:
    if isinstance(problems := document.values.get("problems"), list):
        for name in ("max_batch_problems", "max_queued_jobs"):
            sizes.check_limit(len(problems), "the number of problems", "/problems", settings, name, "split the batch")
    request = parse(BatchRequest, document.values)
    sizes.check_risk_model_size(request, settings)
    _check_own_fields(request, parse(SolverOptions, document.values.get("solver", {})), settings, "")
    for index, (problem, values) in enumerate(zip(request.problems, document.values["problems"], strict=True)):
        pointer, whole = f"/problems/{index}", document.values | own_fields(document.values, values)
        if "budgets" not in whole:
            raise InputError.at(
                f"{pointer}/budgets", f"problem {index} has no budgets; give them there or in the batch"
            )
        _check_own_fields(problem, parse(SolverOptions, whole.get("solver", {})), settings, pointer)
    warnings: list[str] = []
    build_risk_model(request, Universe(request.assets), warnings)
    return request, warnings


def check_webhook(tracking: Tracking, settings: Settings, pointer: str = "") -> None:
    if tracking.webhook and (reason := refusal(tracking.webhook.url, settings)):
        raise InputError.at(f"{pointer}/webhook/url", reason)


class ResultSizes:
    """The room that the results of problems over one risk model will take."""

    def __init__(self, risk_model: RiskModelRequest) -> None:
        self._assets = len(risk_model.assets)
        self._name_bytes = len(compress("".join(risk_model.assets).encode()))
        history: Any = risk_model.history.values if risk_model.history else []
        self._scenarios = max(map(len, history.values()), default=0) if isinstance(history, dict) else len(history)

    def of(self, problem: dict[str, Any], solver: SolverOptions) -> int:
        """`problem` is as it was sent, and has passed the schema."""
        budgets = problem.get("budgets") or []
        budget_count = self._assets if isinstance(budgets, str) else len(budgets)
        limit_count = len((problem.get("constraints") or {}).get("linear") or [])
        scenarios = self._scenarios if problem.get("risk_measure") else 0
        return room.result_bytes(self._assets, self._name_bytes, budget_count + limit_count, scenarios, solver.chains)


def _check_own_fields(fields: Tracking, solver: SolverOptions, settings: Settings, pointer: str) -> None:
    sizes.check_search_size(fields, settings, pointer)
    sizes.check_solver_size(solver, settings, pointer)
    check_webhook(fields, settings, pointer)
