"""Finds the jobs that a crash has stranded, and puts them back.

It compares our records with the queue and the leases, and takes no lock, so a sweep that is killed delays no other.
"""

from __future__ import annotations

import json
import logging
import time
from contextlib import suppress

from rq.worker_registration import clean_worker_registry

from riskbudget.jobs import keys, parts
from riskbudget.jobs.commit import Condition, commit, draft
from riskbudget.jobs.queue import leave_queue, put_first
from riskbudget.jobs.records import NewerFormatError
from riskbudget.jobs.store import Store
from riskbudget.jobs.transitions import requeue

log = logging.getLogger(__name__)


def renew_lease(store: Store, job_id: str, run: str, seconds: float) -> None:
    # PEXPIRE first, because a full Redis refuses SET.
    if not store.redis.pexpire(keys.lease(job_id), int(1000 * seconds)):
        store.redis.set(keys.lease(job_id), run, px=int(1000 * seconds))


class Sweeper:
    """Acts only on what has looked lost for a while: a live worker needs a moment to claim, or to reconnect."""

    def __init__(self, store: Store, lease_seconds: float) -> None:
        self._store, self._patience = store, lease_seconds / 2
        self._suspects: dict[tuple[str, str | None], float] = {}  # a job and its run, and since when

    def sweep(self) -> None:
        earlier, self._suspects = self._suspects, {}  # so that a failure of Redis below clears every suspicion
        moment = time.monotonic()
        suspects = {lost: earlier.get(lost, moment) for lost in [*self._without_ticket(), *self._without_lease()]}
        for (job_id, run), since in suspects.items():
            if moment - since < self._patience:
                continue
            if run is None:
                self._restore_ticket(job_id)
            else:
                requeue(self._store, job_id, run, crash="its worker died or lost touch with Redis")
        self._pass_stale_turns()
        self._drop_expired()
        self._correct_reserved()
        clean_worker_registry(self._store.queue)
        self._suspects = {lost: since for lost, since in suspects.items() if moment - since < self._patience}

    def _without_ticket(self) -> list[tuple[str, str | None]]:
        redis, queue = self._store.redis, self._store.queue
        pipe = redis.pipeline(transaction=False)
        pipe.smembers(keys.TICKETED).lrange(queue.key, 0, -1).lrange(queue.intermediate_queue_key, 0, -1)
        ticketed, in_queue, taken = pipe.execute()
        for stale in set(taken) - set(ticketed):
            redis.lrem(queue.intermediate_queue_key, 0, stale)
        return [(job_id.decode(), None) for job_id in set(ticketed) - set(in_queue)]

    def _without_lease(self) -> list[tuple[str, str | None]]:
        running = [job_id.decode() for job_id in self._store.redis.smembers(keys.RUNNING)]
        lost: list[tuple[str, str | None]] = []
        for job_id, lease in zip(running, self._store.redis.mget(map(keys.lease, running)), strict=True):
            with suppress(NewerFormatError):  # a newer API will see to it
                if lease is None and (job := self._store.job(job_id)) and job.run:
                    lost.append((job_id, job.run))
        return lost

    def _restore_ticket(self, job_id: str) -> None:
        """Its owner's turn passes too, so that a job which no worker can start does not hold up that line."""
        redis, queue = self._store.redis, self._store.queue
        owners = {front.decode(): owner.decode() for owner, front in redis.hgetall(keys.FRONTS).items()}
        pipe = draft(redis)
        leave_queue(queue, pipe, owners.get(job_id, ""), job_id)
        if parts.has_ended(self._store, job_id):
            pipe.zrem(keys.WAITING, job_id)
        else:
            put_first(queue, pipe, job_id)
        is_ticketed = Condition(("SISMEMBER", keys.TICKETED, job_id), "is", 1)
        if commit(redis, pipe, is_ticketed, even_if_full=True) is None:
            log.warning("job put back: a worker took it from the queue and never started it", extra={"job_id": job_id})

    def _pass_stale_turns(self) -> None:
        """A release that knows nothing of turns can start or cancel a job, and leave its owner's line waiting."""
        redis = self._store.redis
        fronts, ticketed = redis.pipeline(transaction=False).hgetall(keys.FRONTS).smembers(keys.TICKETED).execute()
        for owner, front in fronts.items():
            if front not in ticketed:
                pipe = draft(redis)
                leave_queue(self._store.queue, pipe, owner.decode(), front.decode())
                has_left = Condition(("SISMEMBER", keys.TICKETED, front.decode()), "is", 0)
                commit(redis, pipe, has_left, even_if_full=True)

    def _correct_reserved(self) -> None:
        """With no job in flight nothing is reserved, whatever a record that was removed by hand has left."""
        redis = self._store.redis
        if redis.exists(keys.RESERVED):
            pipe = draft(redis)
            pipe.delete(keys.RESERVED)
            none_waiting = Condition(("ZCARD", keys.WAITING), "is", 0)
            none_running = Condition(("SCARD", keys.RUNNING), "is", 0)
            commit(redis, pipe, none_waiting, none_running, even_if_full=True)

    def _drop_expired(self) -> None:
        """Records expire by themselves; their places in the indexes do not."""
        pipe = self._store.redis.pipeline(transaction=False)
        for entry in self._store.redis.zrangebyscore(keys.EXPIRING, 0, time.time(), start=0, num=1000):
            job_id, *indexes = json.loads(entry)
            for index in indexes:
                pipe.zrem(index, job_id)
            pipe.zrem(keys.EXPIRING, entry)
        pipe.execute()
