"""What a webhook carries: enough to route it. The receiver fetches the result with its own key."""

from __future__ import annotations

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel, Field

from riskbudget.model.outcome import Outcome
from riskbudget.schemas.batches import BatchCounts
from riskbudget.schemas.jobs import KIND_DESCRIPTION, JobKind, JobStatus


class JobEventData(BaseModel):
    """The job that ended."""

    id: str = Field(description="The job is at `/v1/jobs/{job_id}`.")
    kind: JobKind = Field("portfolio", description=KIND_DESCRIPTION)
    status: JobStatus = Field(description="How the job ended.")
    outcome: Outcome | None = Field(description="What the solver found, if the job succeeded.")
    reference: str | None = Field(description="As it was submitted.")
    metadata: dict[str, Any] | None = Field(description="As it was submitted.")
    batch_id: str | None = Field(description="The batch that the job belongs to, if any.")


class JobEvent(BaseModel):
    """Sent when a job ends."""

    type: Literal["job.succeeded", "job.failed", "job.cancelled"] = Field(description="What happened.")
    timestamp: datetime = Field(description="When the job ended.")
    data: JobEventData = Field(description="The job, without its result.")


class BatchEventData(BaseModel):
    """The batch that ended."""

    id: str = Field(description="The batch is at `/v1/batches/{batch_id}`.")
    total: int = Field(description="How many problems were submitted.")
    counts: BatchCounts = Field(description="How its jobs ended.")
    reference: str | None = Field(description="As it was submitted.")
    metadata: dict[str, Any] | None = Field(description="As it was submitted.")


class BatchEvent(BaseModel):
    """Sent when the last job of a batch ends."""

    type: Literal["batch.finished"] = Field(description="What happened.")
    timestamp: datetime = Field(description="When its last job ended.")
    data: BatchEventData = Field(description="The batch, without its jobs.")
