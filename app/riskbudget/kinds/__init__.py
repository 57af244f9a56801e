"""The kinds of job. The routes, the workers, the client and the pages read this table, and choose none by hand.

Each kind has a package here, under its name. Its `check.py` runs in the API, and its `run.py` in a worker.
"""

from __future__ import annotations

from riskbudget.kinds.kind import AnyKind, Kind
from riskbudget.schemas import backtests_example, examples
from riskbudget.schemas.backtests import Backtest, BacktestRequest, BacktestResult
from riskbudget.schemas.jobs import Job, JobKind, JobRequest
from riskbudget.schemas.result import Result

PORTFOLIO = Kind(
    name="portfolio",
    noun="job",
    summary="Check a problem and queue it. A 202 is a promise that the job will end and its result be kept.",
    request=JobRequest,
    reply=Job,
    result=Result,
    example=examples.PROBLEM,
)
BACKTEST = Kind(
    name="backtest",
    noun="backtest",
    summary="Check a backtest and queue it as a job, which `/v1/jobs` lists, finishes, cancels and deletes like any "
    "other.",
    request=BacktestRequest,
    reply=Backtest,
    result=BacktestResult,
    example=backtests_example.REQUEST_EXAMPLE,
)

KINDS: dict[JobKind, AnyKind] = {kind.name: kind for kind in (PORTFOLIO, BACKTEST)}
