"""What the pages need of a stored job, and how they name it and its state."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any, Protocol
from urllib.parse import quote

from riskbudget.kinds import KINDS
from riskbudget.kinds.kind import AnyKind, Kind, ResultT
from riskbudget.model.problem import Problem
from riskbudget.schemas.jobs import Job, JobFacts, JobRequest

BYTE_ORDER_MARK = "\ufeff"  # without it Excel reads accented names in the local code page
_LONGEST_STEM = 60


class StoredJob(Protocol):
    """Its methods block."""

    @property
    def record(self) -> JobFacts: ...

    @property
    def kind(self) -> AnyKind: ...

    def view(self) -> Job: ...

    def body(self) -> bytes: ...

    def request(self) -> JobRequest: ...

    def problem(self) -> Problem: ...

    def result_as(self, kind: Kind[Any, Any, ResultT]) -> ResultT | None: ...

    def stored_result(self) -> bytes | None: ...


@dataclass(frozen=True)
class Status:
    label: str
    tone: str  # a CSS class


STATUSES = {
    "optimal": Status("Proven best", "good"),
    "feasible": Status("Meets every limit", "good"),
    "approximate": Status("Closest match", "caution"),
    "infeasible": Status("Impossible as asked", "bad"),
    "unbounded": Status("Needs a limit", "bad"),
    "degenerate": Status("No risk to share", "bad"),
    "not_found": Status("None found", "caution"),
    "queued": Status("Waiting", "busy"),
    "running": Status("Solving", "busy"),
    "failed": Status("Failed", "bad"),
    "cancelled": Status("Cancelled", "quiet"),
}


def status_of(job: JobFacts) -> Status:
    """A job that has succeeded with no outcome of its own is shown as what it is."""
    return STATUSES.get(job.outcome or job.status) or Status(KINDS[job.kind].noun.capitalize(), "good")


def title_of(job: JobFacts) -> str:
    return job.reference or KINDS[job.kind].title(job.id)


def address_of(job: JobFacts) -> str:
    return KINDS[job.kind].report_path(job.id)


def file_stem(job: JobFacts) -> str:
    """The job's name in letters, digits and hyphens, and the end of its id, since names repeat."""
    name = re.sub(r"\.(csv|xlsx?|zip|parquet|gz|json)\b", "", job.reference or "", flags=re.IGNORECASE)
    words = re.sub(r"\W+", "-", name)[:_LONGEST_STEM].strip("-")
    return f"{words or 'job'}-{job.id[-6:]}"


def attachment(job: JobFacts, ending: str) -> dict[str, str]:
    """The header of a download that is named after the job."""
    name = f"{file_stem(job)}-{ending}"
    named = f'filename="{name}"' if name.isascii() else f"filename*=utf-8''{quote(name)}"
    return {"Content-Disposition": f"attachment; {named}"}
