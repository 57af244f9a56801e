"""What a job of any kind is given to work with, and what it gives back. It all runs in the job's own process."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict

import msgspec
from redis import RedisError

from riskbudget.jobs import parts
from riskbudget.jobs.store import Store
from riskbudget.model.outcome import FinishEarly, Progress
from riskbudget_worker.messages import FinishFlag, Message, Working

_PROGRESS_SECONDS = 0.1


class Work:
    def __init__(self, store: Store, job_id: str, send: Callable[[Message], None], finish: FinishFlag) -> None:
        self._store, self._send, self._finish = store, send, finish
        self.job_id = job_id
        self._reported_at = time.monotonic()

    def report(self, progress: Progress) -> None:
        """Raises FinishEarly once the client has asked for the answer as it stands."""
        if time.monotonic() - self._reported_at >= _PROGRESS_SECONDS:
            self._reported_at = time.monotonic()
            self._send(Working(msgspec.json.encode(asdict(progress), enc_hook=float)))
        if self._finish.is_set:
            raise FinishEarly

    def spread(self, count: int, solve_part: Callable[[int], bytes]) -> Iterator[bytes]:
        """`solve_part(0)`, `solve_part(1)` and so on. Free workers do some of them, so each must stand alone.

        Sharing only saves time: while Redis is down or full, this process does the parts itself.
        """
        with suppress(RedisError):
            parts.offer(self._store, self.job_id, count)
        for index in range(count):
            part = None
            with suppress(RedisError):
                part = parts.take(self._store, self.job_id, index)
            if part is None:
                part = solve_part(index)
                with suppress(RedisError):
                    parts.keep(self._store, self.job_id, index, part)
            yield part


class NoPartLeft(BaseException):
    """Ends a helper's run. It is no Exception, so that the job's own handlers let it pass."""


class HelpersWork(Work):
    """For a free worker, which runs the same job only as far as its parts."""

    def report(self, progress: Progress) -> None:
        """The job's own worker reports."""

    def spread(self, count: int, solve_part: Callable[[int], bytes]) -> Iterator[bytes]:
        while (index := parts.take_last(self._store, self.job_id)) is not None:
            parts.keep(self._store, self.job_id, index, solve_part(index))
        raise NoPartLeft
