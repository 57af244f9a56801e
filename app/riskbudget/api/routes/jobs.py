"""List, finish, cancel and delete jobs of every kind."""

from __future__ import annotations

from itertools import chain
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import StreamingResponse

from riskbudget.api.dependencies import ID_PATTERN, Caller, JobDep, LoadedJob, StoreDep, not_found
from riskbudget.api.errors import RETRY_SOON, ApiError
from riskbudget.api.offload.threads import in_thread
from riskbudget.api.routes.replies import job_reply, state_reply
from riskbudget.api.waiting import WaitSeconds
from riskbudget.jobs import transitions
from riskbudget.jobs.bodies import BodyGoneError
from riskbudget.jobs.listing import MOST_JOBS_READ, Filters, page_of_jobs
from riskbudget.kinds import PORTFOLIO
from riskbudget.schemas import examples
from riskbudget.schemas.jobs import Job, JobKind, JobList, JobStatus

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])

_SEARCH = (
    f"Only jobs whose `reference` contains this text, in any case. One request reads at most {MOST_JOBS_READ} jobs, "
    "so a page can be short and still have a `next_cursor`."
)


@router.get("", response_model=JobList)
async def list_jobs(
    request: Request,
    store: StoreDep,
    caller: Caller,
    status: Annotated[JobStatus | None, Query(description="Only jobs with this status.")] = None,
    reference: Annotated[str | None, Query(max_length=200, description="Only jobs with this reference.")] = None,
    batch_id: Annotated[str | None, Query(pattern=ID_PATTERN, description="Only the jobs of this batch.")] = None,
    limit: Annotated[int, Query(ge=1, le=1000, description="The most jobs on a page.")] = 50,
    cursor: Annotated[str | None, Query(pattern=ID_PATTERN, description="The last page's `next_cursor`.")] = None,
    kind: Annotated[JobKind | None, Query(description="Only jobs of this kind.")] = None,
    search: Annotated[str | None, Query(max_length=200, description=_SEARCH)] = None,
) -> Response:
    """Your jobs, newest first, with their main figures and without their results."""
    filters = Filters(status=status, reference=reference, batch_id=batch_id, kind=kind, search=search)

    def render() -> str:
        jobs, next_cursor = page_of_jobs(store, caller, filters, limit, cursor)
        return JobList(jobs=store.summaries(jobs), next_cursor=next_cursor).model_dump_json()

    return Response(await in_thread(request, render), media_type="application/json")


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
async def finish_job(request: Request, job: JobDep, seconds: WaitSeconds) -> Response:
    """End a running job as if its time had run out: it succeeds with the best portfolio and bound so far.

    A job in parts, such as a backtest, succeeds with the parts that it has finished.

    That takes a moment, so poll the job or send `Prefer: wait`. A job that has ended stays as it is.
    """
    record = await run_in_threadpool(transitions.request_finish, job.store, job.id)
    if record is None:
        raise not_found("job")
    if record.status == "queued" and not record.finish_requested:
        detail = "the job has not started, so it has nothing to finish with; wait until it runs, or cancel it"
        raise ApiError(409, detail, headers=RETRY_SOON)
    return await job_reply(request, PORTFOLIO, LoadedJob(job.store, record), seconds)


@router.post("/{job_id}/cancel", response_model=Job)
def cancel_job(job: JobDep) -> Response:
    """Stop a job. One that has ended stays as it is, so read `status` in the reply."""
    record = job.record if job.record.ended else transitions.cancel(job.store, job.id)
    if record is None:
        raise not_found("job")
    return state_reply(LoadedJob(job.store, record).as_json(PORTFOLIO), ended=True)


@router.delete("/{job_id}", status_code=204)
def delete_job(job: JobDep) -> None:
    """Forget a job, its problem and its result, stopping it first if it has not ended."""
    transitions.forget(job.store, job.record)
