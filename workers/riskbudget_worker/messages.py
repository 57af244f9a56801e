"""What passes between a worker and the process that it forks for a job."""

from __future__ import annotations

import mmap
import time
from dataclasses import dataclass
from multiprocessing.connection import Connection

from riskbudget.jobs.records import JobRecord
from riskbudget.jobs.transitions import Success
from riskbudget.model.outcome import FinishEarly, Progress
from riskbudget.schemas.jobs import JobError

_PROGRESS_SECONDS = 0.1


@dataclass(frozen=True)
class Assignment:
    """From the worker. The job's body follows it, unless the process has the job loaded."""

    job: JobRecord
    as_helper: bool = False


@dataclass(frozen=True)
class PartBegun:
    seconds: float  # the most that it should take
    can_be_dropped: bool  # the job has finished parts to end with


@dataclass(frozen=True)
class PartsOver:
    """The job is being concluded."""


@dataclass
class Solved:
    success: Success
    process_stays: bool = False


@dataclass(frozen=True)
class Paused:
    """The job gives way to one that waits. Its process keeps it loaded."""

    seconds: float  # that this turn took
    keeps_place: bool  # ahead of its key's other jobs
    progress: Progress


@dataclass(frozen=True)
class Helped:
    """A helper's turn is over. Its process keeps the job loaded."""


@dataclass(frozen=True)
class Failed:
    error: JobError


LastWord = Solved | Paused | Helped | Failed


class StopFlag:
    """A byte that both processes see. The worker sets it to make a job finish early, or a helper leave."""

    def __init__(self) -> None:
        self._memory = mmap.mmap(-1, 1)

    @property
    def is_set(self) -> bool:
        return bool(self._memory[0])

    def set(self, value: bool = True) -> None:
        self._memory[0] = value


class Channel:
    """The job's end of the line to its worker, for one assignment."""

    def __init__(self, pipe: Connection, stop_flag: StopFlag) -> None:
        self._pipe, self.stop_flag = pipe, stop_flag
        self._reported_at = -_PROGRESS_SECONDS

    def receive_body(self) -> bytes:
        return self._pipe.recv_bytes()

    def send(self, message: PartBegun | PartsOver) -> None:
        self._pipe.send(message)

    def report(self, progress: Progress) -> None:
        if time.monotonic() - self._reported_at >= _PROGRESS_SECONDS:
            self._reported_at = time.monotonic()
            self._pipe.send(progress)

    def report_or_finish(self, progress: Progress) -> None:
        self.report(progress)
        if self.stop_flag.is_set:
            raise FinishEarly
