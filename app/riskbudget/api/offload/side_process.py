"""What a side process runs: one call after another from the API, until the API goes away."""

from __future__ import annotations

import logging
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from riskbudget import logs
from riskbudget.api.errors import EXPECTED_ERRORS, UNEXPECTED, ApiError
from riskbudget.api.offload import problem_cache

log = logging.getLogger("riskbudget.api.offload.side_process")

_NICENESS = 5  # the API and Redis go first, and busy workers still leave it a quarter of a core
_IDLE_SECONDS = 120  # then it lets go of the problems that it has parsed


def serve(pipe: Connection) -> None:
    with suppress(EOFError, ConnectionError):
        while True:
            if not pipe.poll(_IDLE_SECONDS):
                problem_cache.forget_all()
            pipe.send(_answer(*pipe.recv()))


def _answer(request_id: str | None, work: Callable[..., Any], arguments: tuple[Any, ...]) -> tuple[Any, Any]:
    logs.request_id.set(request_id)
    try:
        return work(*arguments), None
    except EXPECTED_ERRORS as error:
        return None, error
    except Exception:
        log.exception("unexpected error")
        return None, ApiError(500, UNEXPECTED)


if __name__ == "__main__":
    descriptor, log_level = sys.argv[1:]
    for number in (signal.SIGINT, signal.SIGTERM):  # an init system signals every process; the API stops this one
        signal.signal(number, signal.SIG_IGN)
    logs.configure_logs("side", log_level)
    os.nice(_NICENESS)
    serve(Connection(int(descriptor)))
