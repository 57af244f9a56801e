"""A page of an owner's jobs. Its cost is bounded, however many jobs are stored."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import islice

from riskbudget.jobs import keys
from riskbudget.jobs.records import JobRecord
from riskbudget.jobs.store import Store

MOST_JOBS_READ = 5000  # for one page, where a filter has no index


@dataclass(frozen=True)
class Filters:
    """None matches every job."""

    status: str | None = None
    reference: str | None = None
    batch_id: str | None = None
    kind: str | None = None
    search: str | None = None

    def match(self, job: JobRecord) -> bool:
        exact = ("status", "reference", "batch_id", "kind")
        if any(getattr(self, name) not in (None, getattr(job, name)) for name in exact):
            return False
        return not self.search or self.search.casefold() in (job.reference or "").casefold()


def page_of_jobs(
    store: Store, owner: str, filters: Filters, limit: int, cursor: str | None
) -> tuple[list[JobRecord], str | None]:
    """The jobs, newest first, and the cursor for the next page."""
    jobs: list[JobRecord] = []
    scan = store.scan(_narrowest_index(store, owner, filters), cursor, limit + 1)
    last_read = None
    for job in islice(scan, MOST_JOBS_READ):
        last_read = job.id
        if filters.match(job):
            if len(jobs) == limit:
                return jobs, jobs[-1].id
            jobs.append(job)
    has_more = next(scan, None) is not None
    return jobs, last_read if has_more else None


def _narrowest_index(store: Store, owner: str, filters: Filters) -> str:
    if filters.batch_id is not None:
        return keys.index(owner, "batch", filters.batch_id)
    if filters.reference is not None:
        if filters.status is not None and store.redis.exists(keys.UPGRADED):
            return keys.reference_index(owner, filters.reference, filters.status)
        return keys.index(owner, "reference", filters.reference)
    return keys.index(owner) if filters.status is None else keys.index(owner, "status", filters.status)
