"""A backtest's form, report and downloads. These block, and the heavy ones run in a side process."""

from __future__ import annotations

from typing import get_args

from fastapi import Response

from riskbudget.backtesting.tables import table_csv
from riskbudget.kinds import BACKTEST
from riskbudget.schemas.backtests import DEFAULT_WINDOW, Frequency, TableName
from riskbudget.web.backtest.content import BacktestReport
from riskbudget.web.shared.jobs import BYTE_ORDER_MARK, StoredJob, address_of, attachment, status_of, title_of
from riskbudget.web.shared.rendering import page


def form(job: StoredJob) -> Response:
    return page(
        "backtest/form.html",
        job=job.record,
        title=title_of(job.record),
        address=address_of(job.record),
        frequencies=get_args(Frequency),
        window=DEFAULT_WINDOW,
    )


def report(job: StoredJob) -> Response:
    view, result = job.view(), job.result_as(BACKTEST)
    return page(
        "backtest/report.html",
        job=view,
        status=status_of(job.record),
        is_pending=view.status in ("queued", "running"),
        report=result and BacktestReport(result),
        tables=get_args(TableName),
    )


def download(job: StoredJob, name: str) -> Response:
    headers = attachment(job.record, name)
    tables: dict[str, TableName] = {f"{table}.csv": table for table in get_args(TableName)}
    if name in tables and (result := job.result_as(BACKTEST)):
        return Response(BYTE_ORDER_MARK + table_csv(result, tables[name]), media_type="text/csv", headers=headers)
    return Response(job.stored_result(), media_type="application/json", headers=headers)
