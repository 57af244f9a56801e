"""The RQ queue, which carries only ids. There is one: a worker on several can lose a job as it takes it."""

from __future__ import annotations

from redis import Redis
from redis.client import Pipeline
from rq import Queue, Worker
from rq.job import Job
from rq.serializers import JSONSerializer

from riskbudget.jobs import keys

TASK = "riskbudget_worker.task.solve"


def open_queue(redis: Redis) -> Queue:
    return Queue(keys.QUEUE, connection=redis, serializer=JSONSerializer)


def add_ticket(queue: Queue, pipe: Pipeline, job_id: str, at_front: bool = False) -> None:
    queue.enqueue_call(TASK, job_id=job_id, timeout=-1, at_front=at_front, pipeline=pipe)
    pipe.sadd(keys.TICKETED, job_id)


def drop_ticket(queue: Queue, pipe: Pipeline, job_id: str) -> None:
    pipe.lrem(queue.key, 0, job_id)
    pipe.lrem(queue.intermediate_queue_key, 0, job_id)
    pipe.delete(Job.key_for(job_id))
    pipe.srem(keys.TICKETED, job_id)


def count_workers(queue: Queue) -> int:
    """A dead worker's key expires with its lease, but RQ's set of workers goes on listing it."""
    names = Worker.all_keys(queue=queue)
    return int(queue.connection.exists(*names)) if names else 0
