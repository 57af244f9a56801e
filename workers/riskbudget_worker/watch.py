"""Watches the process that a worker has forked, for one turn of a job: its messages, its time and its memory."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress

from redis import RedisError

from riskbudget.jobs.queue import Waiting, who_waits
from riskbudget.jobs.records import JobRecord
from riskbudget.jobs.store import Store
from riskbudget.model.outcome import Progress
from riskbudget.schemas.jobs import JobError
from riskbudget.settings import MEGABYTE, Settings
from riskbudget.text.messages import Message
from riskbudget.text.units import SECONDS
from riskbudget_worker.job_process import IdleProcesses, JobProcess
from riskbudget_worker.messages import Failed, LastWord, PartBegun, PartsOver

REDIS_SECONDS = 0.25  # between reports of progress and looks for a cancel, and between retries
_LOOK_SECONDS = 0.05  # at the process's memory
_FINISH_SECONDS = 2  # for a part to notice that its job is asked to finish; then it is dropped


class Died:
    """The job's process ended without a word."""


class Interrupted:
    """The job was cancelled or given to another worker, or this worker must stop."""


class PartDropped:
    """A part held up a job that was asked to finish. A new process concludes the job without it."""


Ending = LastWord | Died | Interrupted | PartDropped
GoOn = Callable[[Progress | None], bool]  # takes the latest progress, and says whether the process is still wanted


class Shutdown:
    """When the running job must be given back."""

    deadline = math.inf


class Watch:
    def __init__(self, store: Store, settings: Settings, job: JobRecord, process: JobProcess, idle: IdleProcesses):
        self._store, self._settings, self._job, self._process, self._idle = store, settings, job, process, idle
        self._started = self._part_started = time.monotonic()
        self._part: PartBegun | None = None
        self._drop_part_at = math.inf
        self._progress: Progress | None = None

    def until_it_ends(self, go_on: GoOn, shutdown: Shutdown) -> Ending:
        next_report = self._started + REDIS_SECONDS
        while (ending := self._listen()) is None:
            if error := self._past_memory_cap():
                return Failed(error)
            if time.monotonic() > shutdown.deadline:
                return Interrupted()
            if time.monotonic() >= next_report:
                if not go_on(self._progress):
                    return Interrupted()
                if self._holds_up_finish():
                    return PartDropped()
                if error := self._overrun():
                    return Failed(error)
                with suppress(RedisError):
                    self._idle.end_those_of_ended_jobs()
                next_report, self._progress = time.monotonic() + REDIS_SECONDS, None
        return ending

    def _listen(self) -> LastWord | Died | None:
        deadline = time.monotonic() + _LOOK_SECONDS
        while (left := deadline - time.monotonic()) > 0 and self._process.pipe.poll(left):
            try:
                message: LastWord | Progress | PartBegun | PartsOver = self._process.pipe.recv()
            except (EOFError, OSError):
                return Died()
            match message:
                case Progress():
                    self._progress = message
                case PartBegun():
                    self._part, self._part_started = message, time.monotonic()
                case PartsOver():
                    self._part = None
                case _:
                    return message
        return None

    def _holds_up_finish(self) -> bool:
        """A part hears of a finish only when it reports progress, which one long call to C does not."""
        if self._process.stop_flag.is_set:
            self._drop_part_at = min(self._drop_part_at, time.monotonic() + _FINISH_SECONDS)
        return bool(self._part and self._part.can_be_dropped and time.monotonic() > self._drop_part_at)

    def _overrun(self) -> JobError | None:
        """Solvers keep to their time limit, but not inside one long call to C."""
        job, margin = self._job, self._settings.overrun_seconds
        solver_limit = job.audit.settings["time_limit"]
        is_late = job.worked_seconds + time.monotonic() - self._started > (job.time_limit or solver_limit) + margin
        if not (is_late or self._late_part_holds_up_others()):
            return None
        if job.time_limit is None:
            message = Message(
                "overran",
                "the job ran {margin} s past its `time_limit` of {limit} s and was stopped; "
                "raise `solver.time_limit`, or make the problem smaller",
                margin=SECONDS(margin),
                limit=SECONDS(solver_limit),
            )
        else:
            message = Message(
                "parts_overran",
                "the job ran {margin} s past the time that its parts are allowed with a `time_limit` of {limit} s "
                "each, and was stopped; raise `solver.time_limit`, or make the problem smaller",
                margin=SECONDS(margin),
                limit=SECONDS(solver_limit),
            )
        return JobError(code="overran", message=message)

    def _late_part_holds_up_others(self) -> bool:
        """A slow part may use the time that the rest leave, for as long as no other key waits for it."""
        if self._part and time.monotonic() - self._part_started > self._part.seconds + self._settings.overrun_seconds:
            with suppress(RedisError):
                return who_waits(self._store.queue, self._job.owner) is Waiting.ANOTHER_KEY
        return False

    def _past_memory_cap(self) -> JobError | None:
        """The cap covers the worker's idle processes too, and they go first."""
        cap = self._settings.job_memory_mb
        left = cap * MEGABYTE - self._process.resident_bytes
        self._idle.shrink_to(left)
        if left >= 0:
            return None
        message = Message(
            "memory_limit",
            "the job passed its memory cap of {cap} MB; use a `factor_model` or fewer assets, budgets or chains, "
            "or ask the operator to raise RISKBUDGET_JOB_MEMORY_MB",
            cap=cap,
        )
        return JobError(code="memory_limit", message=message)
