"""RQ's worker, changed where its defaults lose or strand a job.

RQ takes a job from the queue, and a forked process solves it. The worker itself holds the lease and stores the result,
so it can wait out a Redis that is down. It runs only `task.solve`, whatever Redis says.
"""

from __future__ import annotations

import gc
import logging
import time
from contextlib import suppress
from functools import partial
from typing import Any

from redis import RedisError
from rq import Queue, Worker, worker_registration
from rq.exceptions import DequeueTimeout
from rq.job import Job
from rq.serializers import JSONSerializer
from rq.utils import now
from rq.worker import WorkerStatus

from riskbudget.engine.solve import warm_up
from riskbudget.jobs import fitness, parts
from riskbudget.jobs.queue import TROUBLE
from riskbudget.jobs.records import JobRecord, NewerFormatError
from riskbudget.jobs.store import Store
from riskbudget.kinds import KINDS
from riskbudget.settings import Settings
from riskbudget_worker.attempt import Attempt
from riskbudget_worker.job_process import JobProcess
from riskbudget_worker.messages import Assignment, Helped, Solved
from riskbudget_worker.watch import Died, Ending, GoOn, Interrupted, Shutdown, watch

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.5


class SolverWorker(Worker):
    def __init__(self, store: Store, settings: Settings) -> None:
        super().__init__([store.queue], connection=store.redis, serializer=JSONSerializer)
        self._store, self._settings, self._shutdown_at = store, settings, Shutdown()
        self._beat_at = -float("inf")
        self._trouble = ""
        self._process: JobProcess | None = None
        self._helped_in_vain: set[str] = set()

    @property
    def dequeue_timeout(self) -> int:
        return 1

    @property
    def connection_timeout(self) -> int:
        return 5

    def execute_job(self, job: Job, queue: Queue) -> None:
        attempt = Attempt(self._store, self._settings, job.id, self._shutdown_at, self)
        try:
            if claimed := attempt.claim():
                self._see_through(attempt, *claimed)
        except NewerFormatError as error:  # it returns to the queue, for a newer worker
            log.error("job left alone: %s", error, extra={"job_id": job.id})

    def _see_through(self, attempt: Attempt, record: JobRecord, body: bytes) -> None:
        process, stays = self._ready_process(), False
        try:
            process.assign(Assignment(record.id, record.kind), body)
            ending = self._watch(record, process, partial(attempt.go_on, finish_flag=process.finish_flag))
            stays = isinstance(ending, Solved) and ending.process_stays
            if not stays:
                process.kill()
            attempt.end(ending, process.bury() if isinstance(ending, Died) else "")
        finally:
            if not stays:  # last, since a client may be waiting for the ending
                process.bury()

    def _help(self) -> None:
        """Work on the spare parts of another worker's job, until none is left or a job is queued."""
        shared = parts.jobs_with_spare_parts(self._store)
        self._helped_in_vain &= set(shared)
        job_id = next((job_id for job_id in shared if job_id not in self._helped_in_vain), None)
        record = self._store.job(job_id) if job_id else None
        if record is None or (body := self._store.problem(record)) is None:
            return
        log.info("helping with a job", extra={"job_id": record.id})
        process = self._ready_process()
        try:
            process.assign(Assignment(record.id, record.kind, as_helper=True), body)
            ending = self._watch(record, process, lambda _: self._is_free_to_help(record.id))
        finally:
            process.bury()
        if not isinstance(ending, Helped | Interrupted):
            self._helped_in_vain.add(record.id)

    def _is_free_to_help(self, job_id: str) -> bool:
        self.heartbeat()
        job = self._store.job(job_id)
        is_wanted = job is not None and job.status == "running"
        return is_wanted and not self._stop_requested and self._store.queue.count == 0

    def _ready_process(self) -> JobProcess:
        if self._process and not self._process.is_ready:
            self._process.bury()
            self._process = None
        self._process = self._process or JobProcess(self._store)
        return self._process

    def _watch(self, record: JobRecord, process: JobProcess, go_on: GoOn) -> Ending:
        self._state = WorkerStatus.BUSY.value
        try:
            return watch(record, process.pid, process.pipe, go_on, self._settings, self._shutdown_at)
        finally:
            self._state = WorkerStatus.IDLE.value

    def request_stop(self, signum: int, frame: Any) -> None:
        """Only a flag: RQ's handler writes to Redis and raises, at whatever point the signal arrives."""
        self._stop_requested = True
        deadline = time.monotonic() + self._settings.shutdown_grace_seconds
        self._shutdown_at.deadline = min(self._shutdown_at.deadline, deadline)

    def dequeue_job_and_maintain_ttl(
        self, timeout: int | None, max_idle_time: int | None = None
    ) -> tuple[Job, Queue] | None:
        """RQ's own waits up to a minute after an outage, and quits on a full Redis."""
        while not self._stop_requested:
            self.heartbeat()
            try:
                taken = self._dequeue_or_help(timeout)
            except RedisError as error:
                if fitness.explain(error) != self._trouble:
                    log.error("cannot take a job from the queue: %s", error)
                self.note_trouble(error)
                time.sleep(_RETRY_SECONDS)
                continue
            self.note_trouble(None)
            if taken:
                return taken
        return None

    def _dequeue_or_help(self, timeout: int | None) -> tuple[Job, Queue] | None:
        if self._trouble:
            timeout = None  # does not block, so that the end of the trouble is known at once
        with suppress(DequeueTimeout):
            return Queue.dequeue_any(self.queues, timeout, self.connection, serializer=self.serializer)
        with suppress(NewerFormatError):
            self._help()
        return None

    def note_trouble(self, error: RedisError | None) -> None:
        """`/readyz` reads it from the worker's registration, which is renewed at once."""
        trouble = "" if error is None else fitness.explain(error)
        if trouble or self._trouble:
            self._trouble, self._beat_at = trouble, -float("inf")
            self.heartbeat()

    def heartbeat(self, timeout: int | None = None, pipeline: Any = None) -> None:
        """A short life, and the whole registration each time, since it lapses during an outage."""
        lease = self._settings.lease_seconds
        if time.monotonic() - self._beat_at < lease / 5:
            return
        self._beat_at, self.last_heartbeat = time.monotonic(), now()
        pipe = self.connection.pipeline(transaction=False)
        pipe.hset(self.key, mapping=self.serialize() | {"state": self._state, TROUBLE: self._trouble})
        pipe.pexpire(self.key, int(1000 * (lease + self.dequeue_timeout)))
        worker_registration.register(self, pipe)
        with suppress(RedisError):
            pipe.execute()

    def bootstrap(self, *_: Any, **__: Any) -> None:
        """Needs no Redis yet, and starts no thread for RQ's commands: a process with threads is unsafe to fork."""
        self.birth_date, self._state = now(), WorkerStatus.IDLE.value
        log.info("worker ready")

    def teardown(self) -> None:
        if self._process:
            self._process.bury()
        with suppress(RedisError):
            self.register_death()  # type: ignore[no-untyped-call]

    def _set_ip_address(self, connection: Any) -> None:
        self.ip_address = "unknown"

    def check_for_suspension(self, burst: bool) -> None:
        """`rq suspend` is for a whole Redis, which other services may share."""

    def run_maintenance_tasks(self) -> None:
        """Left to `jobs.recovery`. RQ's own takes locks that a killed process leaves behind for minutes."""


def run(settings: Settings) -> None:
    for kind in KINDS.values():
        kind.load_runner()
    warm_up()
    gc.freeze()  # or the collector in each forked process would touch, and so copy, every page
    SolverWorker(Store(settings.redis_url or ""), settings).work()
