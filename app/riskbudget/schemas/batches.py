"""Many problems over one risk model."""

from __future__ import annotations

from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, Field, create_model

from riskbudget.model.outcome import Outcome
from riskbudget.schemas.jobs import JobError, JobStatus, Tracking, WebhookDelivery
from riskbudget.schemas.problem import ProblemRequest, RiskModelRequest

SHARED_FIELDS = ("assets", "covariance", "factor_model", "history")
MERGED_FIELDS = ("constraints", "solver")  # field by field: one account's own limit must not drop the batch's


def _left_out_by_default(name: str) -> Any:
    """A default in the schema would make generated clients send it, and so override the batch's value."""
    field = ProblemRequest.model_fields[name]
    annotation: Any = Annotated[(field.annotation, *field.metadata)] if field.metadata else field.annotation
    return annotation, Field(default_factory=lambda: None, description=field.description)


if TYPE_CHECKING:
    _OwnFields = Tracking
else:
    _OwnFields = create_model(
        "_OwnFields",
        __base__=Tracking,
        **{name: _left_out_by_default(name) for name in ProblemRequest.model_fields if name not in SHARED_FIELDS},
    )


class BatchProblem(_OwnFields):
    """A problem less its assets and risk model. A field left out takes the batch's value."""


class BatchRequest(RiskModelRequest, _OwnFields):
    """The assets and risk model, defaults for the problems' other fields, and the problems.

    `constraints` and `solver` are merged field by field. `reference`, `metadata` and `webhook` are the batch's own.
    """

    problems: list[BatchProblem] = Field(min_length=1, fail_fast=True)


class BatchCounts(BaseModel):
    queued: int = 0
    running: int = 0
    succeeded: int = 0
    failed: int = 0
    cancelled: int = 0


class BatchJob(BaseModel):
    index: int = Field(description="Its place in `problems`.")
    id: str
    status: JobStatus
    reference: str | None = None
    outcome: Outcome | None = None
    error: JobError | None = None


class BatchFacts(BaseModel):
    id: str
    created_at: datetime
    finished_at: datetime | None = None
    expires_at: datetime | None = None
    reference: str | None = None
    metadata: dict[str, Any] | None = None
    total: int
    counts: BatchCounts
    warnings: list[str] = Field([], description="About the risk model.")


class Batch(BatchFacts):
    status: Literal["queued", "running", "finished"] = Field(description="`finished` once every job has ended.")
    webhook: WebhookDelivery | None = None
    jobs: list[BatchJob] = Field(description="In the order of `problems`, less any deleted or expired.")


def own_fields(batch: dict[str, Any], problem: dict[str, Any]) -> dict[str, Any]:
    """What sets one problem apart from the batch's defaults."""
    merged = {name: batch[name] | problem[name] for name in MERGED_FIELDS if name in batch and name in problem}
    return problem | merged
