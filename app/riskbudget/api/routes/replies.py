"""The steps that the routes for jobs and for batches share."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from redis import RedisError

from riskbudget.api.admission.bodies import with_body
from riskbudget.api.admission.intake import Accepted, Intake
from riskbudget.api.admission.requirements import Check
from riskbudget.api.dependencies import LoadedJob, not_found
from riskbudget.api.errors import ApiError
from riskbudget.api.waiting import Item, Waiters
from riskbudget.jobs.records import JobRecord
from riskbudget.schemas.jobs import JobKind


def state_reply(content: bytes, ended: bool, status: int = 200) -> Response:
    return Response(content, status, {} if ended else {"Retry-After": "1"}, "application/json")


async def submit_job_of_kind(
    kind: JobKind, check: Check, path: str, request: Request, intake: Intake, waiters: Waiters, seconds: float
) -> Response:
    """`path` is where jobs of this kind are polled, less the id."""

    def render(job: JobRecord) -> bytes:
        return LoadedJob(intake.store, job).as_json(kind)

    accepted = await with_body(request, partial(intake.job, kind, check))
    request.state.job_id = accepted.id
    return await submission_reply(accepted, f"{path}/{accepted.id}", intake.store.job, render, waiters, seconds)


async def poll_job_of_kind(kind: JobKind, job: LoadedJob, waiters: Waiters, seconds: float) -> Response:
    """Jobs of every kind are at /v1/jobs, which gives only a portfolio's result. Other routes know only their own."""
    if kind not in ("portfolio", job.record.kind):
        raise not_found(kind)
    record = await waiters.until_ended(job.record, seconds, job.store.job)
    if record is None:
        raise not_found("job")
    return state_reply(await run_in_threadpool(LoadedJob(job.store, record).as_json, kind), record.ended)


async def submission_reply(
    accepted: Accepted,
    location: str,
    read: Callable[[str], Item | None],
    render: Callable[[Item], bytes],
    waiters: Waiters,
    seconds: float,
) -> Response:
    """202, or 200 if the client asked to wait and the work has ended."""
    fresh: Any = accepted.fresh.head if accepted.fresh else None
    item = fresh or await run_in_threadpool(read, accepted.id)
    if item is None:
        raise ApiError(410, "what this Idempotency-Key made has expired or was deleted; to run it again, use a new key")
    reply = state_reply(accepted.as_json or await run_in_threadpool(render, item), item.ended, 202)
    with suppress(RedisError, ApiError):  # the work was accepted, so a failure now must not read as a refusal
        if seconds and (latest := await waiters.until_ended(item, seconds, read)):
            reply = state_reply(await run_in_threadpool(render, latest), latest.ended, 200 if latest.ended else 202)
    reply.headers["Location"] = location
    if not fresh:
        reply.headers["Idempotent-Replayed"] = "true"
    return reply
