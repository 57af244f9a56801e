"""Submit, poll, list, finish, cancel and delete jobs."""

from __future__ import annotations

from itertools import chain
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse

from riskbudget.api.admission.intake import IntakeDep
from riskbudget.api.admission.requirements import check_portfolio
from riskbudget.api.dependencies import ID_PATTERN, Caller, JobDep, LoadedJob, StoreDep, not_found
from riskbudget.api.errors import RETRY_SOON, ApiError
from riskbudget.api.reference import examples
from riskbudget.api.reference.openapi import json_body, submission_responses
from riskbudget.api.routes.replies import poll_job_of_kind, state_reply, submit_job_of_kind
from riskbudget.api.waiting import WaitersDep, WaitSeconds
from riskbudget.jobs import transitions
from riskbudget.jobs.bodies import BodyGoneError
from riskbudget.jobs.listing import MOST_JOBS_READ, Filters, page_of_jobs
from riskbudget.schemas.jobs import Job, JobKind, JobList, JobRequest, JobStatus

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

_SEARCH = (
    f"Only jobs whose `reference` contains this text, in any case. One request reads at most {MOST_JOBS_READ} jobs, "
    "so a page can be short and still have a `next_cursor`."
)


@router.post(
    "",
    status_code=202,
    response_model=Job,
    responses=submission_responses(Job, "job_id", ["get_job", "get_job_problem", "cancel_job", "delete_job"]),
    openapi_extra=json_body(JobRequest, examples.PROBLEM),
)
async def submit_job(request: Request, intake: IntakeDep, waiters: WaitersDep, seconds: WaitSeconds) -> Response:
    """Check a problem and queue it. A 202 is a promise that the job will end and its result be kept."""
    return await submit_job_of_kind("portfolio", check_portfolio, router.prefix, request, intake, waiters, seconds)


@router.get("")
def list_jobs(
    store: StoreDep,
    caller: Caller,
    status: Annotated[JobStatus | None, Query(description="Only jobs with this status.")] = None,
    reference: Annotated[str | None, Query(max_length=200, description="Only jobs with this reference.")] = None,
    batch_id: Annotated[str | None, Query(pattern=ID_PATTERN, description="Only the jobs of this batch.")] = None,
    limit: Annotated[int, Query(ge=1, le=1000, description="The most jobs on a page.")] = 50,
    cursor: Annotated[str | None, Query(pattern=ID_PATTERN, description="The last page's `next_cursor`.")] = None,
    kind: Annotated[JobKind | None, Query(description="Only jobs of this kind.")] = None,
    search: Annotated[str | None, Query(max_length=200, description=_SEARCH)] = None,
) -> JobList:
    """Your jobs, newest first, with their main figures and without their results."""
    filters = Filters(status=status, reference=reference, batch_id=batch_id, kind=kind, search=search)
    jobs, next_cursor = page_of_jobs(store, caller, filters, limit, cursor)
    return JobList(jobs=store.summaries(jobs), next_cursor=next_cursor)


@router.get("/{job_id}", response_model=Job)
async def get_job(job: JobDep, waiters: WaitersDep, seconds: WaitSeconds) -> Response:
    """The job, with its result once it has succeeded. Until it ends, `Retry-After` says when to ask again."""
    return await poll_job_of_kind("portfolio", job, waiters, seconds)


@router.get(
    "/{job_id}/problem",
    response_model=dict[str, object],
    responses={200: {"content": {"application/json": {"example": examples.PROBLEM}}}},
)
def get_job_problem(job: JobDep) -> Response:
    """The problem, byte for byte as submitted. For a job of a batch, the whole problem that it stands for."""
    chunks = job.store.problem_chunks(job.record)
    try:
        first = next(chunks)
    except BodyGoneError:
        raise not_found("job") from None
    return StreamingResponse(chain([first], chunks), media_type="application/json")


@router.post("/{job_id}/finish", response_model=Job)
async def finish_job(job: JobDep, waiters: WaitersDep, seconds: WaitSeconds) -> Response:
    """End a running job as if its time had run out: it succeeds with the best portfolio and bound so far.

    That takes a moment, so poll the job or send `Prefer: wait`. A job that has ended stays as it is.
    """
    record = await run_in_threadpool(transitions.request_finish, job.store, job.id)
    if record is None:
        raise not_found("job")
    if record.status == "queued":
        detail = "the job has not started, so it has nothing to finish with; wait until it runs, or cancel it"
        raise ApiError(409, detail, headers=RETRY_SOON)
    return await poll_job_of_kind("portfolio", LoadedJob(job.store, record), waiters, seconds)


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
