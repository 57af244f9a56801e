"""What is stored about jobs, batches and webhooks. Every later release must open these: see tests/compatibility."""

from __future__ import annotations

import json
import secrets
import time
from datetime import UTC, datetime
from typing import Self

import msgspec
from pydantic import BaseModel

from riskbudget.errors import RiskBudgetError
from riskbudget.jobs import keys
from riskbudget.schemas.batches import BatchFacts
from riskbudget.schemas.jobs import JobFacts, WebhookDelivery

# It covers what is stored beside a record too. From format 2 on, bodies and results are compressed. From format 3 on, a
# batch's jobs repeat neither its source nor its constraints, and a running job may be waiting for its next turn.
FORMAT = 3


class NewerFormatError(RiskBudgetError):
    """A later release wrote this record. Guessing at it could lose what that release stored."""


class _Envelope(msgspec.Struct):
    format: int


class Record(BaseModel):
    format: int = FORMAT

    @classmethod
    def load(cls, stored: bytes) -> Self:
        found = msgspec.json.decode(stored, type=_Envelope).format
        if found > FORMAT:
            raise NewerFormatError(
                f"this record was stored in format {found} by a newer riskbudget, and this one reads formats up to "
                f"{FORMAT}; upgrade this server. The record is unchanged"
            )
        return cls.model_validate_json(stored)


class _Owned(Record):
    owner: str
    request_id: str | None = None
    retention_seconds: int
    webhook_url: str | None = None


class JobRecord(JobFacts, _Owned):
    run: str | None = None  # names the attempt that holds the job; None while a running job waits for its next turn
    crashes: int = 0  # since it last finished a part
    parts_at_last_crash: int = 0
    worked_seconds: float = 0  # in its earlier turns
    reserved_bytes: int = 0  # the room kept for its result
    time_limit: float | None = None  # for a job in parts, the seconds that they are allowed in all

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")

    @property
    def is_waiting(self) -> bool:
        """For a worker: it is queued, or has given way between two of its parts."""
        return not self.ended and self.run is None

    def indexes(self) -> list[str]:
        filters = {"all": "", "status": self.status, "reference": self.reference, "batch": self.batch_id}
        indexes = [keys.index(self.owner, field, value) for field, value in filters.items() if value is not None]
        if self.reference is not None:
            indexes.append(keys.reference_index(self.owner, self.reference, self.status))
        return indexes

    def expiry_entry(self) -> str:
        return json.dumps([self.id, *self.indexes()])


class BatchRecord(BatchFacts, _Owned):
    front: str | None  # its one job in the queue; when that leaves, the next joins

    @property
    def ended(self) -> bool:
        return self.finished_at is not None


class DeliveryRecord(WebhookDelivery, Record):
    id: str  # of the job or batch
    payload: str
    message_id: str | None = None  # None before format 3, when it followed from `id` alone
    expires_at: datetime


class IdempotencyRecord(Record):
    id: str
    fingerprint: str


def now() -> datetime:
    return datetime.now(UTC)


def new_id() -> str:
    """Sorts by time, with 72 random bits."""
    return f"{time.time_ns() // 1000:014x}{secrets.token_hex(9)}"


def id_in_batch(batch_id: str, index: int) -> str:
    return f"{batch_id}-{index:06d}"
