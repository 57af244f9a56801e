"""Solves a problem, in a worker."""

from __future__ import annotations

from riskbudget.engine.solve import solve_request
from riskbudget.kinds.work import Answer, OnProgress
from riskbudget.schemas.jobs import JobFigures, JobRequest


def run(request: JobRequest, on_progress: OnProgress) -> Answer:
    result = solve_request(request, on_progress)
    figures = JobFigures(
        assets=len(request.assets),
        volatility=result.volatility,
        expected_return=result.expected_return,
        tracking_error=result.tracking_error,
        names_held=result.names_held,
    )
    return Answer(result, figures, result.outcome, result.diagnostics.stage_seconds)
