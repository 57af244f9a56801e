"""Submitted JSON in Redis. It goes in and out in chunks, because Redis serves nobody else during one command."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import msgspec
from redis.client import Pipeline

from riskbudget.errors import RiskBudgetError
from riskbudget.jobs.commit import Condition
from riskbudget.jobs.compression import compress, expand
from riskbudget.schemas.batches import merged_fields
from riskbudget.schemas.codecs.decode import Document

_CHUNK = 2**20
_STAGING_SECONDS = 900  # what an API that died had half stored goes away by itself

Text = bytes | memoryview


class BodyGoneError(RiskBudgetError):
    """Its job has just expired or been deleted."""


def compressed_chunks(body: bytes) -> list[bytes]:
    return [compress(memoryview(body)[start : start + _CHUNK]) for start in range(0, len(body), _CHUNK)]


def stage(redis: Any, key: str, chunks: list[bytes]) -> None:
    """Store all but the last chunk, which `complete` adds in the step that accepts the job."""
    for chunk in chunks[:-1]:
        redis.pipeline().rpush(key, chunk).expire(key, _STAGING_SECONDS).execute()


def all_staged(key: str, chunks: list[bytes]) -> Condition:
    """A failover can lose chunks that the old primary had acknowledged."""
    return Condition(("LLEN", key), "is", len(chunks) - 1)


def complete(pipe: Pipeline, key: str, chunks: list[bytes]) -> None:
    pipe.rpush(key, chunks[-1])
    if len(chunks) > 1:
        pipe.persist(key)


def read(redis: Any, key: str) -> Iterator[bytes]:
    count, first = redis.pipeline(transaction=False).llen(key).lindex(key, 0).execute()
    for place in range(max(count, 1)):
        chunk = redis.lindex(key, place) if place else first
        if chunk is None:
            raise BodyGoneError
        yield expand(chunk)


def without_last_byte(chunks: Iterator[bytes]) -> Iterator[bytes]:
    previous = next(chunks)
    for chunk in chunks:
        yield previous
        previous = chunk
    yield previous[:-1]


def join(fields: Mapping[str, Text]) -> bytes:
    """A JSON object, from the text of each value."""
    return b"".join([b"{", *_members(fields)[1:], b"}"])


def rest_of_problem(defaults: Document, own: Document) -> bytes:
    """What replaces the closing brace of a batch's risk model, to make it one job's whole problem."""
    merged = merged_fields(defaults.values, own.values)
    fields: dict[str, Text] = {**defaults.texts, **own.texts}
    fields |= {name: msgspec.json.encode(value) for name, value in merged.items()}
    return b"".join([*_members(fields), b"}"])


def _members(fields: Mapping[str, Text]) -> list[Text]:
    return [piece for name, text in fields.items() for piece in (b",", msgspec.json.encode(name), b":", text)]
