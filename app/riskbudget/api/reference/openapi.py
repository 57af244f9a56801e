"""The OpenAPI document. Routes parse their own bodies, off the event loop, so they declare them through this module."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel

from riskbudget.api.admission.access import OPEN_PATHS
from riskbudget.api.errors import MEDIA_TYPE, ProblemDetails
from riskbudget.api.reference import reply_examples
from riskbudget.kinds import KINDS
from riskbudget.schemas.events import BatchEvent, JobEvent

Json = dict[str, Any]

_SCHEMAS = "#/components/schemas/"
_MEANINGS = {
    400: "The body could not be read.",
    401: "The server has keys, and this request has none of them.",
    403: "The key can only read, or the request came from another site's page or under an unknown host name.",
    404: "No such job or batch, for this key.",
    408: "The body stopped arriving.",
    409: "The job is not in a state that allows this, or a newer release stored it.",
    410: "What this Idempotency-Key made has expired or was deleted.",
    413: "The body is too large, or with its results it would not fit in the job store.",
    415: "The body is compressed.",
    422: "The input cannot be used. `errors` names each cause and the way out.",
    429: "This key has too many jobs queued, or too many requests waiting. Retry after `Retry-After` seconds.",
    503: "Redis or the workers cannot do this now. `detail` says why. Retry after `Retry-After` seconds.",
}
_SECURITY = {
    "key": {"type": "http", "scheme": "bearer", "description": "An API key, if the server has any."},
    "browser": {"type": "http", "scheme": "basic", "description": "The key as the password, with any user name."},
}


def json_body(model: type[BaseModel], example: Json | None = None) -> Json:
    """For a route's `openapi_extra`."""
    content = {"schema": _with_definitions(model)} | ({"example": example} if example else {})
    return {"requestBody": {"required": True, "content": {"application/json": content}}}


def problem_responses(*statuses: int) -> dict[int | str, Json]:
    content = {MEDIA_TYPE: {"schema": {"$ref": _SCHEMAS + ProblemDetails.__name__}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def submission_responses(model: type[BaseModel], parameter: str, next_steps: list[str]) -> dict[int | str, Json]:
    shared = {
        "model": model,
        "headers": {
            "Location": {"description": "Where to poll.", "schema": {"type": "string"}},
            "Idempotent-Replayed": {"description": "`true` if the key was seen before.", "schema": {"type": "string"}},
        },
        "links": {step: {"operationId": step, "parameters": {parameter: "$response.body#/id"}} for step in next_steps},
    }
    return {
        200: {"description": "It ended within the time that `Prefer: wait` allowed.", **shared},
        202: {"description": "Accepted.", **shared},
        **problem_responses(409, 410, 429),
    }


def describe(app: FastAPI) -> Json:
    document = get_openapi(
        title=app.title, version=app.version, description=app.description, routes=app.routes, servers=app.servers
    )
    document["webhooks"] = {"job": _webhook(JobEvent, "A job ended"), "batch": _webhook(BatchEvent, "A batch ended")}
    schemas = document["components"]["schemas"]
    for path, operations in (document["paths"] | document["webhooks"]).items():
        for operation in operations.values():
            for content in operation.get("requestBody", {}).get("content", {}).values():
                _collect(content["schema"].pop("$defs", {}), schemas)
            if path.startswith("/") and path not in OPEN_PATHS:
                _add_errors_and_keys(path, operation)
    _collect(_with_definitions(ProblemDetails)["$defs"], schemas)
    _add_examples(schemas)
    unused = ("HTTPValidationError", "ValidationError")
    document["components"] = {
        "schemas": {name: schemas[name] for name in sorted(schemas) if name not in unused},
        "securitySchemes": _SECURITY,
    }
    return document


def _webhook(event: type[BaseModel], summary: str) -> Json:
    description = "Posted to the `webhook.url` that was submitted, and signed as Standard Webhooks sets out."
    responses = {"2XX": {"description": "Received."}}
    return {"post": json_body(event) | {"summary": summary, "description": description, "responses": responses}}


def _add_examples(schemas: Json) -> None:
    """Those that a model carries are written again, because FastAPI drops their nulls."""
    for model in _own_models(BaseModel):
        extra = model.model_config.get("json_schema_extra")
        own = extra.get("examples") if isinstance(extra, dict) else None
        if model.__name__ in schemas and (examples := reply_examples.BY_MODEL.get(model, own)):
            schemas[model.__name__]["examples"] = examples


def _own_models(base: type[BaseModel]) -> Iterator[type[BaseModel]]:
    for model in base.__subclasses__():
        if model.__module__.startswith("riskbudget."):
            yield model
            yield from _own_models(model)


def _with_definitions(model: type[BaseModel]) -> Json:
    schema = model.model_json_schema(ref_template=_SCHEMAS + "{model}")
    definitions = schema.pop("$defs", {})
    return {"$ref": _SCHEMAS + model.__name__, "$defs": definitions | {model.__name__: schema}}


def _collect(definitions: Json, schemas: Json) -> None:
    for name, schema in definitions.items():
        known: Any = schemas.setdefault(name, schema)
        if known.get("properties", {}).keys() != schema.get("properties", {}).keys():
            raise ValueError(f"two different models are named {name}")


def _add_errors_and_keys(path: str, operation: Json) -> None:
    statuses = {401, 403}
    if path.startswith("/v1/"):
        statuses |= {422, 503}
    if path.startswith(("/v1/batches", *(kind.path for kind in KINDS.values()))):
        statuses |= {404, 409} if "{" in path else {409}
    if "requestBody" in operation:
        statuses |= {400, 408, 413, 415, 429}
    errors = {str(status): response for status, response in problem_responses(*statuses).items()}
    operation["responses"] = dict(sorted((operation["responses"] | errors).items()))
    operation["security"] = [{name: []} for name in _SECURITY] + [{}]
