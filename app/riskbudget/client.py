"""A client of a riskbudget server."""

from __future__ import annotations

import json
import os
import random
import time
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any, Self, TypeVar
from urllib.parse import quote

import httpx
from pydantic import BaseModel, ValidationError

from riskbudget.client_errors import (
    AuthenticationError,
    JobFailedError,
    JobTimeoutError,
    NotFoundError,
    ServiceError,
    UnavailableError,
)
from riskbudget.errors import Fault, InputError, RiskBudgetError
from riskbudget.model.measures import RiskMeasure
from riskbudget.model.outcome import Progress
from riskbudget.schemas.codecs.frames import plain, plain_problem
from riskbudget.schemas.codecs.stored import to_json
from riskbudget.schemas.jobs import Job
from riskbudget.schemas.result import Result

Reply = TypeVar("Reply", bound=BaseModel)

_RETRIED = (408, 429, 502, 503, 504)
_ERRORS = {401: AuthenticationError, 403: AuthenticationError, 404: NotFoundError, 410: NotFoundError}
_FIRST_PAUSE, _LONGEST_PAUSE = 0.25, 8.0  # seconds, between retries
_LONGEST_ASKED_PAUSE = 60.0
_FIRST_POLL, _LONGEST_POLL = 0.05, 2.0
_LONG_POLL = 20  # seconds; under the idle limit of most proxies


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
        key = (os.environ.get("RISKBUDGET_API_KEY", "") if api_key is None else api_key).strip()
        if not (key.isascii() and key.isprintable()):
            raise InputError.at("", "the API key holds a character that a header cannot carry; check it")
        try:
            address = httpx.URL(url)
        except httpx.InvalidURL:
            address = httpx.URL()
        if address.scheme not in ("http", "https") or not address.host:
            raise InputError.at("", "the server's URL must look like http://127.0.0.1:8000")
        self._shown = f"{address.scheme}://{address.netloc.decode()}"  # without any password
        self._retries, self._request_timeout = retries, request_timeout
        self._http = httpx.Client(base_url=address, headers={"Authorization": f"Bearer {key}"} if key else {})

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
        job = self._submit(plain_problem(problem, warnings), idempotency_key)
        try:
            result = self.wait(job.id, timeout=timeout, on_progress=on_progress)
        except KeyboardInterrupt:
            with suppress(httpx.HTTPError):
                self._http.post(_job_path(job.id) + "/cancel", timeout=2)
            raise
        result.warnings[:0] = warnings
        return result

    def submit(self, problem: Mapping[str, Any], *, idempotency_key: str | None = None) -> Job:
        """Queue a problem. Pass a key of your own to be safe across restarts of your program too."""
        warnings: list[str] = []
        job = self._submit(plain_problem(problem, warnings), idempotency_key)
        job.warnings[:0] = warnings
        return job

    def job(self, job_id: str) -> Job:
        return self._parsed(Job, self._request("GET", _job_path(job_id)))

    def wait(
        self, job_id: str, *, timeout: float | None = None, on_progress: Callable[[Progress], None] | None = None
    ) -> Result:
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        pause = _FIRST_POLL
        while True:
            # The server holds the request until the job ends; the pauses matter where it cannot.
            held = int(max(0, min(1 if on_progress else _LONG_POLL, deadline - time.monotonic())))
            asked = time.monotonic()
            try:
                reply = self._request("GET", _job_path(job_id), held=held, deadline=deadline)
            except UnavailableError as error:
                raise UnavailableError(f"{error}; the job {job_id} is kept", error.status, error.request_id) from None
            job = self._parsed(Job, reply)
            if job.status not in ("queued", "running"):
                return _result_of(job)
            if on_progress:
                on_progress(Progress(**job.progress.model_dump()) if job.progress else Progress(job.status, 0.0))
            if time.monotonic() >= deadline:
                raise JobTimeoutError(f"the job {job_id} is still {job.status} after {timeout:g} s", job_id)
            if time.monotonic() - asked < max(held, 1) - 0.1:
                time.sleep(max(0, min(pause, deadline - time.monotonic())))
                pause = min(2 * pause, _LONGEST_POLL)

    def cancel(self, job_id: str) -> Job:
        """A job that has ended stays as it is, so read `status`."""
        return self._parsed(Job, self._request("POST", _job_path(job_id) + "/cancel"))

    def orders(self, job_id: str, *, prices: Any, holdings: Any, cash: float | Decimal, **options: Any) -> Any:
        """The orders that take an account to a job's weights. `options` are the route's other fields.

        A JSON format comes back as dicts and lists, with `Decimal` for every fraction; any other as text.
        """
        body = plain({"prices": prices, "holdings": holdings, "cash": cash, **options}, ("orders",))
        reply = self._request("POST", _job_path(job_id) + "/orders", to_json(body))
        if "json" in reply.headers.get("content-type", ""):
            return json.loads(reply.content, parse_float=Decimal)
        return reply.text

    def close(self) -> None:
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _submit(self, problem: dict[str, Any], key: str | None) -> Job:
        if isinstance(problem.get("risk_measure"), RiskMeasure):
            raise InputError.at("/risk_measure", "a measure of your own runs only in-process; use riskbudget.solve")
        if key is not None and not (key.strip() == key != "" and key.isascii() and key.isprintable()):
            raise InputError.at("", "idempotency_key must be printable ASCII, with no space at either end")
        return self._parsed(Job, self._request("POST", "/v1/jobs", to_json(problem), key or str(uuid.uuid4())))

    def _request(
        self,
        method: str,
        path: str,
        body: bytes | None = None,
        key: str | None = None,
        held: int = 0,
        deadline: float = float("inf"),
    ) -> httpx.Response:
        given = {"Content-Type": body and "application/json", "Idempotency-Key": key, "Prefer": held and f"wait={held}"}
        headers = {name: str(value) for name, value in given.items() if value}
        attempt = 0
        while True:
            pause = min(_FIRST_PAUSE * 2 ** min(attempt, 10), _LONGEST_PAUSE) * random.uniform(1, 1.5)
            try:
                reply = self._http.request(
                    method, path, content=body, headers=headers, timeout=self._request_timeout + held
                )
            except httpx.RequestError as cause:
                reason = str(cause) or type(cause).__name__
                error: RiskBudgetError = UnavailableError(f"no reply from {self._shown} ({reason}); is it running?")
            else:
                if reply.is_success:
                    return reply
                error = _error_of(reply)
                if reply.status_code not in _RETRIED:
                    raise error
                with suppress(ValueError):
                    pause = max(pause, min(float(reply.headers.get("retry-after", 0)), _LONGEST_ASKED_PAUSE))
            if (attempt := attempt + 1) > self._retries or time.monotonic() >= deadline:
                raise error
            time.sleep(max(0, min(pause, deadline - time.monotonic())))

    def _parsed(self, model: type[Reply], reply: httpx.Response) -> Reply:
        try:
            return model.model_validate_json(reply.content)
        except ValidationError:
            message = f"{self._shown} did not reply as this version of riskbudget expects; check the URL, or upgrade"
            raise ServiceError(message, reply.status_code) from None


def _job_path(job_id: str) -> str:
    if not job_id.strip("."):
        raise InputError.at("", "job_id is empty; pass the id of a job")
    return "/v1/jobs/" + quote(job_id, safe="")


def _result_of(job: Job) -> Result:
    if job.result is not None:
        return job.result
    if job.error is None:
        raise JobFailedError(f"the job {job.id} was {job.status}", job.id, job.status)
    if job.error.code == "invalid_problem" and job.error.errors:
        raise InputError(Fault(fault.pointer, fault.detail) for fault in job.error.errors)
    raise JobFailedError(f"the job {job.id} failed: {job.error.message}", job.id, job.error.code)


def _error_of(reply: httpx.Response) -> RiskBudgetError:
    status, detail = reply.status_code, reply.reason_phrase
    with suppress(ValueError, LookupError, TypeError):  # a proxy's error page is not ours
        problem = reply.json()
        detail = problem["detail"]
        if status in (413, 422):
            return InputError(Fault(fault["pointer"], fault["detail"]) for fault in problem["errors"])
    kind = UnavailableError if status in _RETRIED else _ERRORS.get(status, ServiceError)
    return kind(f"the server answered {status}: {detail}", status, reply.headers.get("x-request-id"))
