"""From stored jobs to pages and files. These block, and the heavy ones run in a side process."""

from __future__ import annotations

from collections.abc import Sequence
from typing import get_args

from fastapi import Response

from riskbudget.api.dependencies import LoadedJob, not_found
from riskbudget.backtesting.tables import table_csv
from riskbudget.errors import InputError
from riskbudget.jobs.records import JobRecord
from riskbudget.schemas.backtests import DEFAULT_WINDOW, BacktestRequest, BacktestResult, Frequency, TableName
from riskbudget.schemas.codecs.decode import decode
from riskbudget.schemas.jobs import JobRequest
from riskbudget.schemas.values import parse
from riskbudget.web.compare.outcomes import Comparison, Run, address_of, status_of, title_of
from riskbudget.web.backtest.content import BacktestReport
from riskbudget.web.shared.rendering import page
from riskbudget.web.report.downloads import BYTE_ORDER_MARK, attachment, file_stem
from riskbudget.web.report.page import units_of

MOST_COMPARED = 6


def form(job: LoadedJob) -> Response:
    return page(
        "backtest/new.html",
        job=job.record,
        title=title_of(job.record),
        address=address_of(job.record),
        frequencies=get_args(Frequency),
        window=DEFAULT_WINDOW,
    )


def report(job: LoadedJob) -> Response:
    if job.record.kind != "backtest":
        raise not_found("backtest")
    result = _result(job)
    return page(
        "backtest.html",
        job=job.store.summaries([job.record])[0],
        status=status_of(job.record),
        is_pending=not job.record.ended,
        report=result and BacktestReport(result),
        tables=get_args(TableName),
    )


def download(job: LoadedJob, name: str) -> Response:
    headers = {"Content-Disposition": attachment(f"{file_stem(job.id, job.record.reference)}-{name}")}
    tables: dict[str, TableName] = {f"{table}.csv": table for table in get_args(TableName)}
    if name in tables and (result := _result(job)):
        return Response(BYTE_ORDER_MARK + table_csv(result, tables[name]), media_type="text/csv", headers=headers)
    return Response(job.stored_result(), media_type="application/json", headers=headers)


def comparison(jobs: Sequence[LoadedJob], recent: Sequence[JobRecord], trouble: str | None) -> Response:
    """With fewer than two jobs, only the choice of which to compare."""
    try:
        compared = Comparison([_run(job) for job in jobs]) if len(jobs) > 1 else None
    except InputError as error:
        compared, trouble = None, f"The request of one of these jobs cannot be read: {error.errors[0].detail}."
    return page(
        "compare.html",
        comparison=compared,
        chosen=[job.id for job in jobs],
        choices=list({job.id: job for job in (*(job.record for job in jobs), *recent)}.values()),
        most=MOST_COMPARED,
        trouble=trouble,
        title_of=title_of,
        address_of=address_of,
        status_of=status_of,
    )


def _result(job: LoadedJob) -> BacktestResult | None:
    stored = job.stored_result() if job.record.kind == "backtest" else None
    return None if stored is None else BacktestResult.model_validate_json(stored)


def _run(job: LoadedJob) -> Run:
    values, view = decode(job.body()).values, job.view()
    request = parse(BacktestRequest, values) if job.record.kind == "backtest" else parse(JobRequest, values)
    return Run(job.record, request, units_of(view, request), solved=view.result, backtest=_result(job))
