"""GET /, a job's report and its downloads."""

from __future__ import annotations

from fastapi import APIRouter, Request, Response

from riskbudget.api.dependencies import Caller, JobDep, StoreDep, load_job
from riskbudget.api.errors import ApiError
from riskbudget.api.pages import downloads, wording
from riskbudget.api.pages.rendering import page, static_file
from riskbudget.api.pages.report_page import ANNUAL_FRACTIONS, report_page

router = APIRouter(include_in_schema=False)


@router.get("/")
def home() -> Response:
    return page("home.html", job=None, statuses=wording.STATUSES, annual_fractions=ANNUAL_FRACTIONS)


@router.get("/static/{name}")
def static(name: str) -> Response:
    return static_file(name)


@router.get("/v1/jobs/{job_id}/report")
def report(request: Request, job_id: str, store: StoreDep, caller: Caller) -> Response:
    try:
        job = load_job(request, job_id, store, caller)
        return report_page(job.view(), job.request)
    except ApiError as error:
        if error.status_code != 404:
            raise
        return page("missing.html", 404)


@router.get("/v1/jobs/{job_id}/report/{name}")
def download(job: JobDep, name: str) -> Response:
    if name not in ("weights.csv", "budgets.csv", "result.json"):
        raise ApiError(404, "a report has weights.csv, budgets.csv and result.json")
    result = job.result()
    if result is None or (result.weights is None and name != "result.json"):
        raise ApiError(409, f"the job has no {name}: it is {result.outcome if result else job.record.status}")
    headers = {"Content-Disposition": f'attachment; filename="{name}"'}
    if name == "result.json":
        return Response(result.model_dump_json(), media_type="application/json", headers=headers)
    table = downloads.weights_csv if name == "weights.csv" else downloads.budgets_csv
    return Response(table(result), media_type="text/csv", headers=headers)
