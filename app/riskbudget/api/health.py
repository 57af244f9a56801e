"""For load balancers and Prometheus."""

from __future__ import annotations

from typing import Literal

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest
from pydantic import BaseModel

from riskbudget.api.dependencies import StoreDep
from riskbudget.api.errors import RETRY_SOON, ApiError
from riskbudget.api.intake import VERSION
from riskbudget.api.openapi import problem_responses
from riskbudget.jobs.queue import count_workers

router = APIRouter(tags=["operations"])


class Health(BaseModel):
    status: Literal["ok"]
    version: str


class Readiness(BaseModel):
    status: Literal["ready"]
    workers: int


@router.get("/healthz")
async def get_health() -> Health:
    """The API process is alive."""
    return Health(status="ok", version=VERSION)


@router.get("/readyz", responses=problem_responses(503))
def get_readiness(store: StoreDep) -> Readiness:
    """Redis answers, and a worker is alive."""
    if workers := count_workers(store.queue):
        return Readiness(status="ready", workers=workers)
    raise ApiError(503, "no worker is alive; jobs are accepted and wait for `riskbudget worker`", headers=RETRY_SOON)


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(request: Request) -> PlainTextResponse:
    """Prometheus metrics, for the whole service."""
    return PlainTextResponse(generate_latest(request.app.state.metrics), media_type="text/plain; version=0.0.4")
