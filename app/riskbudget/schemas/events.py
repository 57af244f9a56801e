"""What a webhook carries: enough to route it. The receiver fetches the result with its own key."""

from __future__ import annotations

from datetime import datetime
from typing import Any, Literal

from pydantic import BaseModel

from riskbudget.model.outcome import Outcome
from riskbudget.schemas.batches import BatchCounts
from riskbudget.schemas.jobs import JobStatus


class JobEventData(BaseModel):
    id: str
    status: JobStatus
    outcome: Outcome | None
    reference: str | None
    metadata: dict[str, Any] | None
    batch_id: str | None


class JobEvent(BaseModel):
    type: Literal["job.succeeded", "job.failed", "job.cancelled"]
    timestamp: datetime
    data: JobEventData


class BatchEventData(BaseModel):
    id: str
    total: int
    counts: BatchCounts
    reference: str | None
    metadata: dict[str, Any] | None


class BatchEvent(BaseModel):
    type: Literal["batch.finished"]
    timestamp: datetime
    data: BatchEventData
