"""The page that sets jobs side by side."""

from __future__ import annotations

from collections.abc import Sequence

from fastapi import Response

from riskbudget.errors import InputError
from riskbudget.kinds import BACKTEST
from riskbudget.schemas.codecs.decode import decode
from riskbudget.schemas.jobs import JobFacts
from riskbudget.schemas.values import parse
from riskbudget.views.style import Style
from riskbudget.web.compare.outcomes import Comparison, Run
from riskbudget.web.shared.jobs import StoredJob, address_of, status_of, title_of
from riskbudget.web.shared.rendering import page

MOST_COMPARED = 6


def render(jobs: Sequence[StoredJob], recent: Sequence[JobFacts], trouble: str | None) -> Response:
    """With fewer than two jobs, only the choice of which to compare."""
    try:
        compared = Comparison([_run(job) for job in jobs]) if len(jobs) > 1 else None
    except InputError as error:
        compared, trouble = None, f"The request of one of these jobs cannot be read: {error.errors[0].detail}."
    return page(
        "compare/page.html",
        comparison=compared,
        chosen=[job.record.id for job in jobs],
        choices=list({job.id: job for job in (*(job.record for job in jobs), *recent)}.values()),
        most=MOST_COMPARED,
        trouble=trouble,
        title_of=title_of,
        address_of=address_of,
        status_of=status_of,
    )


def _run(job: StoredJob) -> Run:
    request, view = parse(job.kind.request, decode(job.body()).values), job.view()
    return Run(job.record, request, Style.of(request, view.metadata), view.result, job.result_as(BACKTEST))
