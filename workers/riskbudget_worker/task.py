"""Runs one turn of a job, of whatever kind. Whatever goes wrong becomes an error for the client to read."""

from __future__ import annotations

import logging
import time

from riskbudget.errors import InputError
from riskbudget.jobs.compression import compress
from riskbudget.jobs.store import Store
from riskbudget.jobs.transitions import Success
from riskbudget.kinds import KINDS
from riskbudget.kinds.work import Answer
from riskbudget.schemas.codecs.decode import decode
from riskbudget.schemas.jobs import JobError
from riskbudget.schemas.messages import FieldError
from riskbudget.schemas.values import parse
from riskbudget_worker.messages import Assignment, Channel, Failed, Helped, LastWord, Paused, Solved
from riskbudget_worker.parted_job import PartedJob

log = logging.getLogger(__name__)

Loaded = dict[str, PartedJob]  # by id, the job that a process keeps between its turns, if it has one


def solve(assignment: Assignment, channel: Channel, store: Store, loaded: Loaded) -> LastWord:
    try:
        ending = _take_turn(assignment, channel, store, loaded)
        if not isinstance(ending, Answer):
            return ending
        loaded.clear()
        result = compress(ending.result.model_dump_json().encode())
        return Solved(Success(result, ending.outcome, ending.figures, ending.stage_seconds))
    except InputError as error:
        faults = list(map(FieldError.of, error.errors))
        return Failed(JobError(code="invalid_problem", message=faults[0].fault.message, errors=faults))
    except MemoryError:
        message = "the job asked for more memory than the machine has; use fewer assets, budgets or chains"
        return Failed(JobError(code="memory_limit", message=message))
    except Exception as error:
        log.exception("the solver failed", extra={"job_id": assignment.job.id})
        message = f"the solver failed with {type(error).__name__}; the server's log has the details under this job's id"
        return Failed(JobError(code="internal_error", message=message))


def _take_turn(assignment: Assignment, channel: Channel, store: Store, loaded: Loaded) -> Answer | Paused | Helped:
    job = assignment.job
    if job.id not in loaded:
        started, kind = time.monotonic(), KINDS[job.kind]
        work = kind.run(parse(kind.request, decode(channel.receive_body()).values), channel.report_or_finish)
        if isinstance(work, Answer):
            return work
        loaded[job.id] = PartedJob(store, job, work, load_seconds=time.monotonic() - started)
    return loaded[job.id].help(channel) if assignment.as_helper else loaded[job.id].lead(job, channel)
