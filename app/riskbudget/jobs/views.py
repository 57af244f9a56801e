"""Stored records as a client sees them."""

from __future__ import annotations

from riskbudget.jobs.records import BatchRecord, DeliveryRecord, JobRecord
from riskbudget.schemas.batches import Batch, BatchJob
from riskbudget.schemas.jobs import JobProgress, JobSource, JobSummary, WebhookDelivery


def job_summary(job: JobRecord, progress: bytes | None = None, delivery: bytes | None = None) -> JobSummary:
    return JobSummary(**dict(job), progress=_progress(job, progress), webhook=_webhook(job, delivery))


def batch_view(
    batch: BatchRecord, jobs: list[JobRecord], source: JobSource | None, delivery: bytes | None = None
) -> Batch:
    return Batch(
        **dict(batch) | {"source": source},
        status="finished" if batch.ended else "queued" if batch.counts.queued == batch.total else "running",
        webhook=_webhook(batch, delivery),
        jobs=[BatchJob(**dict(job), index=int(job.id.rpartition("-")[2])) for job in jobs],
    )


def _progress(job: JobRecord, stored: bytes | None) -> JobProgress | None:
    if job.status != "running":
        return JobProgress(stage="done", fraction=1) if job.status == "succeeded" else None
    return JobProgress.model_validate_json(stored) if stored else JobProgress(stage="starting", fraction=0)


def _webhook(item: JobRecord | BatchRecord, stored: bytes | None) -> WebhookDelivery | None:
    if item.webhook_url is None:
        return None
    return WebhookDelivery(**dict(DeliveryRecord.load(stored))) if stored else WebhookDelivery(url=item.webhook_url)
