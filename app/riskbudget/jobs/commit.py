"""Compare-and-set: commands that run as one step, if what they were decided on still holds.

It is a script and not a transaction, because a full Redis refuses every transaction, even one that cancels or deletes.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from importlib.resources import files
from typing import Any, Literal, NamedTuple, TypeVar

from redis.client import Pipeline
from redis.exceptions import ConnectionError, NoScriptError

from riskbudget.jobs import keys

_SCRIPT = files(__package__).joinpath("commit.lua").read_bytes()
_SCRIPT_NAME = hashlib.sha1(_SCRIPT, usedforsecurity=False).hexdigest()
_WORDS_AT_ONCE = 1000  # Lua passes a command at most 8,000 words
_OWN_KEYS = (keys.RQ_QUEUE, keys.TICKETED, keys.FRONTS, keys.SERVED, keys.TURN, keys.UNUSED)
# Where a command's keys are among its words, unless its one key follows its name.
_KEY_PLACES = {"DEL": slice(1, None), "UNLINK": slice(1, None), "PUBLISH": slice(0)}

T = TypeVar("T")


class Condition(NamedTuple):
    """On the reply to a command that reads. A key that is missing reads as empty, or as 0."""

    command: tuple[str, ...]
    relation: Literal["is", "at most"]
    value: bytes | int


def unchanged(key: str, stored: bytes | None) -> Condition:
    return Condition(("GET", key), "is", stored or b"")


def draft(redis: Any) -> Pipeline:
    """Collects the commands for `commit`."""
    pipe: Pipeline = redis.pipeline(transaction=False)
    return pipe


def commit(redis: Any, pipe: Pipeline, *conditions: Condition, even_if_full: bool = False) -> Condition | None:
    """The first condition that failed, or None if the commands ran.

    A lost reply is sent again, so a condition may fail because the commands have run: callers look before they retry.
    """
    tests = [(condition.relation, condition.value, *condition.command) for condition in conditions]
    commands = [command for command, _ in pipe.command_stack]
    used = _keys_of([*(condition.command for condition in conditions), *commands])
    arguments = (len(used), *used, int(even_if_full), *_counted(tests), *_counted(commands))
    try:
        failed = redis.evalsha(_SCRIPT_NAME, *arguments)
    except (NoScriptError, ConnectionError):
        failed = redis.eval(_SCRIPT, *arguments)
    return conditions[failed - 1] if failed else None


def in_slices(items: list[T]) -> Iterator[list[T]]:
    """Each is short enough for one command."""
    return (items[start : start + _WORDS_AT_ONCE] for start in range(0, len(items), _WORDS_AT_ONCE))


def _keys_of(commands: Sequence[Sequence[Any]]) -> list[str]:
    """Redis wants a script to declare every key that it will use."""
    named = (key for command in commands for key in command[_KEY_PLACES.get(command[0], slice(1, 2))])
    return list(dict.fromkeys([*_OWN_KEYS, *named]))


def _counted(lists: Sequence[Sequence[Any]]) -> list[Any]:
    return [len(lists), *(word for words in lists for word in (len(words), *words))]
