"""From a request's body to an accepted job or batch: idempotency, limits, checks and the records to store."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from typing import Annotated, Any

import msgspec
from fastapi import Depends, Header
from pydantic import BaseModel

from riskbudget import logs
from riskbudget.api.admission.batch_checks import check_batch
from riskbudget.api.admission.idempotency import LONGEST_KEY, check_length, idempotency_of
from riskbudget.api.dependencies import Caller, SettingsDep, StoreDep
from riskbudget.api.errors import ApiError
from riskbudget.errors import InputError, refusal
from riskbudget.jobs import bodies, keys, room
from riskbudget.jobs.records import BatchRecord, JobRecord, id_in_batch, new_id, now
from riskbudget.jobs.store import Store
from riskbudget.jobs.submit import KeyReusedError, Submission, TooManyJobsError, earlier_id, submit
from riskbudget.jobs.views import batch_view, job_summary
from riskbudget.jobs.webhooks import check_webhook
from riskbudget.kinds.kind import AnyKind, Checked
from riskbudget.kinds.portfolio.check import ResultSizes
from riskbudget.schemas import sizes
from riskbudget.schemas.batches import SHARED_FIELDS, BatchCounts, own_fields
from riskbudget.schemas.codecs.decode import Document, decode
from riskbudget.schemas.codecs.fingerprint import fingerprint
from riskbudget.schemas.jobs import Audit, Job, Tracking
from riskbudget.schemas.problem import SolverOptions
from riskbudget.schemas.values import parse
from riskbudget.settings import MEGABYTE, Settings
from riskbudget.text.messages import Message

VERSION = version("riskbudget")
_DEFAULTS_REPEATED = 10  # a batch's defaults are hashed once a job: at most this many largest bodies' worth


@dataclass(frozen=True)
class Accepted:
    """It holds no body, since its request may now wait for the job's end."""

    id: str
    # What was just stored, so that the reply need not ask Redis, which may have gone since. Both are None when the
    # idempotency key was seen before.
    record: JobRecord | BatchRecord | None = None
    as_json: bytes | None = None

    @classmethod
    def fresh(cls, submission: Submission) -> Accepted:
        head = submission.head
        if isinstance(head, BatchRecord):
            view: BaseModel = batch_view(head, submission.jobs, submission.source)
        else:
            view = Job(**dict(job_summary(head)))
        return cls(head.id, head, view.model_dump_json().encode())


@dataclass(frozen=True)
class Intake:
    store: Store
    settings: Settings
    owner: str
    key: str | None

    def job(self, kind: AnyKind, body: bytes) -> Accepted:
        return self._accept(body, kind.noun, lambda document: self._job(kind, document, body))

    def batch(self, body: bytes) -> Accepted:
        return self._accept(body, "batch", self._batch)

    def _accept(self, body: bytes, noun: str, prepare: Callable[[Document], Submission]) -> Accepted:
        document, idempotency = decode(body, sizes.room_for(self.settings)), None
        if self.key is not None:
            idempotency = idempotency_of(self.owner, self.key, fingerprint(noun, document.values))
        try:
            if earlier := earlier_id(self.store, idempotency):
                return Accepted(earlier)
            submission = prepare(document)
            accepted = submit(self.store, submission, idempotency, self.settings.max_queued_jobs)
        except KeyReusedError:
            raise InputError.at("", "this Idempotency-Key was used with another request; use a new key") from None
        except TooManyJobsError:
            detail = Message(
                "too_many_jobs",
                "a key may have {most} jobs queued; wait for some to end, or cancel some",
                most=self.settings.max_queued_jobs,
            )
            raise ApiError(429, detail, headers={"Retry-After": "5"}) from None
        except room.TooLargeToStoreError as error:
            detail = Message(
                "too_large_to_store",
                "with its results this needs about {needed:.1f} MB, and the whole job store holds {usable:.1f} MB; "
                "send less at a time, or ask the operator for a larger store",
                needed=error.needed / MEGABYTE,
                usable=error.usable / MEGABYTE,
            )
            raise ApiError(413, detail) from None
        return Accepted.fresh(submission) if accepted == submission.head.id else Accepted(accepted)

    def _job(self, kind: AnyKind, document: Document, body: bytes) -> Submission:
        request = parse(kind.request, document.values)
        check_webhook(request, self.settings)
        checked = kind.check(request, self.settings)
        job = self._record(new_id(), request, checked, hashlib.sha256(body).hexdigest(), kind=kind.name)
        return Submission([job], {keys.body(job.id): body})

    def _batch(self, document: Document) -> Submission:
        """A problem's meaning is checked by its worker, so that a mistake in one fails that job alone."""
        request, warnings = check_batch(document, self.settings)
        batch_id, count = new_id(), len(request.problems)
        risk_model = bodies.join({name: text for name, text in document.texts.items() if name in SHARED_FIELDS})
        not_defaults = (*SHARED_FIELDS, *Tracking.model_fields, "problems")
        default_texts = bodies.join({name: text for name, text in document.texts.items() if name not in not_defaults})
        if count * len(default_texts) > _DEFAULTS_REPEATED * self.settings.max_body_bytes:
            raise refusal(
                "/problems",
                "defaults_too_large",
                "the batch's defaults are too large for {count} problems; split it",
                count=count,
            )
        stored = {keys.body(batch_id): risk_model, keys.defaults(batch_id): default_texts}
        defaults = decode(default_texts)
        start, jobs, result_sizes = hashlib.sha256(memoryview(risk_model)[:-1]), [], ResultSizes(request)
        for index, (problem, values) in enumerate(zip(request.problems, document.values["problems"], strict=True)):
            job_id, own, digest = id_in_batch(batch_id, index), msgspec.json.encode(values), start.copy()
            digest.update(bodies.rest_of_problem(defaults, decode(own)))
            whole = document.values | own_fields(document.values, values)
            solver = parse(SolverOptions, whole.get("solver", {}))
            checked = Checked(solver, result_sizes.of(whole, solver))
            jobs.append(self._record(job_id, problem, checked, digest.hexdigest(), batch_id=batch_id))
            stored[keys.body(job_id)] = own
        counts = BatchCounts(queued=count)
        batch = BatchRecord(
            **self._facts(request), id=batch_id, total=count, counts=counts, front=jobs[0].id, warnings=warnings
        )
        if request.source:  # apart from the records, which are many, and are written again at every change
            stored[keys.source(batch_id)] = request.source.model_dump_json().encode()
        return Submission(jobs, stored, batch, request.source)

    def _record(self, job_id: str, tracking: Tracking, checked: Checked, input_sha256: str, **more: Any) -> JobRecord:
        solver = checked.solver
        return JobRecord(
            **self._facts(tracking),
            **more,
            id=job_id,
            status="queued",
            source=tracking.source,
            audit=Audit(input_sha256=input_sha256, version=VERSION, seed=solver.seed, settings=solver.model_dump()),
            warnings=checked.warnings,
            reserved_bytes=room.allocated(checked.result_bytes),
            time_limit=checked.time_limit,
        )

    def _facts(self, tracking: Tracking) -> dict[str, Any]:
        return {
            "owner": self.owner,
            "request_id": logs.request_id.get(),
            "created_at": now(),
            "retention_seconds": self.settings.retention_seconds,
            "reference": tracking.reference,
            "metadata": tracking.metadata,
            "webhook_url": tracking.webhook.url if tracking.webhook else None,
        }


async def _intake(
    store: StoreDep,
    settings: SettingsDep,
    caller: Caller,
    key: Annotated[
        str,
        Header(
            alias="Idempotency-Key",
            default_factory=lambda: None,
            min_length=1,
            description=f"Text unique to this request, of up to {LONGEST_KEY} characters, bare or in quotes. A repeat "
            "returns what the first made.",
        ),
    ],
) -> Intake:
    if key is not None:
        check_length(key)
    return Intake(store, settings, caller, key)


IntakeDep = Annotated[Intake, Depends(_intake)]
