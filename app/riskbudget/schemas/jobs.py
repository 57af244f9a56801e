"""A job as a client submits it and reads it back."""

from __future__ import annotations

import json
from datetime import datetime
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, Field

from riskbudget.model.outcome import Outcome
from riskbudget.schemas.problem import ProblemRequest
from riskbudget.schemas.result import Result
from riskbudget.schemas.values import Name, StrictModel

MAX_METADATA_BYTES = 8192

JobStatus = Literal["queued", "running", "succeeded", "failed", "cancelled"]
ErrorCode = Literal["invalid_problem", "crashed", "memory_limit", "overran", "internal_error"]


def _check_metadata(metadata: dict[str, Any]) -> dict[str, Any]:
    size = 0
    for piece in json.JSONEncoder(allow_nan=False, ensure_ascii=False).iterencode(metadata):
        size += len(piece.encode())
        if size > MAX_METADATA_BYTES:
            raise ValueError(f"must take at most {MAX_METADATA_BYTES} bytes as JSON; send an id in place of the data")
    return metadata


class Webhook(StrictModel):
    url: str = Field(strict=True, max_length=2000, description="On a host that the operator has listed.")


class Tracking(StrictModel):
    """What a client attaches to a job or batch. None of it changes the answer."""

    reference: Name | None = Field(None, description="Your own name for it, such as an account. Lists filter by it.")
    metadata: Annotated[dict[str, Any], AfterValidator(_check_metadata)] | None = Field(
        None, description=f"Any JSON object of up to {MAX_METADATA_BYTES} bytes. It comes back unchanged."
    )
    webhook: Webhook | None = Field(None, description="Called when it ends.")


class JobRequest(Tracking, ProblemRequest):
    """Maximise `expected_returns'x - risk_aversion * risk(x)`, weights summing to 1, every budget and limit met."""


class FieldError(BaseModel):
    pointer: str = Field(description="A JSON pointer into the request; empty if no one field is at fault.")
    detail: str


class JobError(BaseModel):
    code: ErrorCode
    message: str
    errors: list[FieldError] = []


class JobProgress(BaseModel):
    stage: str
    fraction: float = Field(description="From 0 to 1, and only a guide: a proof can end the search at any moment.")
    objective: float | None = None
    bound: float | None = None
    gap: float | None = None


class Audit(BaseModel):
    """What is needed to run a job again and get the same weights."""

    input_sha256: str = Field(description="Of the bytes that `GET /v1/jobs/{job_id}/problem` returns.")
    version: str = Field(description="Of riskbudget: the one that accepted the job, and from its start the worker's.")
    libraries: dict[str, str] = Field({}, description="The versions of the worker's numerical libraries.")
    seed: int
    settings: dict[str, Any] = Field(description="`solver` with its defaults; null is chosen from the problem's size.")


class WebhookDelivery(BaseModel):
    url: str
    status: Literal["waiting", "pending", "delivered", "failed"] = Field(
        "waiting", description="`waiting` for the end of the work; `pending` while attempts remain."
    )
    attempts: int = 0
    last_status_code: int | None = None
    last_error: str | None = None
    next_attempt_at: datetime | None = None
    delivered_at: datetime | None = None


class JobFacts(BaseModel):
    id: str
    status: JobStatus
    created_at: datetime
    started_at: datetime | None = None
    finished_at: datetime | None = None
    expires_at: datetime | None = Field(None, description="When the job and its result are forgotten.")
    outcome: Outcome | None = Field(None, description="The same as `result.outcome`.")
    error: JobError | None = None
    reference: str | None = None
    metadata: dict[str, Any] | None = None
    batch_id: str | None = None
    attempts: int = Field(0, description="How many times a worker has started it.")
    warnings: list[str] = Field([], description="From the checks at submission. The result repeats them.")
    audit: Audit


class JobSummary(JobFacts):
    """A job without its result."""

    progress: JobProgress | None = None
    webhook: WebhookDelivery | None = None


class Job(JobSummary):
    """`succeeded` says that the solver ended in good order; `result.outcome` says what it found."""

    result: Result | None = None


class JobList(BaseModel):
    jobs: list[JobSummary] = Field(description="Newest first.")
    next_cursor: str | None = Field(description="Pass it as `cursor` for older jobs; null on the last page.")


class Validation(BaseModel):
    valid: bool = Field(description="Always true: a problem that is not valid gets a 422.")
    assets: int
    budgets: int
    warnings: list[str]
