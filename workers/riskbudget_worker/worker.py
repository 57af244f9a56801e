"""RQ's worker, changed where its defaults lose or strand a job.

RQ takes a job from the queue, and a forked process solves it. The worker itself holds the lease and stores the result,
so it can wait out a Redis that is down. It runs only `task.solve`, whatever Redis says.
"""

from __future__ import annotations

import gc
import logging
import random
import time
from collections.abc import Callable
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
from riskbudget_worker.job_process import IdleProcesses, JobProcess
from riskbudget_worker.messages import Assignment, Helped, Paused, Solved
from riskbudget_worker.watch import Died, Ending, GoOn, Interrupted, Shutdown, Watch

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.5
# How long an idle worker waits on the queue before it looks for a job to help with.
_DEQUEUE_SECONDS, _DEQUEUE_SECONDS_WHILE_SHARED = 0.25, 0.05


class SolverWorker(Worker):
    def __init__(self, store: Store, settings: Settings) -> None:
        super().__init__([store.queue], connection=store.redis, serializer=JSONSerializer)
        self._store, self._settings, self._shutdown_at = store, settings, Shutdown()
        self._beat_at = -float("inf")
        self._trouble = ""
        self._idle = IdleProcesses(store)
        self._dequeue_seconds: float | None = _DEQUEUE_SECONDS  # None does not wait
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
            if record := attempt.claim():
                self._see_through(attempt, record)
        except NewerFormatError as error:  # it returns to the queue, for a newer worker
            log.error("job left alone: %s", error, extra={"job_id": job.id})

    def _see_through(self, attempt: Attempt, record: JobRecord) -> None:
        process, ending = self._idle.take(record.id), None
        try:
            if _assign(process, Assignment(record), attempt.read_body):
                ending = self._watch(record, process, partial(attempt.go_on, stop_flag=process.stop_flag))
                if not _lives_on(ending):
                    process.kill()
                attempt.end(ending, process.bury() if isinstance(ending, Died) else "")
        finally:
            self._put_away(process, record, ending)  # last, since a client may be waiting for the ending

    def _help(self) -> None:
        """Works on the parts that another worker's job has on offer, for a turn or until a job is queued."""
        shared = parts.shared_jobs(self._store)
        self._helped_in_vain &= set(shared)
        self._dequeue_seconds = _DEQUEUE_SECONDS_WHILE_SHARED if shared else _DEQUEUE_SECONDS
        wanted = [job_id for job_id, has_spare in shared.items() if has_spare and job_id not in self._helped_in_vain]
        if (record := self._one_of(wanted)) is None:
            return
        process, ending = self._idle.take(record.id), None
        if process.loaded_job_id != record.id:
            log.info("helping with a job", extra={"job_id": record.id})
        try:
            if _assign(process, Assignment(record, as_helper=True), self._store.problem):
                ending = self._watch(record, process, lambda _: self._may_go_on_helping(record.id, process))
        finally:
            self._put_away(process, record, ending)
        if isinstance(ending, Helped | Interrupted):
            self._dequeue_seconds = None
        else:
            self._helped_in_vain.add(record.id)

    def _one_of(self, job_ids: list[str]) -> JobRecord | None:
        """Each key has the same chance of a helper, however many jobs it has."""
        jobs = filter(None, map(self._store.job, random.sample(job_ids, len(job_ids))))
        by_owner = {job.owner: job for job in jobs if not job.finish_requested}
        return random.choice(list(by_owner.values())) if by_owner else None

    def _may_go_on_helping(self, job_id: str, process: JobProcess) -> bool:
        """A helper that is told to leave has until the next look to do so in good order."""
        self.heartbeat()
        if process.stop_flag.is_set:
            return False
        job = self._store.job(job_id)
        is_wanted = job is not None and job.status == "running" and not job.finish_requested
        process.stop_flag.set(not is_wanted or self._stop_requested or self._store.queue.count > 0)
        return True

    def _watch(self, record: JobRecord, process: JobProcess, go_on: GoOn) -> Ending:
        self._state = WorkerStatus.BUSY.value
        try:
            watch = Watch(self._store, self._settings, record, process, self._idle)
            return watch.until_it_ends(go_on, self._shutdown_at)
        finally:
            self._state = WorkerStatus.IDLE.value

    def _put_away(self, process: JobProcess, record: JobRecord, ending: Ending | None) -> None:
        if ending and _lives_on(ending):
            self._idle.keep(process, None if isinstance(ending, Solved) else record.id)
        else:
            process.bury()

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
                taken = self._dequeue_or_help()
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

    def _dequeue_or_help(self) -> tuple[Job, Queue] | None:
        seconds: Any = None if self._trouble else self._dequeue_seconds  # so that the end of a trouble is known at once
        with suppress(DequeueTimeout):
            if taken := Queue.dequeue_any(self.queues, seconds, self.connection, serializer=self.serializer):
                return taken
        self._idle.end_those_of_ended_jobs()
        if not self._trouble:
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
        self._idle.end_all()
        with suppress(RedisError):
            self.register_death()  # type: ignore[no-untyped-call]

    def _set_ip_address(self, connection: Any) -> None:
        self.ip_address = "unknown"

    def check_for_suspension(self, burst: bool) -> None:
        """`rq suspend` is for a whole Redis, which other services may share."""

    def run_maintenance_tasks(self) -> None:
        """Left to `jobs.recovery`. RQ's own takes locks that a killed process leaves behind for minutes."""


def _assign(process: JobProcess, assignment: Assignment, read_body: Callable[[JobRecord], bytes | None]) -> bool:
    """False if the job has no body any more."""
    body = None
    if process.loaded_job_id != assignment.job.id and (body := read_body(assignment.job)) is None:
        return False
    process.assign(assignment, body)
    return True


def _lives_on(ending: Ending) -> bool:
    return isinstance(ending, Paused | Helped) or (isinstance(ending, Solved) and ending.process_stays)


def run(settings: Settings) -> None:
    for kind in KINDS.values():
        kind.load_runner()
    warm_up()
    gc.freeze()  # or the collector in each forked process would touch, and so copy, every page
    SolverWorker(Store(settings.redis_url or ""), settings).work()
