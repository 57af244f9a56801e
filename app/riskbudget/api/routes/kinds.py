"""The two routes that each kind of job has: to submit one, and to poll it."""

from __future__ import annotations

from functools import partial

from fastapi import APIRouter, Request, Response

from riskbudget.api.admission.bodies import with_body
from riskbudget.api.admission.intake import IntakeDep
from riskbudget.api.dependencies import JobDep, LoadedJob
from riskbudget.api.reference.openapi import json_body, submission_responses
from riskbudget.api.routes.replies import job_reply, submission_reply
from riskbudget.api.waiting import WaitSeconds
from riskbudget.jobs.records import JobRecord
from riskbudget.kinds.kind import AnyKind


def router_of(kind: AnyKind) -> APIRouter:
    router = APIRouter(prefix=kind.path, tags=[f"{kind.noun}s"])
    next_steps = [f"get_{kind.noun}", "get_job_problem", "cancel_job", "delete_job"]

    @router.post(
        "",
        name=f"submit_{kind.noun}",
        description=kind.summary,
        status_code=202,
        response_model=kind.reply,
        responses=submission_responses(kind.reply, "job_id", next_steps),
        openapi_extra=json_body(kind.request, kind.example),
    )
    async def submit(request: Request, intake: IntakeDep, seconds: WaitSeconds) -> Response:
        def render(job: JobRecord) -> bytes:
            return LoadedJob(intake.store, job).as_json(kind)

        accepted = await with_body(request, partial(intake.job, kind))
        request.state.job_id = accepted.id
        return await submission_reply(request, accepted, kind.path, intake.store.job, render, seconds)

    @router.get(
        "/{job_id}",
        name=f"get_{kind.noun}",
        description=f"The {kind.noun}, with its result once it has succeeded. Until it ends, `Retry-After` says when "
        "to ask again.",
        response_model=kind.reply,
    )
    async def poll(request: Request, job: JobDep, seconds: WaitSeconds) -> Response:
        return await job_reply(request, kind, job, seconds)

    return router
