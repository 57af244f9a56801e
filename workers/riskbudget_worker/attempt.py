"""One turn of a job, seen from the worker: claim it, keep its lease, and store how it ended."""

from __future__ import annotations

import logging
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from typing import Protocol, TypeVar

import msgspec
from redis import RedisError

from riskbudget.jobs import keys, transitions
from riskbudget.jobs.records import JobRecord
from riskbudget.jobs.recovery import renew_lease
from riskbudget.jobs.store import Store
from riskbudget.model.outcome import Progress
from riskbudget.schemas.jobs import JobError
from riskbudget.settings import Settings
from riskbudget_worker.messages import Failed, Paused, Solved, StopFlag
from riskbudget_worker.watch import REDIS_SECONDS, Died, Ending, PartDropped, Shutdown

log = logging.getLogger(__name__)
T = TypeVar("T")

_LAST_TRIES_SECONDS = 2
_PROGRESS_KEPT_SECONDS = 3600
_SOFTWARE = {
    "version": version("riskbudget"),
    "libraries": {name: version(name) for name in ("numpy", "scipy", "cvxpy", "osqp")},
}


class Registration(Protocol):
    """How a worker tells the service that it is alive, and what holds it up."""

    def heartbeat(self) -> None: ...

    def note_trouble(self, error: RedisError | None) -> None: ...


class Attempt:
    def __init__(self, store: Store, settings: Settings, job_id: str, shutdown: Shutdown, worker: Registration) -> None:
        self._store, self._settings, self._shutdown, self._worker = store, settings, shutdown, worker
        self.job_id, self._run = job_id, uuid.uuid4().hex
        self._renewed_at = time.monotonic()

    def claim(self) -> JobRecord | None:
        """The job, unless it was cancelled or taken since it was queued."""
        lease = self._settings.lease_seconds
        return self._insist(lambda: transitions.claim(self._store, self.job_id, self._run, lease, _SOFTWARE))

    def read_body(self, job: JobRecord) -> bytes | None:
        """If there is none, the job has failed."""
        if (body := self._insist(lambda: self._store.problem(job))) is None:
            message = "the job's problem is no longer in Redis, which may be evicting keys; submit the job again"
            self.end(Failed(JobError(code="internal_error", message=message)), "")
        return body

    def go_on(self, progress: Progress | None = None, stop_flag: StopFlag | None = None) -> bool:
        """Whether the job is still this attempt's. While Redis is down or full, it is taken to be."""
        with suppress(RedisError):
            job = self._store.job(self.job_id)
            if job is None or job.run != self._run:
                return False
            if job.finish_requested and stop_flag:
                stop_flag.set()
            self._renew()
            if progress:
                self._store.redis.set(keys.progress(self.job_id), _as_json(progress), ex=_PROGRESS_KEPT_SECONDS)
        return True

    def end(self, ending: Ending, cause_of_death: str) -> None:
        store, job_id, run = self._store, self.job_id, self._run
        match ending:
            case Solved():
                self._insist(lambda: transitions.succeed(store, job_id, ending.success))
            case Paused():
                turn = transitions.Turn(ending.seconds, ending.keeps_place, _as_json(ending.progress))
                self._insist(lambda: transitions.pause(store, job_id, run, turn))
            case Failed():
                self._insist(lambda: transitions.fail(store, job_id, run, ending.error))
            case PartDropped():
                self._insist(lambda: transitions.pause(store, job_id, run, None))
            case _:
                crash = cause_of_death if isinstance(ending, Died) else None
                self._insist(lambda: transitions.requeue(store, job_id, run, crash))

    def _renew(self) -> None:
        self._worker.heartbeat()
        if time.monotonic() - self._renewed_at >= self._settings.lease_seconds / 5:
            renew_lease(self._store, self.job_id, self._run, self._settings.lease_seconds)
            self._renewed_at = time.monotonic()

    def _insist(self, action: Callable[[], T]) -> T:
        """Waits out a Redis that is down or refuses, keeping what there is to store. Only a shutdown gives up."""
        warned = False
        while True:
            try:
                done = action()
            except RedisError as error:
                if time.monotonic() > self._shutdown.deadline + _LAST_TRIES_SECONDS:
                    raise
                if not warned:
                    log.warning("holding the job until Redis takes it: %s", error, extra={"job_id": self.job_id})
                warned = True
                self._worker.note_trouble(error)
            else:
                self._worker.note_trouble(None)
                return done
            time.sleep(REDIS_SECONDS)
            self.go_on()


def _as_json(progress: Progress) -> bytes:
    return msgspec.json.encode(progress, enc_hook=float)
