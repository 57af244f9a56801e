"""JSON to Python values, a row at a time.

One call to a C parser holds the GIL for the whole of a large body, and builds every value before any can be refused.
So the outer lists and objects are walked here, where other threads get their turn and limits are checked as values
arrive, and msgspec parses each innermost one. The rows of a matrix become one array.
"""

from __future__ import annotations

import codecs
import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import msgspec
import numpy as np

from riskbudget.errors import InputError, json_pointer, refusal
from riskbudget.text.messages import Message, phrase

Path = tuple[str | int, ...]

MATRICES = {("covariance",), ("factor_model", "loadings"), ("factor_model", "factor_covariance"), ("history", "values")}
_PIECE = 2**20  # the most bytes given to one C call: a few milliseconds
_WALKED_COST = 10  # a value walked in Python counts as this many, which bounds the time too
_SPACE = re.compile(rb"[ \t\r\n]{0,65536}")
_SCALAR = re.compile(rb'"(?:[^"\\]++|\\.)*+"|[-+.\w]++')
_LITERALS = {b"NaN": np.nan, b"Infinity": np.inf, b"-Infinity": -np.inf}  # Python writes them; later checks name them
_NUMBER = re.compile(rb"-?(0|[1-9]\d*+)(\.\d++)?([eE][-+]?\d++)?")


@dataclass(frozen=True)
class Room:
    """How much a body may hold. The defaults suit a body that was accepted before."""

    nesting: int = 100
    list_length: int = 2**62
    matrix_cells: int = 2**62
    other_values: int = 2**62


@dataclass(frozen=True)
class Document:
    values: dict[str, Any]
    texts: dict[str, memoryview]  # each top-level value as it was written


def decode(body: bytes, room: Room | None = None) -> Document:
    return _Reader(body, room or Room()).document()


class _LabelledRows(dict[str, Any]):
    def __del__(self) -> None:
        while self:  # freeing millions of floats in one step would hold the GIL too
            self.popitem()


class _Reader:
    def __init__(self, body: bytes, room: Room) -> None:
        self.body, self.room = body, room
        self.at = len(codecs.BOM_UTF8) if body.startswith(codecs.BOM_UTF8) else 0
        self.cells = self.others = 0
        self.texts: dict[str, memoryview] = {}

    def document(self) -> Document:
        if b"\0" in self.body[:4]:
            raise refusal("", "bad_json", "[the body](the body) looks like UTF-16 or a binary file; send JSON in UTF-8")
        if self._peek() != b"{":
            raise refusal("", "not_an_object", "[the body](the body) must be a JSON object, starting with {{")
        values = self._object(())
        if self._peek():
            raise self._malformed((), "nothing after the object")
        return Document(values, self.texts)

    def _value(self, path: Path) -> Any:
        first = self._peek()
        self._count(_WALKED_COST, path)
        if first not in (b"[", b"{"):
            return self._scalar(path)
        if len(path) >= self.room.nesting:
            raise _refuse(
                path,
                Message(
                    "too_deep",
                    "[the body](the body) is nested more than {most} levels deep; flatten it",
                    most=self.room.nesting,
                ),
            )
        value = self._innermost(b"]" if first == b"[" else b"}")
        if value is None:
            return self._list(path) if first == b"[" else self._object(path)
        self._check_length(len(value), path)
        if path[:-1] in MATRICES and isinstance(path[-1], int) and value and (row := _as_row(value)) is not None:
            self.cells += len(row)
            if self.cells > self.room.matrix_cells:
                raise _refuse(
                    path[:-1],
                    Message(
                        "too_large",
                        "matrices may hold {most} cells in all; send fewer rows",
                        most=self.room.matrix_cells,
                    ),
                )
            return row
        self._count(len(value), path)
        return value

    def _innermost(self, closer: bytes) -> Any:
        """The list or object that starts here, if it is small, sound and holds no other; else None, to walk it."""
        end = self.body.find(closer, self.at, self.at + _PIECE) + 1
        if not end or any(self.body.find(opener, self.at + 1, end) >= 0 for opener in (b"[", b"{")):
            return None
        piece = self.body[self.at : end]
        try:
            value = msgspec.json.decode(piece) if b'"' in piece or b"N" not in piece else json.loads(piece)
        except (msgspec.DecodeError, ValueError):
            return None
        may_repeat_a_key = closer == b"}" and piece.count(b":") != len(value)
        if may_repeat_a_key and json.loads(piece, object_pairs_hook=len) != len(value):
            return None
        self.at = end
        return value

    def _list(self, path: Path) -> Any:
        items = [self._value((*path, index)) for index in self._members(b"]", path)]
        if path not in MATRICES:
            return items
        if items and all(isinstance(row, np.ndarray) and len(row) == len(items[0]) for row in items):
            return np.stack(items)
        self._count(sum(len(row) for row in items if isinstance(row, np.ndarray)), path)
        return [row.tolist() if isinstance(row, np.ndarray) else row for row in items]  # the schema names the bad row

    def _object(self, path: Path) -> dict[str, Any]:
        values: dict[str, Any] = _LabelledRows() if path in MATRICES else {}
        for _ in self._members(b"}", path):
            if self._peek() != b'"':
                raise self._malformed(path, "a name in double quotes")
            key = self._scalar(path)
            if key in values:
                raise _refuse(
                    (*path, key),
                    Message("given_twice", "{key!r} is given twice in one object; keep one", key=key[:200]),
                )
            if not self._take(b":"):
                raise self._malformed(path, "a colon")
            self._peek()
            start = self.at
            values[key] = self._value((*path, key))
            if not path:
                self.texts[key] = memoryview(self.body)[start : self.at]
        return values

    def _members(self, closer: bytes, path: Path) -> Iterator[int]:
        self.at += 1
        count = 0
        while not self._take(closer):
            if count and not self._take(b","):
                raise self._malformed(path, f"a comma or {closer.decode()}")
            self._check_length(count + 1, path)
            yield count
            count += 1

    def _scalar(self, path: Path) -> Any:
        match = _SCALAR.match(self.body, self.at, self.at + _PIECE)
        if match is None:
            raise self._malformed(path, "a value, of less than 1 MB")
        try:
            value = _LITERALS[match[0]] if match[0] in _LITERALS else msgspec.json.decode(match[0])
        except (msgspec.DecodeError, ValueError):
            if not _NUMBER.fullmatch(match[0]):
                raise self._malformed(path, "a number, true, false, null, or text in quotes and in UTF-8") from None
            value = float(match[0])  # beyond a float's range: infinite
        self.at = match.end()
        return value

    def _peek(self) -> bytes:
        while (space := _SPACE.match(self.body, self.at)) and space.end() > self.at:
            self.at = space.end()
        return self.body[self.at : self.at + 1]

    def _take(self, mark: bytes) -> bool:
        found = self._peek() == mark
        self.at += found
        return found

    def _count(self, values: int, path: Path) -> None:
        self.others += values
        if self.others > self.room.other_values:
            raise _refuse(
                path[:1],
                Message(
                    "too_large",
                    "[the body](the body) is past the limit of {most} values outside matrices; send matrices as "
                    "rows of numbers of equal length, or split the batch",
                    most=self.room.other_values,
                ),
            )

    def _check_length(self, length: int, path: Path) -> None:
        if length > self.room.list_length:
            raise _refuse(
                path,
                Message(
                    "too_large",
                    "a list or object may hold at most {most} items; send fewer",
                    most=self.room.list_length,
                ),
            )

    def _malformed(self, path: Path, expected: str) -> InputError:
        line = 1 + sum(self.body.count(b"\n", at, min(at + _PIECE, self.at)) for at in range(0, self.at, _PIECE))
        column = self.at - self.body.rfind(b"\n", 0, self.at)
        ending = phrase("; [the body](the body) ends there") if self.at >= len(self.body) else ""
        return _refuse(
            path,
            Message(
                "bad_json",
                "not valid JSON at line {line}, column {column}: expected {expected}{ending}",
                line=line,
                column=column,
                expected=expected,
                ending=ending,
            ),
        )


def _as_row(values: object) -> np.ndarray[Any, Any] | None:
    if not isinstance(values, list) or not set(map(type, values)) <= {float, int, type(None)}:
        return None
    try:
        return np.array(values, dtype=float)
    except OverflowError:
        return None


def _refuse(path: Path, detail: str) -> InputError:
    return InputError.at(json_pointer(*(str(step)[:200] for step in path)), detail)
