"""Many problems over one risk model."""

from __future__ import annotations

from functools import partial

from fastapi import APIRouter, Request, Response

from riskbudget.api.admission.bodies import with_body
from riskbudget.api.admission.intake import IntakeDep
from riskbudget.api.dependencies import BatchDep, StoreDep, not_found
from riskbudget.api.offload.threads import in_thread
from riskbudget.api.reference.openapi import json_body, submission_responses
from riskbudget.api.routes.replies import state_reply, submission_reply
from riskbudget.api.waiting import WaitersDep, WaitSeconds
from riskbudget.jobs import transitions
from riskbudget.jobs.records import BatchRecord
from riskbudget.jobs.store import Store
from riskbudget.schemas import examples
from riskbudget.schemas.batches import Batch, BatchRequest

router = APIRouter(prefix="/v1/batches", tags=["batches"])


@router.post(
    "",
    status_code=202,
    response_model=Batch,
    responses=submission_responses(Batch, "batch_id", ["get_batch", "cancel_batch", "delete_batch"]),
    openapi_extra=json_body(BatchRequest, examples.BATCH),
)
async def submit_batch(request: Request, intake: IntakeDep, seconds: WaitSeconds) -> Response:
    """Queue a job for each problem. A problem that is well formed but makes no sense fails only its own job."""
    accepted = await with_body(request, intake.batch)
    request.state.batch_id = accepted.id
    render = partial(_render, intake.store)
    return await submission_reply(request, accepted, router.prefix, intake.store.batch, render, seconds)


@router.get("/{batch_id}", response_model=Batch)
async def get_batch(
    request: Request, batch: BatchDep, store: StoreDep, waiters: WaitersDep, seconds: WaitSeconds
) -> Response:
    """The batch and how each of its jobs stands. Results are at `/v1/jobs/{job_id}`."""
    latest = await waiters.until_ended(batch, seconds, store.batch)
    if latest is None:
        raise not_found("batch")
    return state_reply(await in_thread(request, _render, store, latest), latest.ended)


@router.post("/{batch_id}/cancel", response_model=Batch)
def cancel_batch(batch: BatchDep, store: StoreDep) -> Response:
    """Cancel every job of the batch that has not ended."""
    transitions.cancel_batch(store, batch)
    return state_reply(_render(store, store.batch(batch.id) or batch), ended=True)


@router.delete("/{batch_id}", status_code=204)
def delete_batch(batch: BatchDep, store: StoreDep) -> None:
    """Forget a batch, its risk model and its jobs, stopping any that have not ended."""
    transitions.forget_batch(store, batch)


def _render(store: Store, batch: BatchRecord) -> bytes:
    return store.batch_view(batch).model_dump_json().encode()
