"""What a side process runs: one call after another from the API, until the API goes away."""

from __future__ import annotations

import logging
import os
import signal
import sys
from contextlib import suppress
from importlib import import_module
from multiprocessing import reduction
from multiprocessing.connection import Connection
from typing import Any

from riskbudget import logs, path_prefix
from riskbudget.api.errors import EXPECTED_ERRORS, UNEXPECTED, ApiError
from riskbudget.api.offload import problem_cache
from riskbudget.api.offload.handle import Call

log = logging.getLogger("riskbudget.api.offload.side_process")

_IDLE_SECONDS = 120  # then it lets go of the problems that it has parsed


def serve(pipe: Connection) -> None:
    with suppress(EOFError, ConnectionError):
        while True:
            if not pipe.poll(_IDLE_SECONDS):
                problem_cache.forget_all()
            pipe.send(_answer(pipe))


def _answer(pipe: Connection) -> tuple[Any, Exception | None]:
    call: Call = pipe.recv()
    logs.request_id.set(call.request_id)
    path_prefix.current.set(call.path_prefix)
    arguments = (_read_file(pipe), *call.arguments) if call.file_follows else call.arguments
    try:
        return call.work(*arguments), None
    except EXPECTED_ERRORS as error:
        return None, error.with_traceback(None)  # whose frames would keep the body
    except Exception:
        log.exception("unexpected error")
        return None, ApiError(500, UNEXPECTED)


def _read_file(pipe: Connection) -> bytes:
    with open(reduction.recv_handle(pipe), "rb") as file:
        file.seek(0)
        return file.read()


if __name__ == "__main__":
    descriptor, log_level, niceness = sys.argv[1:]
    for number in (signal.SIGINT, signal.SIGTERM):  # an init system signals every process; the API stops this one
        signal.signal(number, signal.SIG_IGN)
    logs.configure_logs("side", log_level)
    os.nice(int(niceness))
    import_module("riskbudget.api.app")  # all that a call can name, so that one started in advance is ready
    serve(Connection(int(descriptor)))
