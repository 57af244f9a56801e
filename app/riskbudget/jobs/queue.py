"""The RQ queue, which carries only ids. There is one: a worker on several can lose a job as it takes it.

API keys take turns. Each has one job in the queue and the rest in a line of its own, which commit.lua keeps.
"""

from __future__ import annotations

from enum import Enum, auto
from typing import Any

from redis import Redis
from redis.client import Pipeline
from rq import Queue, Worker
from rq.job import Job
from rq.serializers import JSONSerializer

from riskbudget.jobs import keys

TASK = "riskbudget_worker.task.solve"
TROUBLE = "trouble"  # a field of a worker's registration: why it cannot take or end a job


class Waiting(Enum):
    NOBODY = auto()
    SAME_KEY = auto()
    ANOTHER_KEY = auto()


def open_queue(redis: Redis) -> Queue:
    return Queue(keys.QUEUE, connection=redis, serializer=JSONSerializer)


def join_line(queue: Queue, pipe: Any, owner: str, job_id: str) -> None:
    _save_ticket(queue, pipe, job_id)
    pipe.execute_command("JOIN_LINE", keys.line(owner), owner, job_id)


def rejoin_line(queue: Queue, pipe: Any, owner: str, job_id: str, keeps_place: bool) -> None:
    """For a job that gives way between its parts. With `keeps_place` it stays ahead of its owner's other jobs."""
    _save_ticket(queue, pipe, job_id)
    pipe.execute_command("REJOIN_LINE", keys.line(owner), owner, job_id, "first" if keeps_place else "last")


def put_first(queue: Queue, pipe: Pipeline, job_id: str) -> None:
    """For a job that has had its turn, and lost it to a crash or a shutdown, or has only to be concluded."""
    _save_ticket(queue, pipe, job_id)
    pipe.lpush(queue.key, job_id)
    pipe.sadd(keys.TICKETED, job_id)


def leave_queue(queue: Queue, pipe: Any, owner: str, job_id: str) -> None:
    """If the job was its owner's one in the queue, the next in that line joins."""
    pipe.lrem(queue.key, 0, job_id)
    pipe.lrem(queue.intermediate_queue_key, 0, job_id)
    pipe.delete(Job.key_for(job_id))
    pipe.srem(keys.TICKETED, job_id)
    pipe.execute_command("LEAVE_LINE", keys.line(owner), owner, job_id)


def who_waits(queue: Queue, owner: str) -> Waiting:
    """For a worker, as `owner` sees it. A free worker takes a job at once, so one in the queue has none."""
    pipe: Any = queue.connection.pipeline(transaction=False)
    first_two, own = pipe.lrange(queue.key, 0, 1).hget(keys.FRONTS, owner).execute()
    if not first_two:
        return Waiting.NOBODY
    return Waiting.SAME_KEY if first_two == [own] else Waiting.ANOTHER_KEY


def worker_troubles(queue: Queue) -> list[str]:
    """For each live worker, what holds it up; empty text if nothing does.

    A dead worker's key expires with its lease, but RQ's set of workers goes on listing it.
    """
    pipe = queue.connection.pipeline(transaction=False)
    for name in Worker.all_keys(queue=queue):
        pipe.hmget(name, ["last_heartbeat", TROUBLE])
    return [(trouble or b"").decode() for heartbeat, trouble in pipe.execute() if heartbeat is not None]


def _save_ticket(queue: Queue, pipe: Pipeline, job_id: str) -> None:
    queue.create_job(TASK, job_id=job_id, timeout=-1).save(pipeline=pipe)
    pipe.sadd(queue.redis_queues_keys, queue.key)
