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
from riskbudget.web.form import page as form
from riskbudget.web.report import downloads
from riskbudget.web.report.page import render
from riskbudget.web.shared.rendering import page, static_file

router = APIRouter(include_in_schema=False)

_WITH_WEIGHTS = ("optimal", "feasible", "approximate")


@router.get("/")
def home() -> Response:
    return form.render()


@router.get("/static/{name:path}")
def static(name: str) -> Response:
    if (file := static_file(name)) is None:
        raise ApiError(404, "there is no such file")
    return file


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
        return page("shared/missing.html", 404)


@router.get("/v1/jobs/{job_id}/report/{name}")
async def download(request: Request, job: JobDep, name: str) -> Response:
    if name not in downloads.NAMES:
        raise ApiError(404, f"a report has {', '.join(downloads.NAMES)}")
    state = job.record.outcome or job.record.status
    if job.record.outcome is None or (state not in _WITH_WEIGHTS and name != "result.json"):
        raise ApiError(409, f"the job has no {name}: it is {state}")
    return await aside(request, downloads.download, job, name)
