"""A backtest's form, report and downloads, and GET /compare."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated, get_args

from fastapi import APIRouter, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from riskbudget.api.dependencies import Caller, JobDep, LoadedJob, StoreDep, load_job
from riskbudget.api.errors import ApiError
from riskbudget.api.offload.pool import aside
from riskbudget.jobs.listing import Filters, page_of_jobs
from riskbudget.kinds import BACKTEST
from riskbudget.schemas.backtests import TableName
from riskbudget.web.backtest import pages
from riskbudget.web.compare import page as comparison
from riskbudget.web.shared.rendering import page

router = APIRouter(include_in_schema=False)

_DOWNLOADS = (*(f"{name}.csv" for name in get_args(TableName)), "result.json")
_MOST_CHOICES = 30


async def _page_of_job(
    request: Request, job_id: str, store: StoreDep, caller: Caller, view: Callable[[LoadedJob], Response]
) -> Response:
    try:
        job = await run_in_threadpool(load_job, request, job_id, store, caller)
        if view is pages.report:
            job.require(BACKTEST)
        is_heavy = view is pages.report and job.record.status == "succeeded"
        return await (aside(request, view, job) if is_heavy else run_in_threadpool(view, job))
    except ApiError as error:
        if error.status_code != 404:
            raise
        return page("shared/missing.html", 404)


@router.get("/backtests/new")
async def form(
    request: Request, store: StoreDep, caller: Caller, job_id: Annotated[str, Query(alias="from")] = ""
) -> Response:
    return await _page_of_job(request, job_id, store, caller, pages.form)


@router.get("/v1/backtests/{job_id}/report")
async def report(request: Request, job_id: str, store: StoreDep, caller: Caller) -> Response:
    return await _page_of_job(request, job_id, store, caller, pages.report)


@router.get("/v1/backtests/{job_id}/report/{name}")
async def download(request: Request, job: JobDep, name: str) -> Response:
    job.require(BACKTEST)
    if name not in _DOWNLOADS:
        raise ApiError(404, f"a backtest has {', '.join(_DOWNLOADS)}")
    if job.record.status != "succeeded":
        raise ApiError(409, f"the backtest has no {name}: it is {job.record.status}")
    return await aside(request, pages.download, job, name)


@router.get("/compare")
async def compare(
    request: Request, store: StoreDep, caller: Caller, ids: Annotated[list[str] | None, Query(alias="id")] = None
) -> Response:
    chosen = list(dict.fromkeys(ids or []))
    jobs, trouble = [], None
    for job_id in chosen[: comparison.MOST_COMPARED]:
        try:
            jobs.append(await run_in_threadpool(load_job, request, job_id, store, caller))
        except ApiError:
            trouble = "One of these jobs has expired, was deleted or belongs to another key."
    if len(chosen) > comparison.MOST_COMPARED:
        trouble = f"Only the first {comparison.MOST_COMPARED} are compared."
    recent, _ = await run_in_threadpool(page_of_jobs, store, caller, Filters(), _MOST_CHOICES, None)
    if len(jobs) < 2:
        return await run_in_threadpool(comparison.render, jobs, recent, trouble)
    return await aside(request, comparison.render, jobs, recent, trouble)
