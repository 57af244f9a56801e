"""Submitted JSON in Redis. It goes in and out in chunks, because Redis serves nobody else during one command."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import msgspec
from redis.client import Pipeline

_CHUNK = 2**20
_STAGING_SECONDS = 900  # what an API that died had half stored goes away by itself

Text = bytes | memoryview


def stage(redis: Any, key: str, body: bytes) -> None:
    """Store all but the last chunk, which `commit` adds in the transaction that accepts the job."""
    for start in range(0, _last_chunk(body), _CHUNK):
        redis.pipeline().rpush(key, body[start : start + _CHUNK]).expire(key, _STAGING_SECONDS).execute()


def commit(pipe: Pipeline, key: str, body: bytes) -> None:
    pipe.rpush(key, body[_last_chunk(body) :])
    if _last_chunk(body):
        pipe.persist(key)


def load(redis: Any, key: str) -> bytes | None:
    count, first = redis.pipeline(transaction=False).llen(key).lindex(key, 0).execute()
    chunks: list[Any] = [first, *(redis.lindex(key, place) for place in range(1, count))]
    return None if None in chunks else b"".join(chunks)


def join(fields: Mapping[str, Text]) -> bytes:
    """A JSON object, from the text of each value."""
    return b"".join([b"{", *_members(fields)[1:], b"}"])


def continuation(fields: Mapping[str, Text]) -> bytes:
    """What replaces an object's closing brace, to add these fields to it."""
    return b"".join([*_members(fields), b"}"])


def _members(fields: Mapping[str, Text]) -> list[Text]:
    return [piece for name, text in fields.items() for piece in (b",", msgspec.json.encode(name), b":", text)]


def _last_chunk(body: bytes) -> int:
    return (len(body) - 1) // _CHUNK * _CHUNK
