"""One side process, as the API sees it. It starts when it is first needed, and is held to its limits."""

from __future__ import annotations

import logging
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe, reduction
from typing import Any, BinaryIO, NamedTuple, TypeVar

import psutil

from riskbudget import logs, path_prefix
from riskbudget.api.errors import RETRY_SOON, ApiError
from riskbudget.settings import MEGABYTE, Settings
from riskbudget.text.messages import Message, phrase
from riskbudget.text.units import SECONDS

log = logging.getLogger(__name__)

T = TypeVar("T")

MOST_IDLE_MEGABYTES = 400  # Python seldom gives memory back, so a process that is left with more is replaced
_LOOK_SECONDS = 0.1  # at the process's memory


class Call(NamedTuple):
    work: Callable[..., Any]
    arguments: tuple[object, ...]
    file_follows: bool  # as a descriptor; its bytes are the first argument
    request_id: str | None
    path_prefix: str


class SideProcess:
    def __init__(self, settings: Settings, niceness: int) -> None:
        self._settings, self._niceness = settings, niceness
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def is_started(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def call(self, work: Callable[..., T], arguments: tuple[object, ...], file: BinaryIO | None) -> T:
        process = self._process if self._process and self.is_started else self.start()
        answer: T
        try:
            self._pipe.send(Call(work, arguments, file is not None, logs.request_id.get(), path_prefix.current.get()))
            if file:
                reduction.send_handle(self._pipe, file.fileno(), process.pid)
            self._wait_within_limits(process.pid)
            answer, error = self._pipe.recv()
        except (EOFError, OSError):
            self.stop()
            log.error("a side process died", extra={"exit_code": process.returncode})
            detail = "the process that was working on this request died, perhaps for lack of memory; try again"
            raise ApiError(503, detail, headers=RETRY_SOON) from None
        if _megabytes(process.pid) > MOST_IDLE_MEGABYTES:
            self.start()
        if error:
            raise error
        return answer

    def start(self) -> subprocess.Popen[bytes]:
        self.stop()
        self._pipe, far_end = Pipe()
        with far_end:
            descriptor = far_end.fileno()
            arguments = (str(descriptor), self._settings.log_level, str(self._niceness))
            command = [sys.executable, "-P", "-m", "riskbudget.api.offload.side_process", *arguments]
            self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL, pass_fds=[descriptor])
        return self._process

    def stop(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()

    def _wait_within_limits(self, pid: int) -> None:
        settings = self._settings
        deadline = time.monotonic() + settings.side_seconds
        while not self._pipe.poll(_LOOK_SECONDS):
            if time.monotonic() > deadline:
                raise self._stopped_at(
                    phrase("{most} s", most=SECONDS(settings.side_seconds)), "RISKBUDGET_SIDE_SECONDS"
                )
            if _megabytes(pid) > settings.job_memory_mb:
                raise self._stopped_at(
                    phrase("{most} MB of memory", most=settings.job_memory_mb), "RISKBUDGET_JOB_MEMORY_MB"
                )

    def _stopped_at(self, limit: Message, setting: str) -> ApiError:
        self.stop()
        detail = Message(
            "request_too_heavy",
            "this request needs more than {limit}; make it smaller, or ask the operator to raise {setting}",
            limit=limit,
            setting=setting,
        )
        return ApiError(422, detail)


def _megabytes(pid: int) -> float:
    with suppress(psutil.Error):
        return float(psutil.Process(pid).memory_info().rss / MEGABYTE)
    return 0
