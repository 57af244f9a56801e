"""RQ's forking worker, changed where its defaults lose or strand a job.

RQ takes a job from the queue and forks a process for it. That process only solves: the worker itself holds the lease
and stores the result, so it can wait out a Redis that is down. A worker runs only `task.solve`, whatever Redis says.
"""

from __future__ import annotations

import gc
import logging
import os
import signal
import time
from contextlib import suppress
from multiprocessing import Pipe
from typing import Any

import msgspec
from redis import RedisError
from rq import Queue, Worker, worker_registration
from rq.exceptions import DequeueTimeout
from rq.job import Job
from rq.serializers import JSONSerializer
from rq.utils import now
from rq.worker import WorkerStatus

from riskbudget.engine import warm_up
from riskbudget.jobs.records import JobRecord, NewerFormatError
from riskbudget.jobs.store import Store
from riskbudget.settings import Settings
from riskbudget_worker import task
from riskbudget_worker.attempt import Attempt, Died, Ending, Shutdown
from riskbudget_worker.orphans import die_with_parent

log = logging.getLogger(__name__)

_RETRY_SECONDS = 0.5


class SolverWorker(Worker):
    def __init__(self, store: Store, settings: Settings) -> None:
        super().__init__([store.queue], connection=store.redis, serializer=JSONSerializer)
        self._store, self._settings, self._shutdown_at = store, settings, Shutdown()
        self._beat_at = -float("inf")

    @property
    def dequeue_timeout(self) -> int:
        return 1

    @property
    def connection_timeout(self) -> int:
        return 5

    def execute_job(self, job: Job, queue: Queue) -> None:
        self._state = WorkerStatus.BUSY.value
        attempt = Attempt(self._store, self._settings, job.id, self._shutdown_at, self.heartbeat)
        try:
            if claimed := attempt.claim():
                record, self._body = claimed
                self._reader, self._writer = Pipe(duplex=False)
                self._parent = os.getpid()
                self.fork_work_horse(job, queue)
                self._writer.close()
                self._see_through(attempt, record)
        except NewerFormatError as error:  # it returns to the queue, for a newer worker
            log.error("job left alone: %s", error, extra={"job_id": job.id})
        finally:
            self._body, self._state = b"", WorkerStatus.IDLE.value

    def _see_through(self, attempt: Attempt, record: JobRecord) -> None:
        try:
            with self._reader:
                ending: Ending = attempt.watch(record, self.horse_pid, self._reader)
        finally:
            os.kill(self.horse_pid, signal.SIGKILL)  # by its id: just after the fork, its group is still ours
        if isinstance(ending, Died):
            return attempt.finish(ending, self._bury())
        try:
            attempt.finish(ending, "")
        finally:
            self._bury()

    def _bury(self) -> str:
        code = os.waitstatus_to_exitcode(self.wait_for_horse()[1] or 0)
        self._horse_pid = 0
        return (
            f"its process died of signal {-code} ({signal.strsignal(-code)})" if code < 0 else f"it exited with {code}"
        )

    def perform_job(self, job: Job, queue: Queue, execution: Any) -> bool:
        """In the forked process."""
        die_with_parent(self._parent)
        self._reader.close()
        task.solve(job.id, self._body, lambda message: self._writer.send_bytes(msgspec.msgpack.encode(message)))
        return True

    def get_current_executions(self, refresh: bool = False) -> list[Any]:
        """RQ would ask Redis for these, from the forked process."""
        return []

    def setup_work_horse_signals(self) -> None:
        """An init system signals every process of a service. The worker decides when this one stops."""
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)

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
                return Queue.dequeue_any(self.queues, timeout, self.connection, serializer=self.serializer)
            except DequeueTimeout:
                pass
            except RedisError:
                self._beat_at = -float("inf")
                time.sleep(_RETRY_SECONDS)
        return None

    def heartbeat(self, timeout: int | None = None, pipeline: Any = None) -> None:
        """A short life, and the whole registration each time, since it lapses during an outage."""
        lease = self._settings.lease_seconds
        if time.monotonic() - self._beat_at < lease / 5:
            return
        self._beat_at, self.last_heartbeat = time.monotonic(), now()
        pipe = self.connection.pipeline(transaction=False)
        pipe.hset(self.key, mapping=self.serialize() | {"state": self._state})
        pipe.pexpire(self.key, int(1000 * (lease + self.dequeue_timeout)))
        worker_registration.register(self, pipe)
        with suppress(RedisError):
            pipe.execute()

    def bootstrap(self, *_: Any, **__: Any) -> None:
        """Needs no Redis yet, and starts no thread for RQ's commands: a process with threads is unsafe to fork."""
        self.birth_date, self._state = now(), WorkerStatus.IDLE.value
        log.info("worker ready")

    def teardown(self) -> None:
        with suppress(RedisError):
            self.register_death()  # type: ignore[no-untyped-call]

    def _set_ip_address(self, connection: Any) -> None:
        self.ip_address = "unknown"

    def check_for_suspension(self, burst: bool) -> None:
        """`rq suspend` is for a whole Redis, which other services may share."""

    def run_maintenance_tasks(self) -> None:
        """Left to `jobs.recovery`. RQ's own takes locks that a killed process leaves behind for minutes."""


def run(settings: Settings) -> None:
    warm_up()
    gc.freeze()  # or the collector in each forked process would touch, and so copy, every page
    SolverWorker(Store(settings.redis_url or ""), settings).work()
