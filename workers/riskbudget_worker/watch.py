"""Watches the process that a worker has forked: its messages, its time and its memory."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection

import msgspec
import psutil

from riskbudget.jobs.records import JobRecord
from riskbudget.schemas.jobs import JobError
from riskbudget.settings import MEGABYTE, Settings
from riskbudget_worker.messages import Failed, Helped, Message, Solved, Working

REDIS_SECONDS = 0.25  # between reports of progress and looks for a cancel, and between retries
_LOOK_SECONDS = 0.05  # at the process's memory
_MESSAGES = msgspec.msgpack.Decoder(Message)


class Died:
    """The job's process ended without a word."""


class Interrupted:
    """The job was cancelled or given to another worker, or this worker must stop."""


Ending = Solved | Helped | Failed | Died | Interrupted
GoOn = Callable[[bytes | None], bool]  # takes the latest progress, and says whether the process is still wanted


class Shutdown:
    """When the running job must be given back."""

    deadline = math.inf


def watch(job: JobRecord, pid: int, pipe: Connection, go_on: GoOn, settings: Settings, shutdown: Shutdown) -> Ending:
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
        if error := _breach(job, pid, moment - started, settings):
            return Failed.of(error)
        if moment > shutdown.deadline:
            return Interrupted()
        if moment - reported >= REDIS_SECONDS:
            if not go_on(progress):
                return Interrupted()
            reported, progress = time.monotonic(), None


def _breach(job: JobRecord, pid: int, seconds: float, settings: Settings) -> JobError | None:
    """Solvers keep to their time limit, but not inside one long call to C."""
    time_limit = job.time_limit or job.audit.settings["time_limit"]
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
