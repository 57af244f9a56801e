"""What a batch must pass before it is accepted."""

from __future__ import annotations

from riskbudget.compile.risk_model import build_risk_model
from riskbudget.errors import refusal
from riskbudget.jobs.webhooks import check_webhook
from riskbudget.schemas import sizes
from riskbudget.schemas.batches import BatchRequest, own_fields
from riskbudget.schemas.codecs.decode import Document
from riskbudget.schemas.jobs import Tracking
from riskbudget.schemas.problem import SolverOptions
from riskbudget.schemas.universe import Universe
from riskbudget.schemas.values import parse
from riskbudget.settings import Settings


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
            raise refusal(
                f"{pointer}/budgets",
                "no_budgets",
                "problem {index} has no `budgets`; give them there or in the batch",
                index=index,
            )
        _check_own_fields(problem, parse(SolverOptions, whole.get("solver", {})), settings, pointer)
    warnings: list[str] = []
    build_risk_model(request, Universe(request.assets), warnings)
    return request, warnings


def _check_own_fields(fields: Tracking, solver: SolverOptions, settings: Settings, pointer: str) -> None:
    sizes.check_search_size(fields, settings, pointer)
    sizes.check_solver_size(solver, settings, pointer)
    check_webhook(fields, settings, pointer)
