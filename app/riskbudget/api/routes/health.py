"""For load balancers and Prometheus."""

from __future__ import annotations

from typing import Literal

from fastapi import APIRouter, Request
from fastapi.responses import PlainTextResponse
from prometheus_client import generate_latest
from pydantic import BaseModel, Field

from riskbudget.api.admission.intake import VERSION
from riskbudget.api.dependencies import StoreDep
from riskbudget.api.errors import RETRY_SOON, ApiError
from riskbudget.api.reference.openapi import problem_responses
from riskbudget.jobs import disk, fitness
from riskbudget.jobs.queue import worker_troubles

router = APIRouter(tags=["operations"])


class Health(BaseModel):
    """The API process is alive."""

    status: Literal["ok"] = Field(description="Always `ok`.")
    version: str = Field(description="The version of riskbudget.")


class Readiness(BaseModel):
    """A job that is accepted now can end."""

    status: Literal["ready"] = Field(description="Always `ready`: a service that is not gets a 503.")
    workers: int = Field(description="How many workers are alive and can take jobs.")


@router.get("/healthz")
async def get_health() -> Health:
    """The API process is alive."""
    return Health(status="ok", version=VERSION)


@router.get("/readyz", responses=problem_responses(503))
def get_readiness(store: StoreDep) -> Readiness:
    """Whether an accepted job can end. If it cannot, the 503 gives the reason.

    Redis must take writes and grant every right that the service needs, and a worker must be able to take jobs.
    """
    if fault := fitness.lasting_fault(store):
        raise _not_ready(fault)
    disk.require_room()
    fitness.try_writing(store)
    troubles = worker_troubles(store.queue)
    if not troubles:
        raise _not_ready("no worker is alive; jobs are accepted and wait for `riskbudget worker`")
    if all(troubles):
        raise _not_ready(f"no worker can take or end a job: {troubles[0]}")
    return Readiness(status="ready", workers=troubles.count(""))


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(request: Request) -> PlainTextResponse:
    """Prometheus metrics, for the whole service."""
    return PlainTextResponse(generate_latest(request.app.state.metrics), media_type="text/plain; version=0.0.4")


def _not_ready(reason: str) -> ApiError:
    return ApiError(503, reason, headers=RETRY_SOON)
