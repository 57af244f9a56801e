"""The job that finds one portfolio."""

from __future__ import annotations

from riskbudget.engine.solve import solve_request
from riskbudget.schemas.codecs.decode import decode
from riskbudget.schemas.jobs import JobFigures, JobRequest
from riskbudget.schemas.values import parse
from riskbudget_worker.work import Answer, Work


def run(body: bytes, work: Work) -> Answer:
    request = parse(JobRequest, decode(body).values)
    result = solve_request(request, work.report)
    figures = JobFigures(
        assets=len(request.assets),
        volatility=result.volatility,
        expected_return=result.expected_return,
        tracking_error=result.tracking_error,
        names_held=result.names_held,
    )
    return Answer(result.model_dump_json().encode(), figures, result.outcome, result.diagnostics.stage_seconds)
