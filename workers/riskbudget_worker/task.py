"""Runs one job, of whatever kind. Whatever goes wrong becomes an error for the client to read."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import asdict

from riskbudget.errors import InputError
from riskbudget.jobs.compression import compress
from riskbudget.schemas.jobs import FieldError, JobError, JobKind
from riskbudget_worker import backtest, portfolio
from riskbudget_worker.messages import Failed, Helped, Message, Solved
from riskbudget_worker.work import Answer, NoPartLeft, Work

log = logging.getLogger(__name__)

RUNNERS: dict[JobKind, Callable[[bytes, Work], Answer]] = {
    "portfolio": portfolio.run,
    "backtest": backtest.run,
}


def solve(kind: JobKind, body: bytes, work: Work) -> Message:
    try:
        answer = RUNNERS[kind](body, work)
        figures = answer.figures.model_dump_json().encode()
        return Solved(compress(answer.result), answer.outcome, figures, dict(answer.stage_seconds))
    except NoPartLeft:
        return Helped()
    except InputError as error:
        faults = [FieldError(**asdict(fault)) for fault in error.errors]
        return Failed.of(JobError(code="invalid_problem", message=faults[0].detail, errors=faults))
    except MemoryError:
        message = "the job asked for more memory than the machine has; use fewer assets, budgets or chains"
        return Failed.of(JobError(code="memory_limit", message=message))
    except Exception as error:
        log.exception("the solver failed", extra={"job_id": work.job_id})
        message = f"the solver failed with {type(error).__name__}; the server's log has the details under this job's id"
        return Failed.of(JobError(code="internal_error", message=message))
