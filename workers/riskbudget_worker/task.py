"""One job's solve. It runs in a process of its own, and tells its worker through a pipe how it is going."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable
from dataclasses import asdict

import msgspec

from riskbudget.engine import solve_request
from riskbudget.errors import InputError
from riskbudget.model.outcome import Progress
from riskbudget.schemas.codecs.decode import decode
from riskbudget.schemas.jobs import FieldError, JobError, JobRequest
from riskbudget.schemas.values import parse

log = logging.getLogger(__name__)

_PROGRESS_SECONDS = 0.1


class Working(msgspec.Struct, tag=True):
    progress: bytes


class Solved(msgspec.Struct, tag=True):
    result: bytes
    outcome: str
    stage_seconds: dict[str, float]


class Failed(msgspec.Struct, tag=True):
    error: bytes

    @classmethod
    def of(cls, error: JobError) -> Failed:
        return cls(error.model_dump_json().encode())


Message = Working | Solved | Failed


def solve(job_id: str, body: bytes, send: Callable[[Message], None]) -> None:
    sent_at = time.monotonic()

    def report(progress: Progress) -> None:
        nonlocal sent_at
        if time.monotonic() - sent_at >= _PROGRESS_SECONDS:
            sent_at = time.monotonic()
            send(Working(msgspec.json.encode(asdict(progress), enc_hook=float)))

    try:
        result = solve_request(parse(JobRequest, decode(body).values), report)
        send(Solved(result.model_dump_json().encode(), result.outcome, result.diagnostics.stage_seconds))
    except InputError as error:
        faults = [FieldError(**asdict(fault)) for fault in error.errors]
        send(Failed.of(JobError(code="invalid_problem", message=faults[0].detail, errors=faults)))
    except MemoryError:
        message = "the job asked for more memory than the machine has; use fewer assets, budgets or chains"
        send(Failed.of(JobError(code="memory_limit", message=message)))
    except Exception as error:
        log.exception("the solver failed", extra={"job_id": job_id})
        message = f"the solver failed with {type(error).__name__}; the server's log has the details under this job's id"
        send(Failed.of(JobError(code="internal_error", message=message)))
