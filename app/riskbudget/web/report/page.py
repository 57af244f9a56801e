"""A job, in whatever state, as a page."""

from __future__ import annotations

from fastapi import Response

from riskbudget.api.dependencies import LoadedJob
from riskbudget.errors import InputError
from riskbudget.model.problem import Problem
from riskbudget.schemas.jobs import Job
from riskbudget.schemas.problem import ProblemRequest
from riskbudget.web.shared import outcomes as wording
from riskbudget.views.style import ANNUAL_FRACTIONS, FRACTIONS, Units
from riskbudget.web.shared.rendering import page
from riskbudget.web.report.content import Report
from riskbudget.web.report.downloads import file_stem
from riskbudget.web.report.provenance import provenance
from riskbudget.views.solved import Solved


def render(loaded: LoadedJob) -> Response:
    """The problem is read only if the job has a result."""
    job = loaded.view()
    try:
        return report_page(job, (loaded.request(), loaded.problem()) if job.result else None)
    except InputError:  # accepted by an earlier release: the outcome and the downloads still open
        return report_page(job, None)


def report_page(job: Job, asked: tuple[ProblemRequest, Problem] | None) -> Response:
    state = wording.state_of(job)
    request = asked[0] if asked else None
    units = units_of(job, request)
    warnings = [*(job.source.warnings if job.source else []), *(job.result.warnings if job.result else job.warnings)]
    return page(
        "report.html",
        job=job,
        state=state,
        status=wording.STATUSES[state],
        sentence=wording.sentence(job, request),
        way_out=wording.WAYS_OUT.get(state),
        is_pending=state in ("queued", "running"),
        warnings=list(dict.fromkeys(warnings)),
        provenance=provenance(job, request),
        stem=file_stem(job.id, job.reference),
        units=units,
        report=Report(Solved(*asked, job.result, units)) if asked and job.result else None,
    )


def units_of(job: Job, request: ProblemRequest | None) -> Units:
    history = request.history if request else None
    if history is not None and (history.dates or history.periods_per_year):
        return Units(ANNUAL_FRACTIONS)
    stated = (job.metadata or {}).get("units")
    return Units(stated if stated in (ANNUAL_FRACTIONS, FRACTIONS) else None)
