"""Questions that are answered at once, with no job."""

from __future__ import annotations

from fastapi import APIRouter, Request

from riskbudget.api import examples
from riskbudget.api.bodies import parse_body, with_body
from riskbudget.api.dependencies import SettingsDep
from riskbudget.api.intake import check_job
from riskbudget.api.openapi import json_body
from riskbudget.schemas import sizes
from riskbudget.schemas.build.risk import split_risk
from riskbudget.schemas.codecs.decode import decode
from riskbudget.schemas.jobs import JobRequest, Validation
from riskbudget.schemas.risk import RiskReport, RiskRequest

router = APIRouter(prefix="/v1", tags=["analysis"])


@router.post("/validate", openapi_extra=json_body(JobRequest, examples.PROBLEM))
async def validate_problem(request: Request, settings: SettingsDep) -> Validation:
    """The checks of `POST /v1/jobs`, with no job."""

    def validate(body: bytes) -> Validation:
        _, problem = check_job(decode(body, sizes.room_for(settings)), settings)
        return Validation(valid=True, assets=problem.size, budgets=len(problem.budgets), warnings=[*problem.warnings])

    return await with_body(request, validate)


@router.post("/risk", openapi_extra=json_body(RiskRequest, examples.RISK))
async def analyse_risk(request: Request, settings: SettingsDep) -> RiskReport:
    """The risk of given weights, split by asset and by group, under any measure."""

    def analyse(body: bytes) -> RiskReport:
        asked = parse_body(RiskRequest, body, settings)
        sizes.check_risk_model_size(asked, settings)
        sizes.check_limit(
            len(asked.groups) + len(asked.budgets), "the number of groups", "/groups", settings, "max_budgets"
        )
        return split_risk(asked)

    return await with_body(request, analyse)
