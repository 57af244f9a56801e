"""Submit and poll backtests. Each is a job, so /v1/jobs lists, finishes, cancels and deletes it."""

from __future__ import annotations

from fastapi import APIRouter, Request, Response

from riskbudget.api.admission.intake import IntakeDep
from riskbudget.api.admission.requirements import Checked, check_webhook
from riskbudget.api.dependencies import JobDep
from riskbudget.api.reference.openapi import json_body, submission_responses
from riskbudget.api.routes.replies import poll_job_of_kind, submit_job_of_kind
from riskbudget.api.waiting import WaitersDep, WaitSeconds
from riskbudget.backtesting.cautions import cautions
from riskbudget.backtesting.plan import Plan
from riskbudget.schemas import sizes
from riskbudget.schemas.backtests import Backtest, BacktestRequest
from riskbudget.schemas.backtests_example import REQUEST_EXAMPLE
from riskbudget.schemas.codecs.decode import Document
from riskbudget.schemas.values import parse
from riskbudget.settings import Settings

router = APIRouter(prefix="/v1/backtests", tags=["backtests"])

# As stored, compressed.
_BYTES_A_NUMBER = 12
_BYTES_A_DATE = 1000  # its message and warnings
_SERIES = 5
_SECONDS_TO_ESTIMATE = 5  # on each date, beside the solver's own time


def check_backtest(document: Document, settings: Settings) -> Checked:
    request = parse(BacktestRequest, document.values)
    sizes.check_risk_model_size(request, settings)
    sizes.check_search_size(request, settings)
    sizes.check_solver_size(request.solver, settings)
    if request.factor_returns is not None:
        factors = len(request.factor_returns.factors)
        sizes.check_limit(factors, "the number of factors", "/factor_returns/factors", settings, "max_factors")
    check_webhook(request, settings)
    plan = Plan(request)
    plan.check()
    time_limit = len(plan) * (request.solver.time_limit + _SECONDS_TO_ESTIMATE)
    return Checked(request, request.solver, _stored_bytes(plan), cautions(plan), time_limit)


def _stored_bytes(plan: Plan) -> int:
    """Each date is stored twice: as a part that workers share, and in the result."""
    budgets = plan.universe.size if plan.request.budgets == "equal" else len(plan.request.budgets)
    a_date = _BYTES_A_DATE + _BYTES_A_NUMBER * (plan.universe.size + 3 * budgets)
    return 2 * len(plan) * a_date + _BYTES_A_NUMBER * _SERIES * len(plan.dates)


@router.post(
    "",
    status_code=202,
    response_model=Backtest,
    responses=submission_responses(Backtest, "job_id", ["get_backtest", "get_job_problem", "cancel_job", "delete_job"]),
    openapi_extra=json_body(BacktestRequest, REQUEST_EXAMPLE),
)
async def submit_backtest(request: Request, intake: IntakeDep, waiters: WaitersDep, seconds: WaitSeconds) -> Response:
    """Check a backtest and queue it as a job, which `/v1/jobs` lists, finishes, cancels and deletes like any other."""
    return await submit_job_of_kind("backtest", check_backtest, router.prefix, request, intake, waiters, seconds)


@router.get("/{job_id}", response_model=Backtest)
async def get_backtest(job: JobDep, waiters: WaitersDep, seconds: WaitSeconds) -> Response:
    """The backtest, with its result once it has succeeded. Until it ends, `Retry-After` says when to ask again."""
    return await poll_job_of_kind("backtest", job, waiters, seconds)
