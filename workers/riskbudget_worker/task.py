"""Runs one job, of whatever kind. Whatever goes wrong becomes an error for the client to read."""

from __future__ import annotations

import logging

from riskbudget.errors import InputError
from riskbudget.jobs.compression import compress
from riskbudget.kinds import KINDS
from riskbudget.schemas.codecs.decode import decode
from riskbudget.schemas.jobs import JobError, JobKind
from riskbudget.schemas.messages import FieldError
from riskbudget.schemas.values import parse
from riskbudget_worker.messages import Failed, Helped, Message, Solved
from riskbudget_worker.work import NoPartLeft, Work

log = logging.getLogger(__name__)


def solve(name: JobKind, body: bytes, work: Work) -> Message:
    try:
        kind = KINDS[name]
        answer = kind.run(parse(kind.request, decode(body).values), work)
        figures = answer.figures.model_dump_json().encode()
        return Solved(
            compress(answer.result.model_dump_json().encode()), answer.outcome, figures, dict(answer.stage_seconds)
        )
    except NoPartLeft:
        return Helped()
    except InputError as error:
        faults = list(map(FieldError.of, error.errors))
        return Failed.of(JobError(code="invalid_problem", message=faults[0].detail, errors=faults))
    except MemoryError:
        message = "the job asked for more memory than the machine has; use fewer assets, budgets or chains"
        return Failed.of(JobError(code="memory_limit", message=message))
    except Exception as error:
        log.exception("the solver failed", extra={"job_id": work.job_id})
        message = f"the solver failed with {type(error).__name__}; the server's log has the details under this job's id"
        return Failed.of(JobError(code="internal_error", message=message))
