"""Many problems over one risk model."""

from __future__ import annotations

from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BaseModel, Field, create_model

from riskbudget.model.outcome import Outcome
from riskbudget.schemas.jobs import JobError, JobSource, JobStatus, Tracking, WebhookDelivery
from riskbudget.schemas.messages import Sentence, Structures, Worded
from riskbudget.schemas.problem import ProblemRequest, RiskModelRequest

SHARED_FIELDS = ("assets", "covariance", "factor_model", "history", "repair_covariance")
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
    Its `source` is also that of each job that has none.
    """

    problems: list[BatchProblem] = Field(min_length=1, fail_fast=True, description="Each becomes a job.")


class BatchCounts(BaseModel):
    """How many of the batch's jobs have each status."""

    queued: int = Field(0, description="Jobs that wait for a worker.")
    running: int = Field(0, description="Jobs that are being solved.")
    succeeded: int = Field(0, description="Jobs that have a result.")
    failed: int = Field(0, description="Jobs that ended with an error.")
    cancelled: int = Field(0, description="Jobs that were cancelled, or deleted before they ended.")


class BatchJob(BaseModel):
    """How one job of a batch stands."""

    index: int = Field(description="Its place in `problems`.")
    id: str = Field(description="The job is at `/v1/jobs/{job_id}`.")
    status: JobStatus = Field(description="`succeeded`, `failed` and `cancelled` are final.")
    reference: str | None = Field(None, description="As it was submitted with this problem.")
    outcome: Outcome | None = Field(None, description="What the solver found, once the job has succeeded.")
    error: JobError | None = Field(None, description="Why the job failed, if it did.")


class BatchFacts(Worded):
    id: str = Field(description="The id of each of its jobs starts with this one.")
    created_at: datetime = Field(description="When the batch was accepted.")
    finished_at: datetime | None = Field(None, description="When its last job ended.")
    expires_at: datetime | None = Field(None, description="When the batch and its risk model are forgotten.")
    reference: str | None = Field(None, description="As it was submitted.")
    metadata: dict[str, Any] | None = Field(None, description="As it was submitted.")
    source: JobSource | None = Field(None, description="As it was submitted.")
    total: int = Field(description="How many problems were submitted.")
    counts: BatchCounts = Field(description="They sum to `total`.")
    warnings: list[Sentence] = Field([], description="About the risk model.")
    structured_warnings: Structures = Field([])


class Batch(BatchFacts):
    """A batch, and how each of its jobs stands."""

    status: Literal["queued", "running", "finished"] = Field(description="`finished` once every job has ended.")
    webhook: WebhookDelivery | None = Field(None, description="Set if the batch was submitted with a webhook.")
    jobs: list[BatchJob] = Field(description="In the order of `problems`, less any deleted or expired.")


def own_fields(batch: dict[str, Any], problem: dict[str, Any]) -> dict[str, Any]:
    """What sets one problem apart from the batch's defaults."""
    return problem | merged_fields(batch, problem)


def merged_fields(batch: dict[str, Any], problem: dict[str, Any]) -> dict[str, Any]:
    return {name: batch[name] | problem[name] for name in MERGED_FIELDS if name in batch and name in problem}
