"""Strict building blocks for request models, and the one way to parse them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Annotated, Any, TypeVar, get_args, get_origin

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Discriminator,
    Field,
    PlainSerializer,
    PlainValidator,
    Tag,
    ValidationError,
    WithJsonSchema,
)
from pydantic_core import ErrorDetails

from riskbudget.errors import MAX_FAULTS, Fault, InputError, json_pointer
from riskbudget.model.arrays import Array
from riskbudget.text.messages import Message, Part, phrase
from riskbudget.text.spelling import meant

LARGEST = 1e30  # leaves room for the fifth power of a volatility, which second derivatives need
_FORM = "\0"  # marks the tags of a union, which are no part of a pointer
_ITEM = "*"  # in a path, any item of a list
_LONGEST_STEP = 200  # an unknown key is the client's own text, of any length

Model = TypeVar("Model", bound=BaseModel)


class StrictModel(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


def _moderate(value: float) -> float:
    if abs(value) > LARGEST:
        raise ValueError(f"must be smaller than {LARGEST:g} in size")
    return value


Number = Annotated[float, Field(strict=True, allow_inf_nan=False), AfterValidator(_moderate)]
# On every collection: a large body of bad items must not become as many errors.
FIRST_FAULT = Field(fail_fast=True)
Numbers = Annotated[list[Number], FIRST_FAULT]
NumbersByName = Annotated[dict[str, Number], FIRST_FAULT]
Name = Annotated[str, Field(strict=True, min_length=1, max_length=200)]
Names = Annotated[list[Name], FIRST_FAULT]


def _as_matrix(rows: object) -> Array:
    """Rows as one array. Null becomes NaN, for the caller to allow as a gap or refuse by name."""
    if isinstance(rows, np.ndarray) and rows.ndim == 2 and rows.dtype.kind in "fiu" and rows.size:
        return np.ascontiguousarray(rows, dtype=float)
    if not isinstance(rows, list) or not rows or not all(isinstance(row, list) and row for row in rows):
        raise ValueError("must be a list of rows, each a list of numbers")
    matrix = np.empty((len(rows), min(len(row) for row in rows)))
    for i, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise ValueError(f"row {i} has {len(row)} values, but row 0 has {len(rows[0])}")
    for i, row in enumerate(rows):
        if not set(map(type, row)) <= {float, int}:
            for j, cell in enumerate(row):
                if isinstance(cell, bool) or not isinstance(cell, float | int | None):
                    raise ValueError(f"the cell in row {i}, column {j} is not a number")
        try:
            matrix[i] = row
        except OverflowError:
            raise ValueError(f"row {i} holds a number too large to use") from None
    return matrix


def _as_rows(matrix: Array) -> list[list[float | None]]:
    gaps = np.isnan(matrix)
    rows: list[list[float | None]] = (np.where(gaps, None, matrix) if gaps.any() else matrix).tolist()  # type: ignore[call-overload]
    return rows


Matrix = Annotated[
    Array,
    PlainValidator(_as_matrix),
    PlainSerializer(_as_rows),
    WithJsonSchema({"type": "array", "items": {"type": "array", "items": {"type": "number"}}}),
]


def _form_of(value: object) -> str:
    if isinstance(value, dict):
        return _FORM + "map"
    return _FORM + ("list" if isinstance(value, list | tuple | np.ndarray) else "single")


AS_LIST, AS_MAP, AS_SINGLE = (Tag(_FORM + form) for form in ("list", "map", "single"))


def by_form(expected: str) -> Discriminator:
    """Picks a union's member by the value's form, so that one mistake gives one error."""
    return Discriminator(_form_of, custom_error_type="form", custom_error_message=f"must be {expected}")


PerAsset = Annotated[
    Annotated[Numbers, AS_LIST] | Annotated[NumbersByName, AS_MAP],
    by_form("a list in the order of `assets`, or a map by asset"),
]
PerAssetOrOne = Annotated[
    Annotated[Number, AS_SINGLE] | Annotated[Numbers, AS_LIST] | Annotated[NumbersByName, AS_MAP],
    by_form("one number, a list in the order of `assets`, or a map by asset"),
]


def parse(model: type[Model], data: object) -> Model:
    """`data` as a `model`, or an InputError that never echoes a value."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        details = error.errors(include_url=False, include_input=False)[:MAX_FAULTS]
        raise InputError([_fault(model, detail) for detail in details]) from None


def _fault(model: type[BaseModel], error: ErrorDetails) -> Fault:
    steps = [str(step)[:_LONGEST_STEP] for step in error["loc"] if not str(step).startswith(_FORM)]
    pointer, field = json_pointer(*steps), ".".join(steps)
    if error["type"] == "extra_forbidden":
        template = "unknown field {field!r}; {hint}"
        return Fault(pointer, Message("unknown_field", template, field=field, hint=_hint(model, error["loc"])))
    if error["type"] == "missing":
        return Fault(pointer, Message("required", "`{field}` is required", field=field))
    place = phrase("`{field}`", field=field) if field else phrase("the request")
    return Fault(pointer, _reason(error).within("{place}: {message}", place=place))


def _reason(error: ErrorDetails) -> Message:
    """A validator of ours may raise a ValueError with a Message."""
    if error["type"] == "value_error" and isinstance(own := next(iter(error["ctx"]["error"].args), None), Message):
        return own
    reason = "must be an object" if error["type"] == "model_type" else error["msg"]
    reason = reason.removeprefix("Value error, ").replace("Input should", "must")
    return Message.from_parts("invalid_value", [Part(reason)])


def _hint(model: type[BaseModel], location: tuple[int | str, ...]) -> str:
    """A field of the same object that is spelt alike, or else the one place where such a field belongs."""
    steps = (step for step in location if not str(step).startswith(_FORM))
    *owner, typed = (_ITEM if isinstance(step, int) else step[:_LONGEST_STEP] for step in steps)
    paths = list(_field_paths(model))
    if name := meant(typed, (path[-1] for path in paths if list(path[:-1]) == owner)):
        return f"did you mean {name!r}?"
    item = _enclosing_item(owner)
    others = [path[len(item) :] for path in paths if _enclosing_item(path) == item and meant(typed, path[-1:])]
    if len(others) == 1:
        return f"did you mean {'.'.join(others[0])!r}" + ("?" if len(others[0]) > 1 else ", one level up?")
    return "remove it"


def _enclosing_item(path: Sequence[str]) -> tuple[str, ...]:
    """The path to the innermost item of a list, whose fields are about that item alone."""
    return tuple(path[: max((k + 1 for k, step in enumerate(path) if step == _ITEM), default=0)])


def _field_paths(annotation: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[str, ...]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield (*path, name)
            yield from _field_paths(field.annotation, (*path, name))
    for argument in get_args(annotation):
        yield from _field_paths(argument, (*path, _ITEM) if get_origin(annotation) is list else path)
