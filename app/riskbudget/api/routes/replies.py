"""The steps that the routes for jobs and for batches share."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from fastapi import Request, Response
from fastapi.concurrency import run_in_threadpool
from redis import RedisError

from riskbudget.api.admission.intake import Accepted
from riskbudget.api.dependencies import LoadedJob, not_found
from riskbudget.api.errors import ApiError
from riskbudget.api.offload.threads import in_thread
from riskbudget.api.waiting import Item, Waiters
from riskbudget.kinds import PORTFOLIO
from riskbudget.kinds.kind import AnyKind
from riskbudget.path_prefix import public_path


def state_reply(content: bytes, ended: bool, status: int = 200) -> Response:
    return Response(content, status, {} if ended else {"Retry-After": "1"}, "application/json")


async def job_reply(request: Request, kind: AnyKind, job: LoadedJob, seconds: float) -> Response:
    """Jobs of every kind are at /v1/jobs, which gives only a portfolio's result. Other routes know only their own."""
    if kind is not PORTFOLIO:
        job.require(kind)
    waiters: Waiters = request.app.state.waiters
    record = await waiters.until_ended(job.record, seconds, job.store.job)
    if record is None:
        raise not_found("job")
    return state_reply(await in_thread(request, LoadedJob(job.store, record).as_json, kind), record.ended)


async def submission_reply(
    request: Request,
    accepted: Accepted,
    path: str,
    read: Callable[[str], Item | None],
    render: Callable[[Item], bytes],
    seconds: float,
) -> Response:
    """202, or 200 if the client asked to wait and the work has ended. `path` is where it is polled, less its id."""
    waiters: Waiters = request.app.state.waiters
    fresh: Any = accepted.record
    item = fresh or await run_in_threadpool(read, accepted.id)
    if item is None:
        raise ApiError(410, "what this Idempotency-Key made has expired or was deleted; to run it again, use a new key")
    reply = state_reply(accepted.as_json or await in_thread(request, render, item), item.ended, 202)
    with suppress(RedisError, ApiError):  # the work was accepted, so a failure now must not read as a refusal
        if seconds and (latest := await waiters.until_ended(item, seconds, read)):
            reply = state_reply(await in_thread(request, render, latest), latest.ended, 200 if latest.ended else 202)
    reply.headers["Location"] = public_path(f"{path}/{accepted.id}")
    if not fresh:
        reply.headers["Idempotent-Replayed"] = "true"
    return reply
