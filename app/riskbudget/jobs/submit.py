"""Accepts a job or batch: its records, its place in the queue and its idempotency key, in one step."""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass

from redis import RedisError
from redis.client import Pipeline
from redis.exceptions import OutOfMemoryError

from riskbudget.errors import RiskBudgetError
from riskbudget.jobs import bodies, keys, room
from riskbudget.jobs.commit import Condition, commit, draft, in_slices, unchanged
from riskbudget.jobs.queue import join_line
from riskbudget.jobs.records import BatchRecord, IdempotencyRecord, JobRecord
from riskbudget.jobs.store import Store
from riskbudget.schemas.jobs import JobSource

_KEY_OUTLIVES_JOB_SECONDS = 86400
_INDEX_BYTES = 1500  # a job's entries in the indexes and in RQ

Chunks = dict[str, list[bytes]]  # compressed bodies, by key in Redis


class KeyReusedError(RiskBudgetError):
    """The idempotency key was first used with another request."""


class TooManyJobsError(RiskBudgetError):
    pass


@dataclass(frozen=True)
class Idempotency:
    key: str  # in Redis
    earlier_keys: list[str]  # where it may be stored already, the likeliest first
    fingerprint: str


@dataclass(frozen=True)
class Submission:
    jobs: list[JobRecord]
    bodies: dict[str, bytes]  # by key in Redis
    batch: BatchRecord | None = None
    source: JobSource | None = None  # the batch's, which is among the bodies

    @property
    def head(self) -> JobRecord | BatchRecord:
        return self.batch or self.jobs[0]

    @property
    def reserved_bytes(self) -> int:
        return sum(job.reserved_bytes for job in self.jobs)


def earlier_id(store: Store, idempotency: Idempotency | None) -> str | None:
    """The job or batch that this key has made already."""
    if idempotency is None:
        return None
    stored = next(filter(None, store.redis.mget(idempotency.earlier_keys)), None)
    if stored is None:
        return None
    record = IdempotencyRecord.load(stored)
    if record.fingerprint != idempotency.fingerprint:
        raise KeyReusedError
    return record.id


def submit(store: Store, submission: Submission, idempotency: Idempotency | None, most_queued: int) -> str:
    """The id of the submission's head, or of the one that won a race for the same key."""
    chunks = {key: bodies.compressed_chunks(body) for key, body in submission.bodies.items()}
    try:
        accepted = _accept(store, submission, chunks, idempotency, most_queued)
    except (KeyReusedError, TooManyJobsError, OutOfMemoryError):
        _unstage(store, chunks)
        raise
    if accepted != submission.head.id:
        _unstage(store, chunks)
    return accepted


def _accept(
    store: Store, submission: Submission, chunks: Chunks, idempotency: Idempotency | None, most_queued: int
) -> str:
    head = submission.head
    records = {keys.job(job.id): job.model_dump_json() for job in submission.jobs}
    if submission.batch:
        records[keys.batch(head.id)] = head.model_dump_json()
    fits = room.room_for(store, _bytes_needed(submission, records, chunks))
    staged = _stage(store, chunks, fits)

    is_new = unchanged(keys.batch(head.id) if submission.batch else keys.job(head.id), None)
    key_is_new = unchanged(idempotency.key, None) if idempotency else None
    queued = ("ZCARD", keys.index(head.owner, "status", "queued"))
    in_line = ("LLEN", keys.line(head.owner))  # which has the running jobs that wait for their next turn
    few_wait = [Condition(count, "at most", most_queued - len(submission.jobs)) for count in (queued, in_line)]
    pipe = _write(store, submission, records, chunks, idempotency)
    while True:
        failed = commit(store.redis, pipe, *filter(None, (is_new, key_is_new, *few_wait, fits)), *staged)
        if failed in (None, is_new):  # the head exists if a first try worked and its reply was lost
            return head.id
        if failed in few_wait:
            raise TooManyJobsError
        if failed == fits:
            raise OutOfMemoryError
        if failed in staged:
            raise RedisError("part of the body was lost as it was being stored")
        if earlier := earlier_id(store, idempotency):
            return earlier


def _bytes_needed(submission: Submission, records: dict[str, str], chunks: Chunks) -> int:
    stored = sum(map(len, records.values())) + sum(len(chunk) for body in chunks.values() for chunk in body)
    return room.allocated(stored) + _INDEX_BYTES * len(submission.jobs) + submission.reserved_bytes


def _stage(store: Store, chunks: Chunks, fits: Condition | None) -> list[Condition]:
    long_bodies = {key: body for key, body in chunks.items() if len(body) > 1}
    if long_bodies and fits and commit(store.redis, draft(store.redis), fits):
        raise OutOfMemoryError
    for key, body in long_bodies.items():
        bodies.stage(store.redis, key, body)
    return [bodies.all_staged(key, body) for key, body in long_bodies.items()]


def _write(
    store: Store, submission: Submission, records: dict[str, str], chunks: Chunks, idempotency: Idempotency | None
) -> Pipeline:
    head, pipe = submission.head, draft(store.redis)
    for key, body in chunks.items():
        bodies.complete(pipe, key, body)
    for key, record in records.items():
        pipe.set(key, record)
    for index, members in _index_entries(submission).items():
        for some in in_slices(members):
            pipe.zadd(index, dict(some))
    pipe.incrby(keys.RESERVED, submission.reserved_bytes)
    join_line(store.queue, pipe, head.owner, submission.jobs[0].id)
    if idempotency:
        remembered = IdempotencyRecord(id=head.id, fingerprint=idempotency.fingerprint)
        pipe.set(idempotency.key, remembered.model_dump_json(), ex=head.retention_seconds + _KEY_OUTLIVES_JOB_SECONDS)
    return pipe


def _index_entries(submission: Submission) -> dict[str, list[tuple[str, float]]]:
    entries = defaultdict[str, list[tuple[str, float]]](list)
    for job in submission.jobs:
        entries[keys.WAITING].append((job.id, job.created_at.timestamp()))
        for index in job.indexes():
            entries[index].append((job.id, 0))
    for job in submission.jobs[1:]:
        entries[keys.held(submission.head.id)].append((job.id, 0))
    return entries


def _unstage(store: Store, chunks: Chunks) -> None:
    with suppress(RedisError):  # staged chunks expire anyway
        store.redis.unlink(*chunks)
