"""Questions that are answered at once, with no job."""

from __future__ import annotations

from fastapi import APIRouter, Request, Response

from riskbudget.api.admission.bodies import parse_body, with_body
from riskbudget.api.dependencies import SettingsDep
from riskbudget.api.offload.pool import Lane
from riskbudget.api.reference.openapi import json_body
from riskbudget.engine.risk import split_risk
from riskbudget.jobs.webhooks import check_webhook
from riskbudget.kinds.portfolio.check import checked_problem
from riskbudget.schemas import examples, sizes
from riskbudget.schemas.jobs import JobRequest, Validation
from riskbudget.schemas.risk import RiskReport, RiskRequest
from riskbudget.settings import Settings

router = APIRouter(prefix="/v1", tags=["analysis"])


@router.post("/validate", openapi_extra=json_body(JobRequest, examples.PROBLEM))
async def validate_problem(request: Request, settings: SettingsDep) -> Validation:
    """The checks of `POST /v1/jobs`, with no job."""
    return await with_body(request, _validate, settings, lane=Lane.PROMPT)


@router.post("/risk", response_model=RiskReport, openapi_extra=json_body(RiskRequest, examples.RISK))
async def analyse_risk(request: Request, settings: SettingsDep) -> Response:
    """The risk of given weights, split by asset and by group, under any measure."""
    return await with_body(request, _analyse, settings, lane=Lane.PROMPT)


def _validate(body: bytes, settings: Settings) -> Validation:
    request = parse_body(JobRequest, body, settings)
    check_webhook(request, settings)
    problem = checked_problem(request, settings)
    return Validation(valid=True, assets=problem.size, budgets=len(problem.budgets), warnings=[*problem.warnings])


def _analyse(body: bytes, settings: Settings) -> Response:
    asked = parse_body(RiskRequest, body, settings)
    sizes.check_risk_model_size(asked, settings)
    groups = len(asked.groups) + len(asked.budgets)
    sizes.check_limit(groups, "the number of groups", "/groups", settings, "max_budgets")
    return Response(split_risk(asked).model_dump_json(), media_type="application/json")
