"""Totals for Prometheus. They live in Redis, so that they cover every worker and survive a restart."""

from __future__ import annotations

from redis.client import Pipeline

from riskbudget.jobs import keys
from riskbudget.jobs.records import JobRecord

BUCKETS = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, float("inf"))


def count_ending(pipe: Pipeline, job: JobRecord) -> None:
    pipe.hincrby(keys.COUNTERS, f"ended|{job.status}|{job.outcome or (job.error.code if job.error else '')}")
    if job.started_at and job.finished_at:
        _observe(pipe, "queued", (job.started_at - job.created_at).total_seconds())
        _observe(pipe, "running", (job.finished_at - job.started_at).total_seconds())


def count_requeue(pipe: Pipeline) -> None:
    pipe.hincrby(keys.COUNTERS, "requeued")


def count_webhook_attempt(pipe: Pipeline, status: str) -> None:
    pipe.hincrby(keys.COUNTERS, f"webhook|{status}")


def _observe(pipe: Pipeline, phase: str, seconds: float) -> None:
    pipe.hincrby(keys.COUNTERS, f"bucket|{phase}|{next(edge for edge in BUCKETS if seconds <= edge)}")
    pipe.hincrbyfloat(keys.COUNTERS, f"seconds|{phase}", max(seconds, 0))  # two machines' clocks may differ
