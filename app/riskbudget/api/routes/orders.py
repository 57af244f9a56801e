"""POST /v1/jobs/{id}/orders."""

from __future__ import annotations

from typing import Any

from fastapi import APIRouter, Request, Response

from riskbudget.api.admission.bodies import with_body_aside
from riskbudget.api.dependencies import JobDep, LoadedJob
from riskbudget.api.errors import ApiError
from riskbudget.api.offload.pool import Lane
from riskbudget.api.reference.openapi import json_body
from riskbudget.engine.orders import last_prices_of, write_orders
from riskbudget.kinds import PORTFOLIO
from riskbudget.schemas.orders import OrdersReply, OrdersRequest, parse_orders_request

MOST_BYTES = 16 * 2**20  # ample for the most prices and holdings that a request may hold
WARNINGS_HEADER = "Riskbudget-Warnings"
EXAMPLE = {"prices": {"AAPL": 229.1, "MSFT": 415.35, "XOM": 112.4, "TLT": 88.72}, "holdings": {"XOM": 40}, "cash": 1e5}
RESPONSES: dict[int | str, dict[str, Any]] = {
    200: {
        "model": OrdersReply,
        "description": "The orders. `csv` and `ibkr` are text/csv, `fix` is text/plain, and `alpaca` is a JSON list "
        "of Alpaca order bodies, as application/vnd.riskbudget.alpaca+json.",
        "content": {
            "application/json": {},
            "application/vnd.riskbudget.alpaca+json": {"schema": {"type": "array", "items": {"type": "object"}}},
            "text/csv": {"schema": {"type": "string"}},
            "text/plain": {"schema": {"type": "string"}},
        },
        "headers": {
            WARNINGS_HEADER: {
                "description": "How many warnings there are. The format `json`, with the same `broker`, lists them.",
                "schema": {"type": "integer"},
            }
        },
    }
}

router = APIRouter(tags=["orders"])


@router.post("/v1/jobs/{job_id}/orders", responses=RESPONSES, openapi_extra=json_body(OrdersRequest, EXAMPLE))
async def create_orders(request: Request, job: JobDep) -> Response:
    """Write the orders that take an account to a job's weights. Nothing is sent or stored, so a retry is safe."""
    return await with_body_aside(request, _orders, job, lane=Lane.PROMPT)


def _orders(body: bytes, job: LoadedJob) -> Response:
    weights = _weights(job)
    if len(body) > MOST_BYTES:
        raise ApiError(413, f"a request for orders may be {MOST_BYTES // 2**20} MB; leave out unneeded prices")
    asked = parse_orders_request(body)
    written = write_orders(job.id, job.problem(), weights, asked, last_prices_of(job.request()))
    headers = {WARNINGS_HEADER: str(len(written.warnings))}
    return Response(written.content, media_type=written.media_type, headers=headers)


def _weights(job: LoadedJob) -> dict[str, float]:
    status = job.record.status
    if job.kind is not PORTFOLIO:
        raise ApiError(409, f"the job is a {job.record.kind}, so it has no weights; submit the problem to /v1/jobs")
    if status in ("queued", "running"):
        raise ApiError(409, f"the job is {status}, so it has no weights yet; ask again when it has succeeded")
    result = job.result()
    if result is None or result.weights is None:
        ending = result.outcome if result else status
        raise ApiError(409, f"the job ended as {ending}, so it has no weights; see the job, and submit another")
    return result.weights
