"""The connection to Redis, and every way of reading jobs and batches."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from typing import Any, TypeVar

from redis import ResponseError

from riskbudget.jobs import bodies, keys
from riskbudget.jobs.compression import expand
from riskbudget.jobs.connection import connect
from riskbudget.jobs.queue import open_queue
from riskbudget.jobs.records import BatchRecord, JobRecord, Record
from riskbudget.jobs.views import batch_view, job_summary
from riskbudget.schemas.batches import Batch
from riskbudget.schemas.codecs.decode import decode
from riskbudget.schemas.jobs import JobSource, JobSummary

R = TypeVar("R", bound=Record)

_PAGE = 200


class Store:
    def __init__(self, url: str) -> None:
        self.url = url
        self.redis: Any = connect(url)  # redis-py types each reply as perhaps awaitable
        self.queue = open_queue(self.redis)

    def __reduce__(self) -> tuple[Callable[[str], Store], tuple[str]]:
        """Sent to another process, it stands for that process's own connections."""
        return _store_at, (self.url,)

    def read(self, kind: type[R], key: str) -> R | None:
        stored = self.redis.get(key)
        return None if stored is None else kind.load(stored)

    def job(self, job_id: str) -> JobRecord | None:
        return self.read(JobRecord, keys.job(job_id))

    def batch(self, batch_id: str) -> BatchRecord | None:
        return self.read(BatchRecord, keys.batch(batch_id))

    def result(self, job_id: str) -> bytes | None:
        stored = self.redis.get(keys.result(job_id))
        return None if stored is None else expand(stored)

    def problem(self, job: JobRecord) -> bytes | None:
        """The job's whole problem as JSON, or None if the job has just been deleted."""
        try:
            return b"".join(self.problem_chunks(job))
        except bodies.BodyGoneError:
            return None

    def problem_chunks(self, job: JobRecord) -> Iterator[bytes]:
        if job.batch_id is None:
            yield from bodies.read(self.redis, keys.body(job.id))
            return
        defaults = decode(b"".join(bodies.read(self.redis, keys.defaults(job.batch_id))))
        own = decode(b"".join(bodies.read(self.redis, keys.body(job.id))))
        yield from bodies.without_last_byte(bodies.read(self.redis, keys.body(job.batch_id)))
        yield bodies.rest_of_problem(defaults, own)

    def summaries(self, jobs: list[JobRecord]) -> list[JobSummary]:
        jobs = self._with_sources(jobs)
        if not any(job.status == "running" or job.webhook_url for job in jobs):
            return [job_summary(job) for job in jobs]
        stored = self.redis.mget([key(job.id) for job in jobs for key in (keys.progress, keys.delivery)])
        return list(map(job_summary, jobs, stored[::2], stored[1::2]))

    def batch_view(self, batch: BatchRecord) -> Batch:
        jobs, source = list(self.jobs_of(batch))[::-1], batch.source or self._source_of(batch.id)
        return batch_view(batch, jobs, source, self.redis.get(keys.delivery(batch.id)))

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

    def _with_sources(self, jobs: list[JobRecord]) -> list[JobRecord]:
        """A job that has no source of its own has its batch's."""
        source_of = cache(self._source_of)
        return [
            job.model_copy(update={"source": source_of(job.batch_id)}) if job.batch_id and not job.source else job
            for job in jobs
        ]

    def _source_of(self, batch_id: str) -> JobSource | None:
        with suppress(bodies.BodyGoneError):
            return JobSource.model_validate_json(b"".join(bodies.read(self.redis, keys.source(batch_id))))
        return None


@cache
def _store_at(url: str) -> Store:
    return Store(url)
