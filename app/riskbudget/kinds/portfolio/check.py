"""What a problem must pass before it is accepted, and how much room its result will take."""

from __future__ import annotations

from typing import Any

from riskbudget.compile.problem import build_problem
from riskbudget.jobs import room
from riskbudget.jobs.compression import compress
from riskbudget.kinds.kind import Checked
from riskbudget.model.problem import Problem
from riskbudget.schemas import sizes
from riskbudget.schemas.jobs import JobRequest
from riskbudget.schemas.problem import RiskModelRequest, SolverOptions
from riskbudget.settings import Settings


def check(request: JobRequest, settings: Settings) -> Checked:
    problem = checked_problem(request, settings)
    sent = request.model_dump(include={"budgets", "constraints", "risk_measure"}, exclude_unset=True)
    result_bytes = ResultSizes(request).of(sent, request.solver)
    return Checked(request.solver, result_bytes, list(problem.warnings))


def checked_problem(request: JobRequest, settings: Settings) -> Problem:
    sizes.check_problem_size(request, settings)
    return build_problem(request)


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
