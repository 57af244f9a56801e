"""The webhooks that are owed. One is recorded in the transaction that ends its job, so a restart loses none."""

from __future__ import annotations

import hashlib
import json
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from redis.client import Pipeline

from riskbudget.jobs import keys
from riskbudget.jobs.commit import commit, draft, unchanged
from riskbudget.jobs.counters import count_webhook_attempt
from riskbudget.jobs.records import BatchRecord, DeliveryRecord, JobRecord, now
from riskbudget.jobs.store import Store
from riskbudget.schemas.events import BatchEvent, BatchEventData, JobEvent, JobEventData

_LOOK_AHEAD = 5000  # far enough to see past one dead receiver's backlog


@dataclass(frozen=True)
class Attempt:
    """How one call to a receiver went."""

    status_code: int | None = None
    error: str | None = None
    least_pause: float = 0.0  # seconds that the receiver asked us to wait
    is_final: bool = False  # it asked us to stop


def schedule_delivery(pipe: Pipeline, item: JobRecord | BatchRecord) -> None:
    if item.webhook_url is None:
        return
    assert item.finished_at is not None
    assert item.expires_at is not None
    event: JobEvent | BatchEvent
    if isinstance(item, JobRecord):
        kind: Any = f"job.{item.status}"
        event = JobEvent(type=kind, timestamp=item.finished_at, data=JobEventData(**dict(item)))
    else:
        event = BatchEvent(type="batch.finished", timestamp=item.finished_at, data=BatchEventData(**dict(item)))
    payload = event.model_dump_json()
    # A failover can undo an ending that has been announced, and the next one must not pass for a repeat of it.
    message_id = f"msg_{item.id}_{hashlib.sha256(payload.encode()).hexdigest()[:16]}"
    delivery = DeliveryRecord(
        id=item.id,
        url=item.webhook_url,
        status="pending",
        next_attempt_at=item.finished_at,
        payload=payload,
        message_id=message_id,
        expires_at=item.expires_at,
    )
    pipe.set(keys.delivery(item.id), delivery.model_dump_json())
    pipe.zadd(keys.DUE, {_entry(item.id, item.webhook_url): 0})


def due_deliveries(store: Store) -> list[tuple[str, str]]:
    """The id and URL of each webhook whose time has come."""
    entries = store.redis.zrangebyscore(keys.DUE, 0, now().timestamp(), start=0, num=_LOOK_AHEAD)
    return [tuple(json.loads(entry)) for entry in entries]


def take_delivery(store: Store, item_id: str, url: str, seconds: float) -> DeliveryRecord | None:
    """The webhook, if it is still due and no other API is sending it. If this one dies, it is free after `seconds`."""
    hold = draft(store.redis)
    hold.set(keys.sending(item_id), 1, px=int(1000 * seconds))
    if commit(store.redis, hold, unchanged(keys.sending(item_id), None), even_if_full=True):
        return None
    delivery = store.read(DeliveryRecord, keys.delivery(item_id))
    if delivery is None or delivery.next_attempt_at is None:
        store.redis.zrem(keys.DUE, _entry(item_id, url))
    elif delivery.attempts == 0 or delivery.next_attempt_at <= now():
        return delivery
    store.redis.delete(keys.sending(item_id))
    return None


def record_attempt(store: Store, delivery: DeliveryRecord, attempt: Attempt, pauses: list[float]) -> DeliveryRecord:
    changes: dict[str, Any] = {"status": "failed", "next_attempt_at": None}
    if attempt.error is None:
        changes |= {"status": "delivered", "delivered_at": now()}
    elif delivery.attempts < len(pauses) and not attempt.is_final:
        pause = max(pauses[delivery.attempts], attempt.least_pause)
        changes = {"next_attempt_at": now() + timedelta(seconds=pause)}
    changes |= {"attempts": delivery.attempts + 1, "last_status_code": attempt.status_code, "last_error": attempt.error}
    after, key, entry = (
        delivery.model_copy(update=changes),
        keys.delivery(delivery.id),
        _entry(delivery.id, delivery.url),
    )
    pipe = draft(store.redis)
    pipe.set(key, after.model_dump_json(), xx=True)  # the job may have been deleted meanwhile
    if after.next_attempt_at:
        pipe.zadd(keys.DUE, {entry: after.next_attempt_at.timestamp()})
    else:
        pipe.zrem(keys.DUE, entry)
        pipe.pexpireat(key, after.expires_at)
    pipe.delete(keys.sending(delivery.id))
    count_webhook_attempt(pipe, "retried" if after.status == "pending" else after.status)
    commit(store.redis, pipe, even_if_full=True)
    return after


def _entry(item_id: str, url: str) -> str:
    return json.dumps([item_id, url])
