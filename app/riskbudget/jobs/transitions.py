"""Every change in a job's status.

Each is a compare-and-set on the job's record, and all that follows from it (queue, indexes, batch, webhook, counters)
is in the same transaction. So a job ends once however many processes try, and any of these calls can be repeated.
"""

from __future__ import annotations

import json
import logging
from collections.abc import Callable, Mapping
from datetime import timedelta
from typing import Any

from redis.client import Pipeline

from riskbudget.jobs import keys
from riskbudget.jobs.counters import count_ending, count_requeue
from riskbudget.jobs.deliveries import schedule_delivery
from riskbudget.jobs.queue import add_ticket, drop_ticket
from riskbudget.jobs.records import BatchRecord, JobRecord, now
from riskbudget.jobs.store import Store
from riskbudget.schemas.jobs import JobError, JobStatus

log = logging.getLogger(__name__)

MOST_CRASHES = 3
Changes = dict[str, Any] | None

# A script, because a full Redis refuses every transaction, and deleting is how it is emptied.
_FORGET = """
redis.call('UNLINK', KEYS[1], KEYS[2], KEYS[3], KEYS[4])
redis.call('ZREM', KEYS[5], ARGV[2])
for i = 6, #KEYS do redis.call('ZREM', KEYS[i], ARGV[1]) end
"""


def claim(store: Store, job_id: str, run: str, lease_seconds: float, software: Mapping[str, Any]) -> JobRecord | None:
    """The job, if `run` now holds it."""

    def start(job: JobRecord) -> Changes:
        if job.status != "queued":
            return None
        audit = job.audit.model_copy(update=software)
        return {"status": "running", "run": run, "started_at": now(), "attempts": job.attempts + 1, "audit": audit}

    job = _change(store, job_id, start, lambda pipe: pipe.set(keys.lease(job_id), run, px=int(1000 * lease_seconds)))
    return job if job and job.run == run else None


def succeed(store: Store, job_id: str, result: bytes, outcome: str, stages: Mapping[str, float]) -> JobRecord | None:
    """The first result wins, even from an attempt that was given up for lost."""

    def keep(pipe: Pipeline) -> None:
        pipe.set(keys.result(job_id), result)
        for stage, seconds in stages.items():
            pipe.hincrbyfloat(keys.COUNTERS, f"stage|{stage}", seconds)

    return _change(store, job_id, lambda job: None if job.ended else _ending(job, "succeeded", outcome=outcome), keep)


def fail(store: Store, job_id: str, run: str, error: JobError) -> JobRecord | None:
    return _change(store, job_id, lambda job: _ending(job, "failed", error=error) if job.run == run else None)


def cancel(store: Store, job_id: str) -> JobRecord | None:
    return _change(store, job_id, lambda job: None if job.ended else _ending(job, "cancelled"))


def requeue(store: Store, job_id: str, run: str | None, crash: str | None = None) -> JobRecord | None:
    """Take the job from `run`. `crash` says how the attempt died, unless it was stopped in good order."""

    def give_back(job: JobRecord) -> Changes:
        if job.status != "running" or job.run != run:
            return None
        crashes = job.crashes + bool(crash)
        if crashes < MOST_CRASHES:
            return {"status": "queued", "run": None, "started_at": None, "crashes": crashes}
        message = (
            f"the job was started and lost {crashes} times, so it will not be tried again; the last time, {crash}. "
            "If the machine ran out of memory, give it more or run fewer workers; then submit the job again"
        )
        return _ending(job, "failed", error=JobError(code="crashed", message=message), crashes=crashes)

    return _change(store, job_id, give_back)


def forget(store: Store, job: JobRecord) -> None:
    """Delete a job, stopping it first. Its idempotency key stays, so that a late retry does not run it again."""
    ended = job if job.ended else cancel(store, job.id)
    if ended is not None:
        names = [*_belongings(job.id), keys.delivery(job.id), keys.EXPIRING, *ended.indexes()]
        store.redis.eval(_FORGET, len(names), *names, job.id, _expiry_entry(ended))


def cancel_batch(store: Store, batch: BatchRecord) -> None:
    for job in store.jobs_of(batch):  # last first, so that none moves up into the queue
        if not job.ended:
            cancel(store, job.id)


def forget_batch(store: Store, batch: BatchRecord) -> None:
    for job in store.jobs_of(batch):
        forget(store, job)
    store.redis.unlink(*_batch_belongings(batch.id), keys.delivery(batch.id))


def _ending(job: JobRecord, status: JobStatus, **changes: Any) -> Changes:
    expires_at = (finished_at := now()) + timedelta(seconds=job.retention_seconds)
    return {"status": status, "run": None, "finished_at": finished_at, "expires_at": expires_at, **changes}


def _change(
    store: Store, job_id: str, decide: Callable[[JobRecord], Changes], also: Callable[[Pipeline], object] | None = None
) -> JobRecord | None:
    """The job afterwards, changed or not; None if there is no such job."""

    def attempt(pipe: Any) -> tuple[JobRecord | None, bool]:
        stored = pipe.get(keys.job(job_id))
        old = None if stored is None else JobRecord.load(stored)
        if old is None or (changes := decide(old)) is None:
            return old, False
        new, batch, following = old.model_copy(update=changes), None, None
        if old.batch_id:
            pipe.watch(keys.batch(old.batch_id))
            batch = BatchRecord.load(stored) if (stored := pipe.get(keys.batch(old.batch_id))) else None
            following = next((held.decode() for held in pipe.zrange(keys.held(old.batch_id), 0, 0)), None)
        pipe.multi()
        if also:
            also(pipe)
        _leave(store, pipe, old)
        _enter(store, pipe, new)
        if batch:
            _advance_batch(store, pipe, batch, old, new, following)
        return new, True

    done: tuple[JobRecord | None, bool] = store.redis.transaction(attempt, keys.job(job_id), value_from_callable=True)
    job, changed = done
    if job and changed:
        facts = {"job_id": job.id, "batch_id": job.batch_id, "request_id": job.request_id, "outcome": job.outcome}
        log.info("job %s", job.status, extra=facts | {"attempts": job.attempts, "error": job.error and job.error.code})
    return job


def _leave(store: Store, pipe: Pipeline, old: JobRecord) -> None:
    pipe.zrem(keys.index(old.owner, "status", old.status), old.id)
    if old.status == "queued":
        pipe.zrem(keys.WAITING, old.id)
        drop_ticket(store.queue, pipe, old.id)
    else:
        pipe.srem(keys.RUNNING, old.id)
        pipe.delete(keys.lease(old.id), keys.progress(old.id))


def _enter(store: Store, pipe: Pipeline, new: JobRecord) -> None:
    pipe.set(keys.job(new.id), new.model_dump_json())
    pipe.zadd(keys.index(new.owner, "status", new.status), {new.id: 0})
    if new.status == "queued":
        pipe.zadd(keys.WAITING, {new.id: new.created_at.timestamp()})
        add_ticket(store.queue, pipe, new.id, at_front=True)
        count_requeue(pipe)
    elif new.status == "running":
        pipe.sadd(keys.RUNNING, new.id)
    else:
        assert new.expires_at is not None
        pipe.zadd(keys.EXPIRING, {_expiry_entry(new): new.expires_at.timestamp()})
        count_ending(pipe, new)
        _announce_end(pipe, new, _belongings(new.id))


def _advance_batch(
    store: Store, pipe: Pipeline, batch: BatchRecord, old: JobRecord, new: JobRecord, following: str | None
) -> None:
    """A batch has one job in the queue at a time, so other work takes turns with it and any free worker gets some."""
    counts = batch.counts
    setattr(counts, old.status, getattr(counts, old.status) - 1)
    setattr(counts, new.status, getattr(counts, new.status) + 1)
    pipe.zrem(keys.held(batch.id), old.id)
    if batch.front == old.id:
        batch.front = following
        if following:
            pipe.zrem(keys.held(batch.id), following)
            add_ticket(store.queue, pipe, following)
    if counts.queued == counts.running == 0:
        batch.finished_at, batch.expires_at = new.finished_at, new.expires_at
    pipe.set(keys.batch(batch.id), batch.model_dump_json())
    if batch.ended:
        _announce_end(pipe, batch, _batch_belongings(batch.id))


def _announce_end(pipe: Pipeline, item: JobRecord | BatchRecord, belongings: list[str]) -> None:
    for key in belongings:
        pipe.expire(key, item.retention_seconds)
    schedule_delivery(pipe, item)
    pipe.publish(keys.ENDED, item.id)


def _belongings(job_id: str) -> list[str]:
    return [keys.job(job_id), keys.body(job_id), keys.result(job_id)]


def _batch_belongings(batch_id: str) -> list[str]:
    return [keys.batch(batch_id), keys.body(batch_id), keys.defaults(batch_id)]


def _expiry_entry(job: JobRecord) -> str:
    return json.dumps([job.id, *job.indexes()])
