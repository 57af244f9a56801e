"""GET /, a job's report and its downloads."""

from __future__ import annotations

from fastapi import APIRouter, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import RedirectResponse

from riskbudget.api.dependencies import Caller, JobDep, StoreDep, load_job
from riskbudget.api.errors import ApiError
from riskbudget.api.offload.pool import aside
from riskbudget.kinds import PORTFOLIO
from riskbudget.path_prefix import public_path
from riskbudget.web.shared import outcomes as wording
from riskbudget.views.style import ANNUAL_FRACTIONS, FRACTIONS
from riskbudget.web.shared.rendering import page, static_file
from riskbudget.web.report import downloads
from riskbudget.web.report.page import render

router = APIRouter(include_in_schema=False)


@router.get("/")
def home() -> Response:
    return page(
        "home.html",
        job=None,
        statuses=wording.STATUSES,
        estimators=wording.ESTIMATORS,
        annual_fractions=ANNUAL_FRACTIONS,
        fractions=FRACTIONS,
    )


@router.get("/static/{name}")
def static(name: str) -> Response:
    return static_file(name)


@router.get("/v1/jobs/{job_id}/report")
async def report(request: Request, job_id: str, store: StoreDep, caller: Caller) -> Response:
    try:
        job = await run_in_threadpool(load_job, request, job_id, store, caller)
        if job.kind is not PORTFOLIO:
            return RedirectResponse(public_path(job.kind.report_path(job.id)))
        if job.record.status == "succeeded":
            return await aside(request, render, job)
        return await run_in_threadpool(render, job)
    except ApiError as error:
        if error.status_code != 404:
            raise
        return page("missing.html", 404)


@router.get("/v1/jobs/{job_id}/report/{name}")
async def download(request: Request, job: JobDep, name: str) -> Response:
    if name not in downloads.NAMES:
        raise ApiError(404, f"a report has {', '.join(downloads.NAMES)}")
    return await aside(request, downloads.download, job, name)
