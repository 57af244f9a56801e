"""Every error as RFC 9457 problem details."""

from __future__ import annotations

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, Field
from redis import RedisError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import Match

from riskbudget import logs
from riskbudget.errors import MAX_FAULTS, Fault, InputError, json_pointer
from riskbudget.jobs import fitness
from riskbudget.jobs.records import NewerFormatError
from riskbudget.path_prefix import public_path
from riskbudget.schemas.messages import FieldError
from riskbudget.text.messages import Message, Part

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"
_METHODS = ("GET", "HEAD", "POST", "DELETE")
RETRY_SOON = {"Retry-After": "2"}
UNEXPECTED = "the server failed; give the operator this reply's request_id"
EXPECTED_ERRORS = (HTTPException, RequestValidationError, InputError, RedisError, NewerFormatError, ClientDisconnect)


class ProblemDetails(BaseModel):
    """An error, as in RFC 9457."""

    type: str = Field(description="Always `about:blank`: the status says what kind of error it is.")
    title: str = Field(description="The name of the HTTP status.")
    status: int = Field(description="The HTTP status.")
    detail: str = Field(description="The first cause, and the way out.")
    errors: list[FieldError] = Field(description="Each cause, with the field at fault.")
    request_id: str | None = Field(None, description="Also in the `X-Request-ID` header and in the server's logs.")


class ApiError(HTTPException):
    def __init__(self, status: int, detail: str, pointer: str = "", headers: Mapping[str, str] | None = None) -> None:
        super().__init__(status, detail, headers)
        self.pointer = pointer


def handle_errors(app: FastAPI) -> None:
    async def handle(request: Request, error: Exception) -> Response:
        response = error_response(error)
        if response.status_code == 405:  # Starlette names the methods of only the path's first route
            response.headers["Allow"] = ", ".join(method for method in _METHODS if _has_route(request, method))
        return response

    for kind in EXPECTED_ERRORS:
        app.add_exception_handler(kind, handle)


def error_response(error: Exception) -> Response:
    match error:
        case InputError():
            return _problem(422, error.errors)
        case RequestValidationError():
            return _problem(422, [_parameter_fault(fault) for fault in error.errors()[:MAX_FAULTS]])
        case HTTPException():
            no_route = f"there is no such route; {public_path('/docs')} lists them"
            detail = no_route if error.detail == "Not Found" else error.detail
            if not isinstance(detail, Message):  # its status says what kind of message it is
                detail = Message.from_parts(HTTPStatus(error.status_code).name.lower(), [Part(detail)])
            return _problem(error.status_code, [Fault(getattr(error, "pointer", ""), detail)], error.headers)
        case NewerFormatError():
            return _problem(409, [Fault("", str(error))])
        case ClientDisconnect():
            return _problem(
                400, [Fault("", Message("body_cut_short", "the connection closed before the body was complete"))]
            )
        case RedisError() if fitness.is_full(error):
            log.error("Redis is full")
            return _problem(503, [Fault("", fitness.explain(error))], {"Retry-After": "10"})
        case RedisError():
            log.error("Redis is not available: %s", error)
            return _problem(503, [Fault("", fitness.explain(error))], RETRY_SOON)
    log.error("unexpected error", exc_info=error)
    return _problem(500, [Fault("", UNEXPECTED)])


def _has_route(request: Request, method: str) -> bool:
    routed_as = "GET" if method == "HEAD" else method
    scope = {"type": "http", "method": routed_as, "headers": []}
    scope |= {name: request.scope[name] for name in ("path", "root_path")}
    return any(route.matches(dict(scope))[0] == Match.FULL for route in request.app.routes)


def _parameter_fault(error: Mapping[str, Sequence[str]]) -> Fault:
    place, *steps = (str(step)[:200] for step in error["loc"])
    name = f"{place} parameter {steps[0]}" if steps and place != "body" else ".".join(steps) or place
    return Fault(
        json_pointer(*steps) if place == "body" else "",
        Message("invalid_value", "{name}: {reason}", name=name, reason=error["msg"]),
    )


def _problem(status: int, faults: list[Fault], headers: Mapping[str, str] | None = None) -> Response:
    more = f" (and {len(faults) - 1} more)" if len(faults) > 1 else ""
    errors = list(map(FieldError.of, faults))
    problem = ProblemDetails(
        type="about:blank",
        title=HTTPStatus(status).phrase,
        status=status,
        detail=errors[0].detail + more,
        errors=errors,
        request_id=logs.request_id.get(),
    )
    return Response(problem.model_dump_json(), status, headers, MEDIA_TYPE)
