"""Accepts a job or batch: its records, its place in the queue and its idempotency key, in one transaction."""

from __future__ import annotations

import threading
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass

from redis import RedisError
from redis.client import Pipeline
from redis.exceptions import OutOfMemoryError

from riskbudget.errors import RiskBudgetError
from riskbudget.jobs import bodies, keys
from riskbudget.jobs.queue import add_ticket
from riskbudget.jobs.records import BatchRecord, IdempotencyRecord, JobRecord
from riskbudget.jobs.store import Store

_KEY_OUTLIVES_JOB_SECONDS = 86400
_FULL = 0.9  # the rest of Redis's memory is left for the results of jobs that were accepted
_COUNTING = threading.Lock()  # WATCH on the count would make a client's simultaneous posts undo each other


class KeyReusedError(RiskBudgetError):
    """The idempotency key was first used with another request."""


class TooManyJobsError(RiskBudgetError):
    pass


@dataclass(frozen=True)
class Idempotency:
    key: str  # in Redis
    fingerprint: str


@dataclass(frozen=True)
class Submission:
    jobs: list[JobRecord]
    bodies: dict[str, bytes]  # by key in Redis
    batch: BatchRecord | None = None

    @property
    def head(self) -> JobRecord | BatchRecord:
        return self.batch or self.jobs[0]


def earlier_id(store: Store, idempotency: Idempotency | None) -> str | None:
    """The job or batch that this key has made already."""
    record = store.read(IdempotencyRecord, idempotency.key) if idempotency else None
    if record and idempotency and record.fingerprint != idempotency.fingerprint:
        raise KeyReusedError
    return record.id if record else None


def submit(store: Store, submission: Submission, idempotency: Idempotency | None, most_queued: int) -> str:
    """The id of the submission's head, or of the one that won a race for the same key."""
    head = submission.head
    head_key = keys.batch(head.id) if submission.batch else keys.job(head.id)

    def accept(pipe: Pipeline) -> str:
        # A connection lost during EXEC looks like a conflict, and this runs again though the first may have worked.
        if pipe.exists(head_key):
            return head.id
        if earlier := earlier_id(store, idempotency):
            return earlier
        if store.redis.zcard(keys.index(head.owner, "status", "queued")) + len(submission.jobs) > most_queued:
            raise TooManyJobsError
        pipe.multi()
        _write(store, pipe, submission, idempotency)
        return head.id

    used, allowed = store.memory()
    if allowed and used + sum(map(len, submission.bodies.values())) > _FULL * allowed:
        raise OutOfMemoryError
    try:
        for key, body in submission.bodies.items():
            bodies.stage(store.redis, key, body)
        if not _COUNTING.acquire(timeout=5):
            raise RedisError("other submissions are still waiting for Redis")
        try:
            watched = [head_key, idempotency.key] if idempotency else [head_key]
            accepted: str = store.redis.transaction(accept, *watched, value_from_callable=True)
        finally:
            _COUNTING.release()
    except (KeyReusedError, TooManyJobsError, OutOfMemoryError):
        _unstage(store, submission)
        raise
    if accepted != head.id:
        _unstage(store, submission)
    return accepted


def _write(store: Store, pipe: Pipeline, submission: Submission, idempotency: Idempotency | None) -> None:
    head, indexes = submission.head, defaultdict[str, dict[str, float]](dict)
    for key, body in submission.bodies.items():
        bodies.commit(pipe, key, body)
    for job in submission.jobs:
        pipe.set(keys.job(job.id), job.model_dump_json())
        indexes[keys.WAITING][job.id] = job.created_at.timestamp()
        for index in job.indexes():
            indexes[index][job.id] = 0
    if submission.batch:
        pipe.set(keys.batch(head.id), head.model_dump_json())
        for job in submission.jobs[1:]:
            indexes[keys.held(head.id)][job.id] = 0
    for index, members in indexes.items():
        pipe.zadd(index, members)
    add_ticket(store.queue, pipe, submission.jobs[0].id)
    if idempotency:
        record = IdempotencyRecord(id=head.id, fingerprint=idempotency.fingerprint)
        pipe.set(idempotency.key, record.model_dump_json(), ex=head.retention_seconds + _KEY_OUTLIVES_JOB_SECONDS)


def _unstage(store: Store, submission: Submission) -> None:
    with suppress(RedisError):  # staged chunks expire anyway
        store.redis.unlink(*submission.bodies)
