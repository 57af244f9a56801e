"""Gives jobs of format 1 what lists now need: the index by reference and status, and the main figures.

Their format stays as it is, so the release that stored them can still read them.
"""

from __future__ import annotations

from contextlib import suppress

import msgspec

from riskbudget.jobs import keys
from riskbudget.jobs.commit import commit, draft, unchanged
from riskbudget.jobs.records import JobRecord, NewerFormatError
from riskbudget.jobs.store import Store
from riskbudget.schemas.jobs import JobFigures


class _OldResult(msgspec.Struct):
    weights: dict[str, float] | None = None
    volatility: float | None = None
    expected_return: float | None = None


def upgrade_jobs(store: Store) -> None:
    """It runs once for a store, and can be repeated if it is cut short."""
    if store.redis.exists(keys.UPGRADED):
        return
    for key in store.redis.scan_iter(keys.job("*"), count=1000):
        with suppress(NewerFormatError):
            while not _upgrade_job(store, key.decode()):
                pass
    store.redis.set(keys.UPGRADED, 1)


def _upgrade_job(store: Store, key: str) -> bool:
    """False if the job changed meanwhile."""
    stored = store.redis.get(key)
    if stored is None or (job := JobRecord.load(stored)).format > 1:
        return True
    pipe = draft(store.redis)
    if job.reference is not None:
        pipe.zadd(keys.reference_index(job.owner, job.reference, job.status), {job.id: 0})
        if job.expires_at:
            pipe.zadd(keys.EXPIRING, {job.expiry_entry(): job.expires_at.timestamp()})
    if job.figures is None and (result := store.result(job.id)):
        job.figures = _figures(msgspec.json.decode(result, type=_OldResult))
        pipe.set(key, job.model_dump_json(), keepttl=True)
    return commit(store.redis, pipe, unchanged(key, stored)) is None


def _figures(result: _OldResult) -> JobFigures:
    if result.weights is None:
        return JobFigures()
    return JobFigures(
        assets=len(result.weights),
        volatility=result.volatility,
        expected_return=result.expected_return,
        names_held=sum(weight != 0 for weight in result.weights.values()),
    )
