"""A client of a riskbudget server."""

from __future__ import annotations

import json
import os
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from decimal import Decimal
from pathlib import Path
from typing import Any, Self, TypeVar, get_args
from urllib.parse import quote

import httpx

from riskbudget.backtesting.arguments import plain_backtest
from riskbudget.client.connection import Connection, Reply
from riskbudget.client_errors import JobFailedError, JobTimeoutError, UnavailableError
from riskbudget.errors import InputError, moved, refusal
from riskbudget.kinds import BACKTEST, KINDS, PORTFOLIO
from riskbudget.local_files import files_at, read_file
from riskbudget.market.files.source import File, Part
from riskbudget.model.measures import RiskMeasure
from riskbudget.model.outcome import Progress
from riskbudget.schemas.backtests import Backtest, BacktestResult
from riskbudget.schemas.batches import Batch
from riskbudget.schemas.codecs.frames import plain, plain_problem
from riskbudget.schemas.codecs.stored import to_json
from riskbudget.schemas.estimates import Estimates
from riskbudget.schemas.jobs import Job, JobList, JobSummary
from riskbudget.schemas.result import Result
from riskbudget.schemas.risk import RiskReport

Work = TypeVar("Work", bound=JobSummary | Batch)

_FIRST_POLL, _LONGEST_POLL = 0.05, 2.0
_LONG_POLL = 20  # seconds; under the idle limit of most proxies
_PATHS = {"batch": "/v1/batches"} | {kind.noun: kind.path for kind in KINDS.values()}


class Client:
    """Every call is safe to retry, and is retried with back-off while the server is unreachable or busy.

    `api_key` defaults to the variable RISKBUDGET_API_KEY. `request_timeout` is in seconds, for one request.
    """

    def __init__(
        self,
        url: str = "http://127.0.0.1:8000",
        *,
        api_key: str | None = None,
        retries: int = 8,
        request_timeout: float = 120,
    ) -> None:
        self._connection = Connection(url, api_key, retries, request_timeout)

    def solve(
        self,
        problem: Mapping[str, Any],
        *,
        timeout: float | None = None,
        idempotency_key: str | None = None,
        on_progress: Callable[[Progress], None] | None = None,
    ) -> Result:
        """Submit a problem and wait for its result, as `riskbudget.solve` does in-process. Ctrl-C cancels the job."""
        warnings: list[str] = []
        job = self._submit(Job, PORTFOLIO.path, _sendable(problem, warnings), idempotency_key)
        with self._cancelled_on_interrupt(job.id):
            result = self.wait(job.id, timeout=timeout, on_progress=on_progress)
        result.set_warnings(warnings, result.warning_messages)
        return result

    def submit(self, problem: Mapping[str, Any], *, idempotency_key: str | None = None) -> Job:
        """Queue a problem. Pass a key of your own to be safe across restarts of your program too."""
        warnings: list[str] = []
        job = self._submit(Job, PORTFOLIO.path, _sendable(problem, warnings), idempotency_key)
        job.set_warnings(warnings, job.warning_messages)
        return job

    def job(self, job_id: str) -> Job:
        return self._call(Job, "GET", _path("job", job_id))

    def jobs(self, **filters: Any) -> Iterator[JobSummary]:
        """Your jobs without their results, newest first. `filters` are those of `GET /v1/jobs`, such as `status`.

        Pages are fetched as they are needed.
        """
        query = {name: value for name, value in filters.items() if value is not None}
        while True:
            page = self._call(JobList, "GET", "/v1/jobs", params=query)
            yield from page.jobs
            if page.next_cursor is None:
                return
            query["cursor"] = page.next_cursor

    def wait(
        self, job_id: str, *, timeout: float | None = None, on_progress: Callable[[Progress], None] | None = None
    ) -> Result:
        job = self._until_ended(Job, "job", job_id, timeout, _reporter(on_progress))
        if job.result is None:
            raise _failure_of(job)
        return job.result

    def finish(self, job_id: str) -> Job:
        """End a running job as if its time had run out. `wait` then returns the best portfolio so far."""
        return self._call(Job, "POST", _path("job", job_id) + "/finish")

    def cancel(self, job_id: str) -> Job:
        """A job that has ended stays as it is, so read `status`."""
        return self._call(Job, "POST", _path("job", job_id) + "/cancel")

    def submit_batch(self, batch: Mapping[str, Any], *, idempotency_key: str | None = None) -> Batch:
        """Queue a job for each of `batch["problems"]`, over the risk model and the defaults in its other fields."""
        if not isinstance(batch, Mapping) or not isinstance(batch.get("problems"), list | tuple):
            raise refusal(
                "/problems", "not_an_object", "a batch is a dict with a risk model and a list called problems"
            )
        warnings: list[str] = []
        body = _sendable({name: value for name, value in batch.items() if name != "problems"}, warnings)
        body["problems"] = [_member(each, k, body["assets"], warnings) for k, each in enumerate(batch["problems"])]
        queued = self._submit(Batch, "/v1/batches", body, idempotency_key)
        queued.set_warnings(warnings, queued.warning_messages)
        return queued

    def batch(self, batch_id: str) -> Batch:
        return self._call(Batch, "GET", _path("batch", batch_id))

    def wait_batch(self, batch_id: str, *, timeout: float | None = None) -> Batch:
        """The batch, once every job in it has ended. `wait` gives each job's result."""
        return self._until_ended(Batch, "batch", batch_id, timeout, None)

    def cancel_batch(self, batch_id: str) -> Batch:
        return self._call(Batch, "POST", _path("batch", batch_id) + "/cancel")

    def backtest(
        self,
        problem: Mapping[str, Any],
        *,
        timeout: float | None = None,
        idempotency_key: str | None = None,
        on_progress: Callable[[Progress], None] | None = None,
        **options: Any,
    ) -> BacktestResult:
        """Submit a backtest and wait for its result. `options` are those of `riskbudget.backtest`. Ctrl-C cancels."""
        job = self.submit_backtest(problem, idempotency_key=idempotency_key, **options)
        with self._cancelled_on_interrupt(job.id):
            result = self.wait_backtest(job.id, timeout=timeout, on_progress=on_progress)
        result.set_warnings(result.warning_messages, job.warning_messages)
        return result

    def submit_backtest(
        self, problem: Mapping[str, Any], *, idempotency_key: str | None = None, **options: Any
    ) -> Backtest:
        """Queue a backtest. It is a job, so `job`, `finish` and `cancel` take its id."""
        warnings: list[str] = []
        body = _without_own_measure(plain_backtest(problem, options, warnings))
        job = self._submit(Backtest, BACKTEST.path, body, idempotency_key)
        job.set_warnings(warnings, job.warning_messages)
        return job

    def wait_backtest(
        self, job_id: str, *, timeout: float | None = None, on_progress: Callable[[Progress], None] | None = None
    ) -> BacktestResult:
        job = self._until_ended(Backtest, "backtest", job_id, timeout, _reporter(on_progress))
        if job.result is None:
            raise _failure_of(job)
        return job.result

    def risk(self, request: Mapping[str, Any]) -> RiskReport:
        """The risk of `request["weights"]`, split by asset, group and factor, as `riskbudget.risk` gives it."""
        warnings: list[str] = []
        report = self._call(RiskReport, "POST", "/v1/risk", to_json(_sendable(request, warnings)))
        report.set_warnings(warnings, report.warning_messages)
        return report

    def estimates(self, file: Any = None, **parts: Any) -> Estimates:
        """Have the server read files. `parts` are the other files and the options of `POST /v1/estimates`.

        A file is a path, a folder, bytes, or a list of those.
        """
        given = {name: value for name, value in {"file": file, **parts}.items() if value is not None}
        files = [
            (part, (name or part, data))
            for part in get_args(Part)
            if part in given
            for data, name in _files(given.pop(part), part)
        ]
        if not files:
            raise refusal("/file", "required", "pass a file, such as one of prices")
        options = {name: plain(value, (name,)) for name, value in given.items()}
        return self._call(Estimates, "POST", "/v1/estimates", files=files, data=options)

    def orders(
        self, job_id: str, *, prices: Any = None, holdings: Any, cash: float | Decimal | None = None, **options: Any
    ) -> Any:
        """The orders that take an account to a job's weights. `options` are the route's other fields.

        A JSON format comes back as dicts and lists, with `Decimal` for every fraction; any other as text.
        """
        given = {name: value for name, value in {"prices": prices, "cash": cash}.items() if value is not None}
        body = plain({**given, "holdings": holdings, **options}, ("orders",))
        reply = self._connection.request("POST", _path("job", job_id) + "/orders", to_json(body))
        if "json" in reply.headers.get("content-type", ""):
            return json.loads(reply.content, parse_float=Decimal)
        return reply.text

    def close(self) -> None:
        self._connection.http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @contextmanager
    def _cancelled_on_interrupt(self, job_id: str) -> Iterator[None]:
        try:
            yield
        except KeyboardInterrupt:
            with suppress(httpx.HTTPError):
                self._connection.http.post(_path("job", job_id) + "/cancel", timeout=2)
            raise

    def _call(self, model: type[Reply], method: str, path: str, body: bytes | None = None, **more: Any) -> Reply:
        return self._connection.parsed(model, self._connection.request(method, path, body, **more))

    def _submit(self, model: type[Work], path: str, body: dict[str, Any], key: str | None) -> Work:
        if key is not None and not (key.strip() == key != "" and key.isascii() and key.isprintable()):
            raise refusal("", "invalid_value", "idempotency_key must be printable ASCII, with no space at either end")
        return self._call(model, "POST", path, to_json(body), key=key or str(uuid.uuid4()))

    def _until_ended(
        self, model: type[Work], noun: str, id: str, timeout: float | None, report: Callable[[Work], None] | None
    ) -> Work:
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        pause = _FIRST_POLL
        while True:
            # The server holds the request until the work ends; the pauses matter where it cannot.
            held = int(max(0, min(1 if report else _LONG_POLL, deadline - time.monotonic())))
            asked = time.monotonic()
            try:
                work = self._call(model, "GET", _path(noun, id), held=held, deadline=deadline)
            except UnavailableError as error:
                raise UnavailableError(f"{error}; the {noun} {id} is kept", error.status, error.request_id) from None
            if work.status not in ("queued", "running"):
                return work
            if report:
                report(work)
            if time.monotonic() >= deadline:
                raise JobTimeoutError(f"the {noun} {id} is still {work.status} after {timeout:g} s", id)
            if time.monotonic() - asked < max(held, 1) - 0.1:
                time.sleep(max(0, min(pause, deadline - time.monotonic())))
                pause = min(2 * pause, _LONGEST_POLL)


def _path(noun: str, id: str) -> str:
    if not id.strip("."):
        raise refusal("", "required", "{noun}_id is empty; pass the id of a {noun}", noun=noun)
    return f"{_PATHS[noun]}/{quote(id, safe='')}"


def _sendable(problem: Mapping[str, Any], warnings: list[str]) -> dict[str, Any]:
    return _without_own_measure(plain_problem(problem, warnings))


def _without_own_measure(fields: dict[str, Any]) -> dict[str, Any]:
    if isinstance(fields.get("risk_measure"), RiskMeasure):
        raise refusal(
            "/risk_measure", "own_measure", "a measure of your own runs only in-process; use riskbudget.solve"
        )
    return fields


def _member(problem: Any, index: int, assets: list[str], warnings: list[str]) -> Any:
    """One problem of a batch, whose labels are matched with the batch's assets."""
    if not isinstance(problem, Mapping) or "assets" in problem:
        return plain(problem, ("problems", index))  # for the server to refuse
    try:
        fields = _sendable({"assets": assets, **problem}, warnings)
    except InputError as error:
        raise moved(error, lambda pointer: f"/problems/{index}{pointer}") from None
    del fields["assets"]
    return fields


def _files(given: Any, part: str) -> list[File]:
    if isinstance(given, bytes):
        return [(given, None)]
    if isinstance(given, str | os.PathLike):
        return [(read_file(path), path.name) for path in files_at(Path(given))]
    if isinstance(given, list | tuple):
        return [file for each in given for file in _files(each, part)]
    raise refusal(
        f"/{part}",
        "invalid_value",
        "{part} must be a path or bytes; a DataFrame can go straight into a problem",
        part=part,
    )


def _reporter(on_progress: Callable[[Progress], None] | None) -> Callable[[JobSummary], None] | None:
    if on_progress is None:
        return None
    return lambda job: on_progress(Progress(**job.progress.model_dump()) if job.progress else Progress(job.status, 0.0))


def _failure_of(job: JobSummary) -> Exception:
    if job.error is None:
        return JobFailedError(f"the job {job.id} was {job.status}", job.id, job.status)
    if job.error.code == "invalid_problem" and job.error.errors:
        return InputError(each.fault for each in job.error.errors)
    return JobFailedError(f"the job {job.id} failed: {job.error.message}", job.id, job.error.code)
