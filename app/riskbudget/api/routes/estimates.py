"""POST /v1/estimates, and its preview."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, get_args, get_origin

import msgspec
from fastapi import APIRouter, Request, Response
from python_multipart.multipart import Field, File, FormParser, parse_options_header

from riskbudget.api.admission.bodies import with_body_aside
from riskbudget.api.dependencies import SettingsDep
from riskbudget.api.errors import ApiError
from riskbudget.engine.estimates import estimate_files, preview_files
from riskbudget.errors import InputError, json_pointer
from riskbudget.market.files.source import Part
from riskbudget.model.arrays import Array
from riskbudget.schemas.estimates import EstimateOptions, Estimates
from riskbudget.schemas.readings import Preview
from riskbudget.schemas.values import parse
from riskbudget.settings import MEGABYTE, Settings

Files = dict[Part, list[tuple[bytes, str | None]]]

_PARTS: dict[Part, str] = {
    "file": "Prices, returns, a labelled covariance, or volatilities and correlations. Repeat it for one file a "
    "ticker. A table of groups or of expected returns is read too.",
    "budgets": "Budgets on assets or groups, or a table of sectors, whose groups then share the risk equally.",
    "groups": "A table of sectors, if `budgets` holds only the groups' names and targets.",
    "expected_returns": "An expected return for each asset.",
    "holdings": "Today's positions, as quantities, values or weights, with any cash.",
    "benchmark": "A benchmark's weights, or the holdings of a fund that tracks it.",
    "factor_returns": "A column of returns for each factor, on which the assets' returns are regressed.",
}
_REPEATABLE = ("file", "factor_returns")
_LISTS = {name for name, field in EstimateOptions.model_fields.items() if get_origin(field.annotation) is list}
_MOST_FIELDS = 5000

router = APIRouter(prefix="/v1", tags=["analysis"])


def _described() -> dict[str, Any]:
    """An option is a query parameter or a form field alike."""
    options = {}
    for name, schema in EstimateOptions.model_json_schema()["properties"].items():
        given = next(iter(schema.pop("anyOf", [{}])))
        options[name] = {key: value for key, value in (schema | given).items() if value is not None and key != "title"}
    binary = {"type": "string", "format": "binary"}
    form = {part: binary | {"description": description} for part, description in _PARTS.items()}
    content = {
        "multipart/form-data": {"schema": {"type": "object", "properties": form}},
        "application/octet-stream": {"schema": binary},
    }
    parameters = [
        {"name": name, "in": "query", "required": False, "description": schema.get("description", ""), "schema": schema}
        for name, schema in options.items()
    ]
    return {"parameters": parameters, "requestBody": {"required": True, "content": content}}


@router.post("/estimates", response_model=Estimates, openapi_extra=_described())
async def create_estimates(request: Request, settings: SettingsDep) -> Response:
    """Read CSV, Excel, Parquet or zipped files, match them by label, and estimate a covariance. Nothing is stored.

    Send one file as the body, or several as a form. Options may be query parameters or form fields. Where a file is
    ambiguous, the 422's `pointer` is the option that settles it.
    """
    content_type, query = request.headers.get("content-type", ""), request.query_params.multi_items()
    return await with_body_aside(request, estimates_response, content_type, query, settings)


@router.post("/estimates/preview", response_model=Preview, openapi_extra=_described())
async def preview_estimates(request: Request, settings: SettingsDep) -> Response:
    """Show how files are read, even if they would be refused, so that a user can say what their columns and rows are.

    It takes the same files and options as `POST /v1/estimates`, and estimates nothing. Nothing is stored.
    """
    content_type, query = request.headers.get("content-type", ""), request.query_params.multi_items()
    return await with_body_aside(request, preview_response, content_type, query, settings)


def estimates_response(body: bytes, content_type: str, query: list[tuple[str, str]], settings: Settings) -> Response:
    files, options = _sent(body, content_type, query)
    reply = estimate_files(files, options, settings.max_unpacked_bytes, settings.max_dense_assets)
    return Response(_as_json(reply), media_type="application/json")


def preview_response(body: bytes, content_type: str, query: list[tuple[str, str]], settings: Settings) -> Response:
    reply = preview_files(*_sent(body, content_type, query), settings.max_unpacked_bytes)
    return Response(reply.model_dump_json(), media_type="application/json")


def _sent(body: bytes, content_type: str, query: list[tuple[str, str]]) -> tuple[Files, EstimateOptions]:
    media_type, parameters = parse_options_header(content_type)
    files: Files = {"file": [(body, None)]} if body else {}
    fields: list[tuple[str, str]] = []
    if media_type == b"multipart/form-data":
        files, fields = _form(body, parameters.get(b"boundary"))
    return files, _options([*query, *fields])


def _form(body: bytes, boundary: bytes | None) -> tuple[Files, list[tuple[str, str]]]:
    """Parsed here, in memory, since the framework would do it on the event loop."""
    items: list[tuple[str, bytes, bytes | None]] = []
    ended: list[bool] = []

    def add(name: bytes | None, data: bytes, file_name: bytes | None = None) -> None:
        items.append(((name or b"").decode(errors="replace")[:200], data, file_name))
        if len(items) > _MOST_FIELDS:
            raise ValueError

    def on_field(field: Field) -> None:
        add(field.field_name, field.value or b"")

    def on_file(file: File) -> None:
        file.file_object.seek(0)
        add(file.field_name, file.file_object.read(), file.file_name)

    try:
        config = {"MAX_MEMORY_FILE_SIZE": len(body) + 1}
        parser = FormParser(
            "multipart/form-data", on_field, on_file, lambda: ended.append(True), boundary=boundary, config=config
        )
        for start in range(0, len(body), MEGABYTE):
            parser.write(body[start : start + MEGABYTE])
    except ValueError:
        ended.clear()
    if not ended:
        raise ApiError(
            400, "the form is malformed, cut short or has too many fields; send it as curl -F file=@NAME does"
        )
    files: Files = {}
    fields = []
    for name, data, file_name in items:
        part = next((part for part in get_args(Part) if part == name), None)
        if (part in files and part not in _REPEATABLE) or (file_name and not part):
            raise InputError.at(
                json_pointer(name),
                f"send files only as {', '.join(_PARTS)}, and several only as file or factor_returns",
            )
        if not part:
            fields.append((name, data[:MEGABYTE].decode(errors="replace")))
        elif data or file_name:  # a browser sends an empty part for a file that was not chosen
            files.setdefault(part, []).append((data, file_name.decode(errors="replace") if file_name else None))
    return files, fields


def _options(pairs: Iterable[tuple[str, str]]) -> EstimateOptions:
    given: dict[str, Any] = {}
    for name, value in pairs:
        if value and name in _LISTS:
            given.setdefault(name, []).append(value)
        elif value and given.setdefault(name, value) != value:
            raise InputError.at(json_pointer(name[:200]), f"{name[:200]!r} is given twice; keep one")
    return parse(EstimateOptions, given)


def _as_json(reply: Estimates) -> bytes:
    """Matrices are written a row at a time, so that other requests get their turn."""

    def rows(matrix: Array) -> list[msgspec.Raw]:
        return [msgspec.Raw(msgspec.json.encode(row.tolist())) for row in matrix]

    content = reply.model_dump(exclude={"covariance": True, "history": {"values"}, "problem": True})
    content["budgets"] = [budget.model_dump(exclude_none=True) for budget in reply.budgets]
    content["covariance"], content["problem"] = reply.covariance, reply.problem
    if reply.history:
        content["history"]["values"] = reply.history.values
    return msgspec.json.encode(content, enc_hook=rows)
