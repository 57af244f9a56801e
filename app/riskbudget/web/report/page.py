"""A job, in whatever state, as a page."""

from __future__ import annotations

from fastapi import Response

from riskbudget.errors import InputError
from riskbudget.model.problem import Problem
from riskbudget.schemas.jobs import Job
from riskbudget.schemas.problem import ProblemRequest
from riskbudget.views.solved import Solved
from riskbudget.views.style import Style
from riskbudget.web.report import verdict
from riskbudget.web.report.content import Report
from riskbudget.web.report.provenance import provenance
from riskbudget.web.shared.jobs import STATUSES, StoredJob, file_stem
from riskbudget.web.shared.rendering import page


def render(loaded: StoredJob) -> Response:
    """The problem is read only if the job has a result."""
    job = loaded.view()
    try:
        return report_page(job, (loaded.request(), loaded.problem()) if job.result else None)
    except InputError:  # accepted by an earlier release: the outcome and the downloads still open
        return report_page(job, None)


def report_page(job: Job, asked: tuple[ProblemRequest, Problem] | None) -> Response:
    state = verdict.state_of(job)
    request = asked[0] if asked else None
    style = Style.of(request, job.metadata)
    warnings = [*(job.source.warning_messages if job.source else []), *(job.result or job).warning_messages]
    return page(
        "report/page.html",
        job=job,
        state=state,
        status=STATUSES[state],
        sentence=verdict.sentence(job, request),
        way_out=verdict.WAYS_OUT.get(state),
        is_pending=state in ("queued", "running"),
        warnings=list(dict.fromkeys(warnings)),
        provenance=provenance(job, request),
        stem=file_stem(job),
        style=style,
        report=Report(Solved.of(*asked, job.result, style)) if asked and job.result else None,
    )
