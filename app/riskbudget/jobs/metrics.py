"""The state of the queue and the stored counters, as Prometheus metrics."""

from __future__ import annotations

import time
from collections.abc import Iterator
from itertools import accumulate
from typing import get_args

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.registry import Collector
from prometheus_client.utils import floatToGoString
from redis import RedisError

from riskbudget.jobs import keys
from riskbudget.jobs.counters import BUCKETS
from riskbudget.jobs.queue import worker_troubles
from riskbudget.jobs.store import Store
from riskbudget.model.outcome import Outcome
from riskbudget.schemas.jobs import ErrorCode

Counters = dict[tuple[str, ...], float]

# Each series starts at zero, or an alert on its increase would miss the first event.
_ZEROS: Counters = {
    **{("ended", "succeeded", outcome): 0 for outcome in get_args(Outcome)},
    **{("ended", "failed", code): 0 for code in get_args(ErrorCode)},
    **{("webhook", status): 0 for status in ("delivered", "retried", "failed")},
    ("ended", "cancelled", ""): 0,
    ("requeued",): 0,
}


class JobMetrics(Collector):
    def __init__(self, store: Store) -> None:
        self._store = store

    def collect(self) -> Iterator[Metric]:
        try:
            metrics = [*self._gauges(), *self._totals()]
        except RedisError:
            metrics = []
        yield GaugeMetricFamily("riskbudget_redis_up", "Whether Redis answers.", value=bool(metrics))
        yield from metrics

    def _gauges(self) -> Iterator[Metric]:
        pipe = self._store.redis.pipeline(transaction=False)
        pipe.zcard(keys.WAITING).zrange(keys.WAITING, 0, 0, withscores=True).scard(keys.RUNNING).zcard(keys.DUE)
        depth, oldest, running, webhooks, reserved = pipe.get(keys.RESERVED).execute()
        used, allowed = self._store.memory()
        for name, meaning, value in (
            ("queue_depth", "Jobs waiting for a worker.", depth),
            (
                "queue_age_seconds",
                "Age of the oldest waiting job.",
                max(time.time() - oldest[0][1], 0) if oldest else 0,
            ),
            ("jobs_running", "Jobs being solved.", running),
            ("workers", "Live workers.", len(worker_troubles(self._store.queue))),
            ("webhooks_pending", "Webhooks still to be delivered.", webhooks),
            ("redis_used_bytes", "Memory that Redis uses.", used),
            ("redis_reserved_bytes", "Memory kept for the results of jobs that have not ended.", int(reserved or 0)),
            ("redis_max_bytes", "Memory that Redis may use; 0 is no limit.", allowed),
        ):
            yield GaugeMetricFamily(f"riskbudget_{name}", meaning, value=value)

    def _totals(self) -> Iterator[Metric]:
        stored = self._store.redis.hgetall(keys.COUNTERS)
        counters = _ZEROS | {tuple(name.decode().split("|")): float(value) for name, value in stored.items()}
        for kind, name, meaning, labels in (
            ("ended", "jobs_ended", "Jobs that ended, by status and outcome or error code.", ["status", "outcome"]),
            ("requeued", "jobs_requeued", "Attempts that a crash or a shutdown cut short.", []),
            ("stage", "stage_seconds", "The solver's time, by stage.", ["stage"]),
            ("webhook", "webhook_attempts", "Attempts at a webhook, by how they went.", ["result"]),
        ):
            family = CounterMetricFamily(f"riskbudget_{name}", meaning, labels=labels)
            for key, value in sorted(counters.items()):
                if key[0] == kind:
                    family.add_metric(key[1:], value)
            yield family
        yield _durations(counters)


def _durations(counters: Counters) -> Metric:
    family = HistogramMetricFamily("riskbudget_job_seconds", "A job's time queued, and running.", labels=["phase"])
    for phase in ("queued", "running"):
        counts = accumulate(counters.get(("bucket", phase, str(edge)), 0) for edge in BUCKETS)
        buckets = list(zip(map(floatToGoString, BUCKETS), counts, strict=True))
        family.add_metric([phase], buckets, counters.get(("seconds", phase), 0))
    return family
