"""One attempt at a job, seen from the worker: keep its lease, watch its process, and store how it ended."""

from __future__ import annotations

import logging
import math
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from multiprocessing.connection import Connection
from typing import TypeVar

import msgspec
import psutil
from redis import RedisError

from riskbudget.jobs import keys, transitions
from riskbudget.jobs.records import JobRecord
from riskbudget.jobs.recovery import renew_lease
from riskbudget.jobs.store import Store
from riskbudget.schemas.jobs import JobError
from riskbudget.settings import MEGABYTE, Settings
from riskbudget_worker.task import Failed, Message, Solved, Working

log = logging.getLogger(__name__)
T = TypeVar("T")

_LOOK_SECONDS = 0.05  # at the process's memory
_REDIS_SECONDS = 0.25  # between reports of progress and looks for a cancel, and between retries
_LAST_TRIES_SECONDS = 2
_MESSAGES = msgspec.msgpack.Decoder(Message)
_SOFTWARE = {
    "version": version("riskbudget"),
    "libraries": {name: version(name) for name in ("numpy", "scipy", "cvxpy", "osqp")},
}


class Died:
    """The job's process ended without a word."""


class Interrupted:
    """The job was cancelled or given to another worker, or this worker must stop."""


Ending = Solved | Failed | Died | Interrupted


class Shutdown:
    """When the running job must be given back."""

    deadline = math.inf


class Attempt:
    def __init__(
        self, store: Store, settings: Settings, job_id: str, shutdown: Shutdown, beat: Callable[[], None]
    ) -> None:
        self._store, self._settings, self._shutdown, self._beat = store, settings, shutdown, beat
        self.job_id, self._run = job_id, uuid.uuid4().hex
        self._renewed_at = time.monotonic()

    def claim(self) -> tuple[JobRecord, bytes] | None:
        """The job and its problem, unless it was cancelled or taken since it was queued."""
        lease = self._settings.lease_seconds
        job = self._insist(lambda: transitions.claim(self._store, self.job_id, self._run, lease, _SOFTWARE))
        if job is None:
            return None
        if (body := self._insist(lambda: self._store.problem(job))) is None:
            message = "the job's problem is no longer in Redis, which may be evicting keys; submit the job again"
            self.finish(Failed.of(JobError(code="internal_error", message=message)), "")
            return None
        return job, body

    def watch(self, job: JobRecord, pid: int, pipe: Connection) -> Ending:
        started = reported = time.monotonic()
        progress = None
        while True:
            if pipe.poll(_LOOK_SECONDS):
                try:
                    message = _MESSAGES.decode(pipe.recv_bytes())
                except (EOFError, OSError):
                    return Died()
                if not isinstance(message, Working):
                    return message
                progress = message.progress
                continue
            moment = time.monotonic()
            if error := self._breach(job, pid, moment - started):
                return Failed.of(error)
            if moment > self._shutdown.deadline:
                return Interrupted()
            if moment - reported >= _REDIS_SECONDS:
                if not self._report(progress):
                    return Interrupted()
                reported, progress = time.monotonic(), None

    def finish(self, ending: Ending, cause_of_death: str) -> None:
        store, job_id, run = self._store, self.job_id, self._run
        match ending:
            case Solved():
                self._insist(
                    lambda: transitions.succeed(store, job_id, ending.result, ending.outcome, ending.stage_seconds)
                )
            case Failed():
                self._insist(lambda: transitions.fail(store, job_id, run, JobError.model_validate_json(ending.error)))
            case _:
                crash = cause_of_death if isinstance(ending, Died) else None
                self._insist(lambda: transitions.requeue(store, job_id, run, crash))

    def _breach(self, job: JobRecord, pid: int, seconds: float) -> JobError | None:
        """Solvers keep to their time limit, but not inside one long call to C."""
        settings, time_limit = self._settings, job.audit.settings["time_limit"]
        if seconds > time_limit + settings.overrun_seconds:
            return JobError(
                code="overran",
                message=f"the job ran {settings.overrun_seconds:g} s past its time_limit of {time_limit:g} s and was "
                "stopped; raise solver.time_limit, or make the problem smaller",
            )
        with suppress(psutil.Error):
            if psutil.Process(pid).memory_info().rss > settings.job_memory_mb * MEGABYTE:
                return JobError(
                    code="memory_limit",
                    message=f"the job passed its memory cap of {settings.job_memory_mb} MB; use a factor_model or "
                    "fewer assets, budgets or chains, or ask the operator to raise RISKBUDGET_JOB_MEMORY_MB",
                )
        return None

    def _report(self, progress: bytes | None) -> bool:
        """Whether the job is still this attempt's. While Redis is down or full, it is taken to be."""
        with suppress(RedisError):
            job = self._store.job(self.job_id)
            if job is None or job.run != self._run:
                return False
            self._renew()
            if progress:
                self._store.redis.set(keys.progress(self.job_id), progress, ex=3600)
        return True

    def _renew(self) -> None:
        self._beat()
        if time.monotonic() - self._renewed_at >= self._settings.lease_seconds / 5:
            renew_lease(self._store, self.job_id, self._run, self._settings.lease_seconds)
            self._renewed_at = time.monotonic()

    def _insist(self, action: Callable[[], T]) -> T:
        """Waits out a Redis that is down or full, keeping what there is to store. Only a shutdown gives up."""
        warned = False
        while True:
            try:
                return action()
            except RedisError as error:
                if time.monotonic() > self._shutdown.deadline + _LAST_TRIES_SECONDS:
                    raise
                if not warned:
                    log.warning("holding the job until Redis takes it: %s", error, extra={"job_id": self.job_id})
                warned = True
            time.sleep(_REDIS_SECONDS)
            self._report(None)
