"""Works on a request's body, away from the event loop and in its key's turn."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar, TypeVarTuple

from fastapi import Request

from riskbudget.api.admission.arrivals import Arrivals, Body
from riskbudget.api.offload.pool import Lane, SideProcesses
from riskbudget.api.offload.threads import in_thread
from riskbudget.schemas.codecs.decode import decode
from riskbudget.schemas.sizes import room_for
from riskbudget.schemas.values import Model, parse
from riskbudget.settings import MEGABYTE, Settings

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")

_LARGEST_PROMPT_BYTES = 4 * MEGABYTE
_MOST_LIGHT_NAMES = 400


async def with_body(
    request: Request, work: Callable[[bytes, *Arguments], T], *arguments: *Arguments, lane: Lane = Lane.BODIES
) -> T:
    """`work(body, *arguments)`, for work that grows with the body: a light one does not wait for a side process."""
    arrivals: Arrivals = request.app.state.arrivals
    async with arrivals.receive(request) as body:
        if _is_light(body):
            return await in_thread(request, work, body.content, *arguments)
        return await _aside(request, lane, work, body, arguments)


async def with_body_aside(
    request: Request, work: Callable[[bytes, *Arguments], T], *arguments: *Arguments, lane: Lane = Lane.REPORTS
) -> T:
    """`work(body, *arguments)`, in a side process."""
    arrivals: Arrivals = request.app.state.arrivals
    async with arrivals.receive(request) as body:
        return await _aside(request, lane, work, body, arguments)


def parse_body(model: type[Model], body: bytes, settings: Settings) -> Model:
    return parse(model, decode(body, room_for(settings)).values)


def _is_light(body: Body) -> bool:
    """A short history of many assets is small, and its covariance is not. Every asset has a name, in quotes."""
    return body.file is None and body.content.count(b'"') <= 2 * _MOST_LIGHT_NAMES


async def _aside(request: Request, lane: Lane, work: Callable[..., T], body: Body, arguments: tuple[object, ...]) -> T:
    processes: SideProcesses = request.app.state.side_processes
    if lane is Lane.PROMPT and body.size > _LARGEST_PROMPT_BYTES:
        lane = Lane.BODIES
    if body.file is None:
        return await processes.run(request, lane, work, (body.content, *arguments))
    return await processes.run(request, lane, work, arguments, body.file)
