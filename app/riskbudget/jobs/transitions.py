"""Every change in a job's status, and in which worker holds it.

Each is a compare-and-set on the job's record, and all that follows from it (queue, indexes, batch, webhook, counters)
is in the same step. So a job ends once however many processes try, and any of these calls can be repeated.
They work on a full Redis too: a job that is running has had room kept for it, and the others free more than they take.
"""

from __future__ import annotations

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import timedelta
from functools import partial
from typing import Any

from redis.client import Pipeline

from riskbudget.jobs import keys, parts
from riskbudget.jobs.commit import Condition, commit, draft, unchanged
from riskbudget.jobs.compression import expand
from riskbudget.jobs.counters import count_ending, count_requeue
from riskbudget.jobs.deliveries import schedule_delivery
from riskbudget.jobs.queue import join_line, leave_queue, put_first, rejoin_line
from riskbudget.jobs.records import BatchRecord, JobRecord, now
from riskbudget.jobs.store import Store
from riskbudget.schemas.jobs import JobError, JobFigures, JobStatus
from riskbudget.schemas.messages import message_of
from riskbudget.text.messages import Message

log = logging.getLogger(__name__)

MOST_CRASHES = 3
_RAN_OUT = ("overran", "memory_limit", "crashed")
_CUT_SHORT = "cut_short"  # the code of a warning
Changes = dict[str, Any] | None
AlsoWrite = Callable[[Pipeline, JobRecord], None]


@dataclass(frozen=True)
class Success:
    result: bytes  # compressed
    outcome: str | None
    figures: JobFigures
    stage_seconds: Mapping[str, float]


@dataclass(frozen=True)
class Turn:
    """A stretch of work on a job in parts."""

    seconds: float
    keeps_place: bool  # ahead of its owner's other jobs
    progress: bytes


def claim(store: Store, job_id: str, run: str, lease_seconds: float, software: Mapping[str, Any]) -> JobRecord | None:
    """The job, if `run` now holds it."""

    def start(job: JobRecord) -> Changes:
        if not job.is_waiting:
            return None
        if job.status == "running":
            return {"run": run}
        audit = job.audit.model_copy(update=software)
        return {"status": "running", "run": run, "started_at": now(), "attempts": job.attempts + 1, "audit": audit}

    def lease(pipe: Pipeline, _: JobRecord) -> None:
        pipe.set(keys.lease(job_id), run, px=int(1000 * lease_seconds))

    job = _change(store, job_id, start, lease)
    return job if job and job.run == run else None


def pause(store: Store, job_id: str, run: str, turn: Turn | None) -> JobRecord | None:
    """Frees the job's worker. To its client it is still running. One that is asked to finish goes first."""

    def give_way(job: JobRecord) -> Changes:
        seconds = 0 if turn is None or job.finish_requested else job.worked_seconds + turn.seconds
        return {"run": None, "worked_seconds": seconds} if job.run == run else None

    def wait(pipe: Pipeline, job: JobRecord) -> None:
        if turn is None or job.finish_requested:
            put_first(store.queue, pipe, job.id)
        else:
            rejoin_line(store.queue, pipe, job.owner, job.id, turn.keeps_place)
            pipe.set(keys.progress(job.id), turn.progress)

    return _change(store, job_id, give_way, wait)


def succeed(store: Store, job_id: str, success: Success) -> JobRecord | None:
    """The first result wins, even from an attempt that was given up for lost."""

    def end(job: JobRecord) -> Changes:
        return None if job.ended else _ending(job, "succeeded", outcome=success.outcome, figures=success.figures)

    def keep(pipe: Pipeline, job: JobRecord) -> None:
        # The release that accepted a job of format 1 may still be serving it.
        pipe.set(keys.result(job_id), success.result if job.format > 1 else expand(success.result))
        for stage, seconds in success.stage_seconds.items():
            pipe.hincrbyfloat(keys.COUNTERS, f"stage|{stage}", seconds)

    return _change(store, job_id, end, keep)


def fail(store: Store, job_id: str, run: str, error: JobError) -> JobRecord | None:
    def end(job: JobRecord) -> Changes:
        return _failure(store, job, error) if job.run == run else None

    return _change(store, job_id, end, partial(_put_first_if_waiting, store))


def cancel(store: Store, job_id: str) -> JobRecord | None:
    return _change(store, job_id, lambda job: None if job.ended else _ending(job, "cancelled"))


def request_finish(store: Store, job_id: str) -> JobRecord | None:
    """Ask a job for the best that it has. Its worker reads the record several times a second."""

    def ask(job: JobRecord) -> Changes:
        has_begun = job.status == "running" or parts.count_finished(store, job.id) > 0
        if job.ended or job.finish_requested or not has_begun:
            return None
        return {"finish_requested": True, "worked_seconds": 0}

    def hurry(pipe: Pipeline, job: JobRecord) -> None:
        if job.is_waiting:
            leave_queue(store.queue, pipe, job.owner, job.id)
            put_first(store.queue, pipe, job.id)

    return _change(store, job_id, ask, hurry)


def requeue(store: Store, job_id: str, run: str, crash: str | None = None) -> JobRecord | None:
    """Take the job from `run`. `crash` says how the attempt died, unless it was stopped in good order."""

    def give_back(job: JobRecord) -> Changes:
        if job.run != run:
            return None
        finished = parts.count_finished(store, job.id)
        crashes = (job.crashes if finished == job.parts_at_last_crash else 0) + bool(crash)
        counts = {"crashes": crashes, "parts_at_last_crash": finished}
        if crashes < MOST_CRASHES:
            return {"status": "queued", "run": None, "started_at": None, **counts}
        message = Message(
            "crashed",
            "the job was started and lost {crashes} times, so it will not be tried again; the last time, {cause}. "
            "If the machine ran out of memory, give it more or run fewer workers; then submit the job again",
            crashes=crashes,
            cause=crash,
        )
        return _failure(store, job, JobError(code="crashed", message=message)) | counts

    def wait(pipe: Pipeline, job: JobRecord) -> None:
        _put_first_if_waiting(store, pipe, job)
        if job.is_waiting:
            count_requeue(pipe)

    return _change(store, job_id, give_back, wait)


def reasons_for_ending_early(job: JobRecord) -> list[Message]:
    """Empty, unless it was the service that asked the job to finish."""
    return [warning for warning in job.warning_messages if warning.code == _CUT_SHORT]


def forget(store: Store, job: JobRecord) -> None:
    """Delete a job, stopping it first. Its idempotency key stays, so that a late retry does not run it again."""
    ended = job if job.ended else cancel(store, job.id)
    if ended is None:
        return
    pipe = draft(store.redis)
    pipe.delete(*_belongings(job.id), keys.delivery(job.id))
    pipe.zrem(keys.EXPIRING, ended.expiry_entry())
    for index in ended.indexes():
        pipe.zrem(index, job.id)
    commit(store.redis, pipe, even_if_full=True)


def cancel_batch(store: Store, batch: BatchRecord) -> None:
    for job in store.jobs_of(batch):  # last first, so that none moves up into the queue
        if not job.ended:
            cancel(store, job.id)


def forget_batch(store: Store, batch: BatchRecord) -> None:
    for job in store.jobs_of(batch):
        forget(store, job)
    store.redis.unlink(*_batch_belongings(batch.id), keys.delivery(batch.id))


def _ending(job: JobRecord, status: JobStatus, **changes: Any) -> dict[str, Any]:
    expires_at = (finished_at := now()) + timedelta(seconds=job.retention_seconds)
    return {"status": status, "run": None, "finished_at": finished_at, "expires_at": expires_at, **changes}


def _failure(store: Store, job: JobRecord, error: JobError) -> dict[str, Any]:
    """A job that has run out of time, memory or tries ends with the parts that it has, as if asked to finish."""
    if error.code not in _RAN_OUT or job.finish_requested or parts.count_finished(store, job.id) == 0:
        return _ending(job, "failed", error=error)
    why = message_of(error.structured_message)
    warned = job.model_copy()
    warned.set_warnings(job.warning_messages, [Message(_CUT_SHORT, "only the finished work is kept: {why}", why=why)])
    warnings = {"warnings": warned.warnings, "structured_warnings": warned.structured_warnings}
    return {"run": None, "finish_requested": True, "worked_seconds": 0, **warnings}


def _put_first_if_waiting(store: Store, pipe: Pipeline, job: JobRecord) -> None:
    if job.is_waiting:
        put_first(store.queue, pipe, job.id)


def _change(
    store: Store, job_id: str, decide: Callable[[JobRecord], Changes], also: AlsoWrite | None = None
) -> JobRecord | None:
    """The job afterwards, changed or not; None if there is no such job.

    If the change makes the job wait for a worker, `also` must give it its place in the queue.
    """
    while True:
        stored = store.redis.get(keys.job(job_id))
        old = None if stored is None else JobRecord.load(stored)
        if old is None or (changes := decide(old)) is None:
            return old
        new, pipe = old.model_copy(update=changes), draft(store.redis)
        conditions = [unchanged(keys.job(job_id), stored)]
        if also:
            also(pipe, new)
        pipe.set(keys.job(job_id), new.model_dump_json())
        if (new.is_waiting, new.ended) != (old.is_waiting, old.ended):
            _leave(store, pipe, old)
            _enter(pipe, new)
        if new.status != old.status:
            _move_in_indexes(pipe, old, new)
            conditions += _advance_batch(store, pipe, old, new)
        if commit(store.redis, pipe, *conditions, even_if_full=True) is None:
            _log_change(old, new)
            return new


def _log_change(old: JobRecord, new: JobRecord) -> None:
    facts: dict[str, Any] = {
        "job_id": new.id,
        "batch_id": new.batch_id,
        "request_id": new.request_id,
        "outcome": new.outcome,
    }
    facts |= {"attempts": new.attempts, "error": new.error and new.error.code}
    if new.status != old.status:
        log.info("job %s", new.status, extra=facts)
    elif new.finish_requested != old.finish_requested:
        log.info("job %s", "cut short" if reasons_for_ending_early(new) else "asked to finish", extra=facts)
    else:
        log.debug("job %s", "gave way" if new.is_waiting else "went on", extra=facts)


def _move_in_indexes(pipe: Pipeline, old: JobRecord, new: JobRecord) -> None:
    before, after = set(old.indexes()), set(new.indexes())
    for index in before - after:
        pipe.zrem(index, old.id)
    for index in after - before:
        pipe.zadd(index, {new.id: 0})


def _leave(store: Store, pipe: Pipeline, old: JobRecord) -> None:
    if old.is_waiting:
        pipe.zrem(keys.WAITING, old.id)
        leave_queue(store.queue, pipe, old.owner, old.id)
    else:
        pipe.srem(keys.RUNNING, old.id)
        pipe.delete(keys.lease(old.id))
        parts.withdraw(pipe, old.id)


def _enter(pipe: Pipeline, new: JobRecord) -> None:
    if new.status != "running":
        pipe.delete(keys.progress(new.id))
    if new.is_waiting:
        pipe.zadd(keys.WAITING, {new.id: (new.created_at if new.status == "queued" else now()).timestamp()})
    elif not new.ended:
        pipe.sadd(keys.RUNNING, new.id)
    else:
        assert new.expires_at is not None
        pipe.zadd(keys.EXPIRING, {new.expiry_entry(): new.expires_at.timestamp()})
        pipe.decrby(keys.RESERVED, new.reserved_bytes)
        pipe.delete(keys.parts(new.id))
        count_ending(pipe, new)
        _announce_end(pipe, new, _belongings(new.id))


def _advance_batch(store: Store, pipe: Pipeline, old: JobRecord, new: JobRecord) -> list[Condition]:
    """A batch has one job in its owner's line at a time, so the owner's other work takes turns with it."""
    if old.batch_id is None:
        return []
    key, held = keys.batch(old.batch_id), keys.held(old.batch_id)
    stored, next_held = store.redis.pipeline(transaction=False).get(key).zrange(held, 0, 0).execute()
    if stored is None:
        return []
    batch = BatchRecord.load(stored)
    counts = batch.counts
    setattr(counts, old.status, getattr(counts, old.status) - 1)
    setattr(counts, new.status, getattr(counts, new.status) + 1)
    pipe.zrem(held, old.id)
    if batch.front == old.id:
        batch.front = next_held[0].decode() if next_held else None
        if batch.front:
            pipe.zrem(held, batch.front)
            join_line(store.queue, pipe, batch.owner, batch.front)
    if counts.queued == counts.running == 0:
        batch.finished_at, batch.expires_at = new.finished_at, new.expires_at
    pipe.set(key, batch.model_dump_json())
    if batch.ended:
        _announce_end(pipe, batch, _batch_belongings(batch.id))
    return [unchanged(key, stored)]


def _announce_end(pipe: Pipeline, item: JobRecord | BatchRecord, belongings: list[str]) -> None:
    for key in belongings:
        pipe.expire(key, item.retention_seconds)
    schedule_delivery(pipe, item)
    pipe.publish(keys.ENDED, item.id)


def _belongings(job_id: str) -> list[str]:
    return [keys.job(job_id), keys.body(job_id), keys.result(job_id)]


def _batch_belongings(batch_id: str) -> list[str]:
    return [keys.batch(batch_id), keys.body(batch_id), keys.defaults(batch_id), keys.source(batch_id)]
