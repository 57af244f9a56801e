"""What passes between a worker and the process that it forks for a job."""

from __future__ import annotations

import mmap

import msgspec

from riskbudget.schemas.jobs import JobError, JobKind


class Assignment(msgspec.Struct):
    """From the worker. The job's body follows it."""

    job_id: str
    kind: JobKind
    as_helper: bool = False


class Working(msgspec.Struct, tag=True):
    progress: bytes


class Solved(msgspec.Struct, tag=True):
    result: bytes  # compressed
    outcome: str | None
    figures: bytes
    stage_seconds: dict[str, float]
    process_stays: bool = False


class Helped(msgspec.Struct, tag=True):
    """A helper has run out of parts."""


class Failed(msgspec.Struct, tag=True):
    error: bytes

    @classmethod
    def of(cls, error: JobError) -> Failed:
        return cls(error.model_dump_json().encode())


Message = Working | Solved | Helped | Failed


class FinishFlag:
    """A byte that both processes see: the worker sets it, and the job reads it whenever it reports progress."""

    def __init__(self) -> None:
        self._memory = mmap.mmap(-1, 1)

    @property
    def is_set(self) -> bool:
        return bool(self._memory[0])

    def set(self) -> None:
        self._memory[0] = 1

    def clear(self) -> None:
        self._memory[0] = 0
