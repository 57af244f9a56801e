"""The connection to Redis, and every way of reading jobs and batches."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, TypeVar

from redis import BlockingConnectionPool, Redis, ResponseError

from riskbudget.jobs import bodies, keys
from riskbudget.jobs.queue import open_queue
from riskbudget.jobs.records import BatchRecord, JobRecord, Record
from riskbudget.jobs.views import batch_view, job_summary
from riskbudget.schemas.batches import Batch
from riskbudget.schemas.codecs.decode import decode
from riskbudget.schemas.jobs import JobSummary

R = TypeVar("R", bound=Record)

TIMEOUTS: dict[str, Any] = {"socket_timeout": 5, "socket_connect_timeout": 2}
_CONNECTIONS = 64  # more than the API has threads; a waiting client holds none
_PAGE = 200


class Store:
    def __init__(self, url: str) -> None:
        pool = BlockingConnectionPool.from_url(url, max_connections=_CONNECTIONS, timeout=5, **TIMEOUTS)
        self.url = url
        self.redis: Any = Redis(connection_pool=pool)  # redis-py types each reply as perhaps awaitable
        self.queue = open_queue(self.redis)

    def read(self, kind: type[R], key: str) -> R | None:
        stored = self.redis.get(key)
        return None if stored is None else kind.load(stored)

    def job(self, job_id: str) -> JobRecord | None:
        return self.read(JobRecord, keys.job(job_id))

    def batch(self, batch_id: str) -> BatchRecord | None:
        return self.read(BatchRecord, keys.batch(batch_id))

    def result(self, job_id: str) -> bytes | None:
        stored: bytes | None = self.redis.get(keys.result(job_id))
        return stored

    def problem(self, job: JobRecord) -> bytes | None:
        """The job's whole problem as JSON, or None if the job has just been deleted."""
        own = bodies.load(self.redis, keys.body(job.id))
        if own is None or job.batch_id is None:
            return own
        risk_model, defaults = (bodies.load(self.redis, key(job.batch_id)) for key in (keys.body, keys.defaults))
        if risk_model is None or defaults is None:
            return None
        return b"".join([memoryview(risk_model)[:-1], bodies.continuation(decode(defaults).texts | decode(own).texts)])

    def summaries(self, jobs: list[JobRecord]) -> list[JobSummary]:
        if not any(job.status == "running" or job.webhook_url for job in jobs):
            return [job_summary(job) for job in jobs]
        stored = self.redis.mget([key(job.id) for job in jobs for key in (keys.progress, keys.delivery)])
        return list(map(job_summary, jobs, stored[::2], stored[1::2]))

    def batch_view(self, batch: BatchRecord) -> Batch:
        return batch_view(batch, list(self.jobs_of(batch))[::-1], self.redis.get(keys.delivery(batch.id)))

    def jobs_of(self, batch: BatchRecord) -> Iterator[JobRecord]:
        return self.scan(keys.index(batch.owner, "batch", batch.id))

    def scan(self, index: str, before: str | None = None, page: int = _PAGE) -> Iterator[JobRecord]:
        """The jobs of an index, newest first. An index may still list one that has expired."""
        while ids := self.redis.zrevrangebylex(index, f"({before}" if before else "+", "-", start=0, num=page):
            stored = self.redis.mget([keys.job(job_id.decode()) for job_id in ids])
            yield from (JobRecord.load(record) for record in stored if record is not None)
            before, page = ids[-1].decode(), _PAGE

    def memory(self) -> tuple[int, int]:
        """Bytes used and allowed; 0 allowed is no limit, or a Redis that does not say."""
        try:
            info = self.redis.info("memory")
        except ResponseError:
            return 0, 0
        return info.get("used_memory", 0), info.get("maxmemory", 0)
