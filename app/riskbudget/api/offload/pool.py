"""Runs heavy work (orders, reports, risk) in a few side processes, so that it cannot hold up the API's own.

It does not go through the queue: these answers must not wait for a worker that has an hour's search in hand.
"""

from __future__ import annotations

import logging
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from typing import Any, TypeVar, TypeVarTuple

import psutil
from anyio import CapacityLimiter, to_thread
from fastapi import Request
from starlette.requests import ClientDisconnect

from riskbudget import logs
from riskbudget.api.errors import RETRY_SOON, ApiError
from riskbudget.api.fair_share import Turns
from riskbudget.settings import MEGABYTE, Settings

log = logging.getLogger(__name__)

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

_LOOK_SECONDS = 0.1  # at the process's memory


async def aside(request: Request, work: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
    """`work(*arguments)`, in the caller's turn. It is pickled, so `work` must be a function at a module's top level."""
    processes: SideProcesses = request.app.state.side_processes
    answer: T = await processes.run(request, work, arguments)
    return answer


class SideProcesses:
    """Each starts when it is first needed."""

    def __init__(self, settings: Settings) -> None:
        count = settings.side_processes
        self._all = [_SideProcess(settings) for _ in range(count)]
        self._free = list(self._all)
        self._turns = Turns(count, most_held=count, most_waiting=settings.max_waiting_requests)
        self._threads = CapacityLimiter(count)

    async def run(self, request: Request, work: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        async with self._turns.take(request.state.owner):
            if await request.is_disconnected():
                raise ClientDisconnect
            process = self._take(getattr(request.state, "job_id", None))
            try:
                return await to_thread.run_sync(process.call, work, arguments, limiter=self._threads)
            finally:
                self._free.append(process)

    def stop(self) -> None:
        for process in self._all:
            process.stop()

    def _take(self, job_id: str | None) -> _SideProcess:
        """One that has the job's problem parsed if there is one, or else the one that was used last."""
        process = next((free for free in self._free if job_id and free.last_job_id == job_id), self._free[-1])
        self._free.remove(process)
        process.last_job_id = job_id or process.last_job_id
        return process


class _SideProcess:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._process: subprocess.Popen[bytes] | None = None
        self.last_job_id: str | None = None

    def call(self, work: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
        process = self._process if self._process and self._process.poll() is None else self._start()
        try:
            self._pipe.send((logs.request_id.get(), work, arguments))
            self._wait_within_limits(process.pid)
            answer, error = self._pipe.recv()
        except (EOFError, OSError):
            self.stop()
            log.error("a side process died", extra={"exit_code": process.returncode})
            detail = "the process that was working on this request died, perhaps for lack of memory; try again"
            raise ApiError(503, detail, headers=RETRY_SOON) from None
        if error:
            raise error
        return answer

    def stop(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def _start(self) -> subprocess.Popen[bytes]:
        self._pipe, far_end = Pipe()
        with far_end:
            module, descriptor = "riskbudget.api.offload.side_process", far_end.fileno()
            command = [sys.executable, "-P", "-m", module, str(descriptor), self._settings.log_level]
            self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL, pass_fds=[descriptor])
        return self._process

    def _wait_within_limits(self, pid: int) -> None:
        settings = self._settings
        deadline = time.monotonic() + settings.side_seconds
        while not self._pipe.poll(_LOOK_SECONDS):
            if time.monotonic() > deadline:
                raise self._stopped_at(f"{settings.side_seconds:g} s", "RISKBUDGET_SIDE_SECONDS")
            with suppress(psutil.Error):
                if psutil.Process(pid).memory_info().rss > settings.job_memory_mb * MEGABYTE:
                    raise self._stopped_at(f"{settings.job_memory_mb} MB of memory", "RISKBUDGET_JOB_MEMORY_MB")

    def _stopped_at(self, limit: str, setting: str) -> ApiError:
        self.stop()
        return ApiError(
            422, f"this request needs more than {limit}; make it smaller, or ask the operator to raise {setting}"
        )
