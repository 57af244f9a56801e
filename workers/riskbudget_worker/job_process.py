"""The process in which a worker runs jobs, so that a job can be stopped, and its crash harms nothing else.

It is forked with the libraries loaded. A fork and its page faults take longer than a small solve, so a process that
has solved a job quickly and stayed small is kept for the next. After any other job it ends, and its memory is freed.
"""

from __future__ import annotations

import os
import signal
import time
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection

import msgspec
import psutil

from riskbudget.jobs.store import Store
from riskbudget.settings import MEGABYTE
from riskbudget_worker import task
from riskbudget_worker.messages import Assignment, FinishFlag, Message, Solved
from riskbudget_worker.orphans import die_with_parent
from riskbudget_worker.work import HelpersWork, Work

_QUICK_SECONDS = 0.5
_MOST_GROWTH = 64 * MEGABYTE


class JobProcess:
    def __init__(self, store: Store) -> None:
        self.finish_flag = FinishFlag()
        self.pipe, far_end = Pipe()
        self._exit_code: int | None = None
        worker = os.getpid()
        self.pid = os.fork()
        if self.pid == 0:
            try:
                self.pipe.close()
                _serve(store, far_end, self.finish_flag, worker)
                os._exit(0)
            finally:
                os._exit(1)
        far_end.close()

    @property
    def is_ready(self) -> bool:
        """Between jobs it says nothing, so a pipe that can be read has been closed by its death."""
        return self._exit_code is None and not self.pipe.poll()

    def assign(self, assignment: Assignment, body: bytes) -> None:
        self.finish_flag.clear()
        with suppress(OSError):  # whoever watches the process finds that it has died
            self.pipe.send_bytes(msgspec.msgpack.encode(assignment))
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


def _serve(store: Store, pipe: Connection, finish_flag: FinishFlag, worker: int) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):  # an init system signals every process; the worker stops this one
        signal.signal(number, signal.SIG_IGN)
    die_with_parent(worker)
    this_process = psutil.Process()
    largest_size = psutil.Process(worker).memory_info().rss + _MOST_GROWTH

    def send(message: Message) -> None:
        pipe.send_bytes(msgspec.msgpack.encode(message))

    stays = True
    while stays:
        assignment = msgspec.msgpack.decode(pipe.recv_bytes(), type=Assignment)
        started = time.monotonic()
        work = (HelpersWork if assignment.as_helper else Work)(store, assignment.job_id, send, finish_flag)
        ending = task.solve(assignment.kind, pipe.recv_bytes(), work)
        if isinstance(ending, Solved):
            was_quick = time.monotonic() - started < _QUICK_SECONDS
            ending.process_stays = was_quick and this_process.memory_info().rss < largest_size
        stays = isinstance(ending, Solved) and ending.process_stays
        send(ending)
