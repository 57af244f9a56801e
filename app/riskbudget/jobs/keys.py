"""The name of everything kept in Redis. Stored data depends on these names: they never change."""

from __future__ import annotations

import hashlib

QUEUE = "riskbudget"  # RQ's own keys are rq:...:riskbudget
RQ_QUEUE = f"rq:queue:{QUEUE}"

WAITING = "riskbudget:waiting"  # jobs that wait for a worker, by the time since which they have
TICKETED = "riskbudget:ticketed"  # those of them that belong in RQ's queue now
FRONTS = "riskbudget:fronts"  # by owner, its one job in RQ's queue
SERVED = "riskbudget:served"  # by owner, the number of its last turn
TURN = "riskbudget:turn"  # the number of the last turn
RUNNING = "riskbudget:running"  # jobs that a worker holds
SHARED = "riskbudget:shared"  # running jobs that offer their parts to free workers
RESERVED = "riskbudget:reserved"  # bytes kept for the results of jobs that have not ended
UPGRADED = "riskbudget:upgraded"  # set once the jobs of format 1 are in every index
UNUSED = "riskbudget:unused"  # never exists: the target of writes that must change nothing
EXPIRING = "riskbudget:expiring"  # a job's id and the indexes that list it, by time of expiry
DUE = "riskbudget:due"  # webhooks, by time of next attempt
COUNTERS = "riskbudget:counters"
ENDED = "riskbudget:ended"  # a channel, which carries the id of each job or batch that ends


def job(job_id: str) -> str:
    return f"riskbudget:job:{job_id}"


def batch(batch_id: str) -> str:
    return f"riskbudget:batch:{batch_id}"


def body(item_id: str) -> str:
    """A job's problem, or a batch's assets and risk model, as a list of chunks."""
    return f"riskbudget:body:{item_id}"


def defaults(batch_id: str) -> str:
    return f"riskbudget:defaults:{batch_id}"


def source(batch_id: str) -> str:
    """Before format 3, the record of the batch and of each of its jobs had a copy."""
    return f"riskbudget:source:{batch_id}"


def result(job_id: str) -> str:
    return f"riskbudget:result:{job_id}"


def progress(job_id: str) -> str:
    return f"riskbudget:progress:{job_id}"


def lease(job_id: str) -> str:
    return f"riskbudget:lease:{job_id}"


def parts(job_id: str) -> str:
    """The finished parts of a job, by index."""
    return f"riskbudget:parts:{job_id}"


def spare_parts(job_id: str) -> str:
    """The indexes of the parts that could be started, and that nobody has."""
    return f"riskbudget:spare-parts:{job_id}"


def line(owner: str) -> str:
    """An owner's jobs that wait for its turn in the queue."""
    return f"riskbudget:owner:{owner}:line"


def held(batch_id: str) -> str:
    """A batch's jobs that have not had their turn in the queue."""
    return f"riskbudget:held:{batch_id}"


def delivery(item_id: str) -> str:
    return f"riskbudget:delivery:{item_id}"


def sending(item_id: str) -> str:
    return f"riskbudget:sending:{item_id}"


def idempotency(owner: str, key: str) -> str:
    return f"riskbudget:owner:{owner}:idempotency:{_digest(key)}"


def index(owner: str, field: str = "all", value: str = "") -> str:
    """An owner's jobs, in order of id, which is order of submission."""
    return f"riskbudget:owner:{owner}:{field}:{_digest(value) if field == 'reference' else value}"


def reference_index(owner: str, reference: str, status: str) -> str:
    return f"{index(owner, 'reference', reference)}:{status}"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]
