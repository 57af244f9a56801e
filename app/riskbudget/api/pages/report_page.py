"""A job, in whatever state, as a page."""

from __future__ import annotations

from collections.abc import Callable

from fastapi import Response

from riskbudget.api.pages import wording
from riskbudget.api.pages.figures import Units
from riskbudget.api.pages.rendering import page
from riskbudget.api.pages.report import Report
from riskbudget.errors import InputError
from riskbudget.schemas.build.problem import build_problem
from riskbudget.schemas.jobs import Job
from riskbudget.schemas.problem import ProblemRequest

ANNUAL_FRACTIONS = "annual fractions"  # as `metadata.units`, where the form records what it knows of its input


def report_page(job: Job, load_request: Callable[[], ProblemRequest]) -> Response:
    state = wording.state_of(job)
    return page(
        "report.html",
        job=job,
        state=state,
        status=wording.STATUSES[state],
        sentence=wording.sentence(job),
        way_out=wording.WAYS_OUT.get(state),
        is_pending=state in ("queued", "running"),
        warnings=job.result.warnings if job.result else job.warnings,
        report=_report(job, load_request),
    )


def _report(job: Job, load_request: Callable[[], ProblemRequest]) -> Report | None:
    if job.result is None:
        return None
    try:
        request = load_request()
        return Report(request, build_problem(request), job.result, _units(job, request))
    except InputError:  # accepted by an earlier release: the outcome and the downloads still open
        return None


def _units(job: Job, request: ProblemRequest) -> Units:
    history = request.history
    is_annual_history = history is not None and bool(history.dates or history.periods_per_year)
    return Units(is_annual_history or (job.metadata or {}).get("units") == ANNUAL_FRACTIONS)
