"""The independent parts of a running job, which free workers may share.

The job's own worker takes them from the first, and helpers from the last. It never waits for a helper: it works out
any part that is not stored when it gets there. So a helper needs no lease, and may be stopped at any moment.
"""

from __future__ import annotations

from redis.client import Pipeline

from riskbudget.jobs import keys
from riskbudget.jobs.commit import Condition, commit, draft
from riskbudget.jobs.compression import compress, expand
from riskbudget.jobs.store import Store


def offer(store: Store, job_id: str, count: int) -> None:
    """Parts that an earlier attempt stored are not offered again."""
    done = {int(index) for index in store.redis.hkeys(keys.parts(job_id))}
    pipe = draft(store.redis)
    for index in range(count):
        if index not in done:
            pipe.zadd(keys.spare_parts(job_id), {str(index): index})
    pipe.sadd(keys.SHARED, job_id)
    commit(store.redis, pipe, _is_running(job_id))


def withdraw(pipe: Pipeline, job_id: str) -> None:
    pipe.srem(keys.SHARED, job_id)
    pipe.delete(keys.spare_parts(job_id))


def jobs_with_spare_parts(store: Store) -> list[str]:
    shared = sorted(job_id.decode() for job_id in store.redis.smembers(keys.SHARED))
    return [job_id for job_id in shared if store.redis.exists(keys.spare_parts(job_id))]


def take_last(store: Store, job_id: str) -> int | None:
    taken = store.redis.zpopmax(keys.spare_parts(job_id))
    return int(taken[0][0]) if taken else None


def take(store: Store, job_id: str, index: int) -> bytes | None:
    """The part, if it is done already. No helper will start it now."""
    pipe = store.redis.pipeline(transaction=False)
    _, stored = pipe.zrem(keys.spare_parts(job_id), index).hget(keys.parts(job_id), index).execute()
    return None if stored is None else expand(stored)


def keep(store: Store, job_id: str, index: int, part: bytes) -> None:
    pipe = draft(store.redis)
    pipe.hset(keys.parts(job_id), str(index), compress(part))
    commit(store.redis, pipe, _is_running(job_id))


def _is_running(job_id: str) -> Condition:
    """What is written after the job's end would never be removed."""
    return Condition(("SISMEMBER", keys.RUNNING, job_id), "is", 1)
