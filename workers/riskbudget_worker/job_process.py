"""The processes in which a worker runs jobs, so that a job can be stopped, and its crash harms nothing else.

Each is forked with the libraries loaded. A fork and its page faults take longer than a small solve, so a process that
has solved a job quickly and stayed small is kept for the next. One whose job has given way to another is kept too, with
that job loaded, for its next turn here. Any other ends with its job, and its memory is freed.
"""

from __future__ import annotations

import os
import signal
import time
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection

import psutil

from riskbudget.jobs import parts
from riskbudget.jobs.store import Store
from riskbudget.settings import MEGABYTE
from riskbudget_worker import task
from riskbudget_worker.messages import Assignment, Channel, Helped, Paused, Solved, StopFlag
from riskbudget_worker.orphans import die_with_parent

_QUICK_SECONDS = 0.5
_MOST_GROWTH = 64 * MEGABYTE
_MOST_KEPT_LOADED = 3


class JobProcess:
    def __init__(self, store: Store) -> None:
        self.stop_flag = StopFlag()
        self.pipe, far_end = Pipe()
        self.loaded_job_id: str | None = None
        self._exit_code: int | None = None
        worker = os.getpid()
        self.pid = os.fork()
        if self.pid == 0:
            try:
                self.pipe.close()
                _serve(store, far_end, self.stop_flag, worker)
                os._exit(0)
            finally:
                os._exit(1)
        far_end.close()

    @property
    def is_ready(self) -> bool:
        """Between jobs it says nothing, so a pipe that can be read has been closed by its death."""
        return self._exit_code is None and not self.pipe.poll()

    @property
    def resident_bytes(self) -> int:
        with suppress(psutil.Error):
            return int(psutil.Process(self.pid).memory_info().rss)
        return 0

    def assign(self, assignment: Assignment, body: bytes | None) -> None:
        self.stop_flag.set(assignment.job.finish_requested)
        with suppress(OSError):  # whoever watches the process finds that it has died
            self.pipe.send(assignment)
            if body is not None:
                self.pipe.send_bytes(body)

    def kill(self) -> None:
        if self._exit_code is None:
            os.kill(self.pid, signal.SIGKILL)

    def bury(self) -> str:
        """Ends it, and says how it died."""
        if self._exit_code is None:
            self.kill()
            self._exit_code = os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])
            self.pipe.close()
        if self._exit_code < 0:
            return f"its process died of signal {-self._exit_code} ({signal.strsignal(-self._exit_code)})"
        return f"it exited with {self._exit_code}"


class IdleProcesses:
    """A worker's processes between their turns. They only save time, so any of them may be ended."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._by_job: dict[str | None, JobProcess] = {}  # the oldest first; None is for one with no job loaded

    def take(self, job_id: str) -> JobProcess:
        process = self._by_job.pop(job_id, None) or self._by_job.pop(None, None)
        if process and process.is_ready:
            return process
        if process:
            process.bury()
        return JobProcess(self._store)

    def keep(self, process: JobProcess, loaded_job_id: str | None) -> None:
        self._end(loaded_job_id)
        process.loaded_job_id, self._by_job[loaded_job_id] = loaded_job_id, process
        for job_id in self._loaded_jobs()[:-_MOST_KEPT_LOADED]:
            self._end(job_id)

    def shrink_to(self, most_bytes: int) -> None:
        while (loaded := self._loaded_jobs()) and sum(self._by_job[i].resident_bytes for i in loaded) > most_bytes:
            self._end(loaded[0])

    def end_those_of_ended_jobs(self) -> None:
        for job_id in self._loaded_jobs():
            if parts.has_ended(self._store, job_id):
                self._end(job_id)

    def end_all(self) -> None:
        for job_id in list(self._by_job):
            self._end(job_id)

    def _loaded_jobs(self) -> list[str]:
        return [job_id for job_id in self._by_job if job_id]

    def _end(self, job_id: str | None) -> None:
        if process := self._by_job.pop(job_id, None):
            process.bury()


def _serve(store: Store, pipe: Connection, stop_flag: StopFlag, worker: int) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # an init system signals every process; the worker stops this one
        signal.signal(number, signal.SIG_IGN)
    die_with_parent(worker)
    this_process = psutil.Process()
    largest_size = psutil.Process(worker).memory_info().rss + _MOST_GROWTH
    loaded: task.Loaded = {}
    stays = True
    while stays:
        assignment = pipe.recv()
        started = time.monotonic()
        ending = task.solve(assignment, Channel(pipe, stop_flag), store, loaded)
        stays = isinstance(ending, Paused | Helped)
        if isinstance(ending, Solved):
            was_quick = time.monotonic() - started < _QUICK_SECONDS
            stays = ending.process_stays = was_quick and this_process.memory_info().rss < largest_size
        pipe.send(ending)
