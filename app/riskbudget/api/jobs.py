"""Submit, poll, list, cancel and delete jobs."""

from __future__ import annotations

from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse

from riskbudget.api import examples
from riskbudget.api.bodies import off_loop, with_body
from riskbudget.api.dependencies import ID_PATTERN, Caller, JobDep, LoadedJob, StoreDep, not_found
from riskbudget.api.intake import IntakeDep
from riskbudget.api.openapi import json_body, submission_responses
from riskbudget.api.replies import state_reply, submission_reply
from riskbudget.api.waiting import WaitersDep, WaitSeconds
from riskbudget.jobs import keys, transitions
from riskbudget.jobs.records import JobRecord
from riskbudget.schemas.jobs import Job, JobList, JobRequest, JobStatus
from riskbudget.settings import MEGABYTE

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])


@router.post(
    "",
    status_code=202,
    response_model=Job,
    responses=submission_responses(Job, "job_id", ["get_job", "get_job_problem", "cancel_job", "delete_job"]),
    openapi_extra=json_body(JobRequest, examples.PROBLEM),
)
async def submit_job(request: Request, intake: IntakeDep, waiters: WaitersDep, seconds: WaitSeconds) -> Response:
    """Check a problem and queue it. A 202 is a promise that the job will end and its result be kept."""

    def render(job: JobRecord) -> bytes:
        return LoadedJob(intake.store, job).as_json()

    accepted = await with_body(request, intake.job)
    request.state.job_id = accepted.id
    return await submission_reply(accepted, f"/v1/jobs/{accepted.id}", intake.store.job, render, waiters, seconds)


@router.get("")
def list_jobs(
    store: StoreDep,
    caller: Caller,
    status: JobStatus | None = None,
    reference: Annotated[str | None, Query(max_length=200)] = None,
    batch_id: Annotated[str | None, Query(pattern=ID_PATTERN)] = None,
    limit: Annotated[int, Query(ge=1, le=1000)] = 50,
    cursor: Annotated[str | None, Query(pattern=ID_PATTERN, description="The last page's `next_cursor`.")] = None,
) -> JobList:
    """Your jobs without their results, newest first."""
    narrowest_first = {"reference": reference, "batch": batch_id, "status": status, "all": ""}
    wanted = [keys.index(caller, field, value) for field, value in narrowest_first.items() if value is not None]
    matching = (job for job in store.scan(wanted[0], cursor, limit + 1) if set(wanted) <= set(job.indexes()))
    jobs = list(islice(matching, limit + 1))
    return JobList(jobs=store.summaries(jobs[:limit]), next_cursor=jobs[limit - 1].id if jobs[limit:] else None)


@router.get("/{job_id}", response_model=Job)
async def get_job(job: JobDep, waiters: WaitersDep, seconds: WaitSeconds) -> Response:
    """The job, with its result once it has succeeded. Until it ends, `Retry-After` says when to ask again."""
    record = await waiters.until_ended(job.record, seconds, job.store.job)
    if record is None:
        raise not_found("job")
    return state_reply(await run_in_threadpool(LoadedJob(job.store, record).as_json), record.ended)


@router.get("/{job_id}/problem", response_model=dict[str, object])
async def get_job_problem(job: JobDep) -> Response:
    """The problem, byte for byte as submitted. For a job of a batch, the whole problem that it stands for."""
    body = memoryview(await off_loop(job.body))
    chunks = (body[start : start + MEGABYTE] for start in range(0, len(body), MEGABYTE))
    return StreamingResponse(chunks, media_type="application/json", headers={"Content-Length": str(len(body))})


@router.post("/{job_id}/cancel", response_model=Job)
def cancel_job(job: JobDep) -> Response:
    """Stop a job. One that has ended stays as it is, so read `status` in the reply."""
    record = job.record if job.record.ended else transitions.cancel(job.store, job.id)
    if record is None:
        raise not_found("job")
    return state_reply(LoadedJob(job.store, record).as_json(), ended=True)


@router.delete("/{job_id}", status_code=204)
def delete_job(job: JobDep) -> None:
    """Forget a job, its problem and its result, stopping it first if it has not ended."""
    transitions.forget(job.store, job.record)
