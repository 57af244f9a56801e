"""The parts of a long job: those that are finished, and those that are on offer to free workers.

A job's own worker never waits for a helper. When no part is left on offer, it solves those that are still missing.
So a helper needs no lease, and may be stopped at any moment.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable

from redis.client import Pipeline

from riskbudget.jobs import keys
from riskbudget.jobs.commit import Condition, commit, draft, in_slices
from riskbudget.jobs.compression import compress, expand
from riskbudget.jobs.store import Store

_NO_EXPIRY = -1  # what PTTL says of the record of a job that has not ended


def offer(store: Store, job_id: str, indexes: Iterable[int]) -> None:
    pipe = draft(store.redis)
    for some in in_slices(list(indexes)):
        pipe.zadd(keys.spare_parts(job_id), {str(index): index for index in some})
    pipe.sadd(keys.SHARED, job_id)
    commit(store.redis, pipe, Condition(("SISMEMBER", keys.RUNNING, job_id), "is", 1))


def withdraw(pipe: Pipeline, job_id: str) -> None:
    pipe.srem(keys.SHARED, job_id)
    pipe.delete(keys.spare_parts(job_id))


def shared_jobs(store: Store) -> dict[str, bool]:
    """The running jobs that offer their parts, and whether each has one on offer now."""
    shared = [job_id.decode() for job_id in store.redis.smembers(keys.SHARED)]
    return {job_id: bool(store.redis.exists(keys.spare_parts(job_id))) for job_id in shared}


def take_first(store: Store, job_id: str) -> int | None:
    taken = store.redis.zpopmin(keys.spare_parts(job_id))
    return int(taken[0][0]) if taken else None


def keep(store: Store, job_id: str, index: int, part: bytes, run: str | None) -> bytes | None:
    """The part as it is stored, which is another's if that came first; None if it is no longer wanted.

    `run` is the attempt that holds the job, or None for a helper. An attempt that has lost the job stores nothing,
    since its part may rest on an earlier one that was not the first.
    """
    key, pipe = keys.parts(job_id), draft(store.redis)
    pipe.hset(key, str(index), compress(part))
    is_first = Condition(("HEXISTS", key, str(index)), "is", 0)
    is_wanted = Condition(("GET", keys.lease(job_id)), "is", run.encode()) if run else has_not_ended(job_id)
    failed = commit(store.redis, pipe, is_wanted, is_first, even_if_full=True)  # room was kept for it
    if failed == is_first:
        stored = store.redis.hget(key, index)
        return None if stored is None else expand(stored)
    return None if failed else part


def count_finished(store: Store, job_id: str) -> int:
    return int(store.redis.hlen(keys.parts(job_id)))


def finished_besides(store: Store, job_id: str, known: Collection[int]) -> dict[int, bytes]:
    if count_finished(store, job_id) == len(known):
        return {}
    others = [index for index in map(int, store.redis.hkeys(keys.parts(job_id))) if index not in known]
    found: dict[int, bytes] = {}
    for some in in_slices(others):
        stored = zip(some, store.redis.hmget(keys.parts(job_id), some), strict=True)
        found |= {index: expand(part) for index, part in stored if part is not None}
    return found


def has_not_ended(job_id: str) -> Condition:
    """It reads no record, so it holds for every format."""
    return Condition(("PTTL", keys.job(job_id)), "is", _NO_EXPIRY)


def has_ended(store: Store, job_id: str) -> bool:
    return bool(store.redis.pttl(keys.job(job_id)) != _NO_EXPIRY)
