"""Starts processes, starts them again when they die, and stops them in order."""

from __future__ import annotations

import logging
import os
import signal
import subprocess
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

from riskbudget_worker.orphans import PARENT_VARIABLE, ask_kernel_to_kill_with_parent

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.05
_SETTLED_SECONDS = 5  # a process that dies younger than this may be failing to start, so it is not retried at once
_LONGEST_PAUSE_SECONDS = 5


@dataclass
class Part:
    name: str
    command: list[str]
    variables: dict[str, str] = field(default_factory=dict)
    sockets: tuple[int, ...] = ()
    before_restart: Callable[[], None] = lambda: None
    process: subprocess.Popen[bytes] | None = None
    started_at: float = 0
    restart_at: float = 0
    pause: float = 0

    def start(self) -> None:
        self.started_at = time.monotonic()
        self.process = subprocess.Popen(
            self.command,
            env=os.environ | self.variables | {PARENT_VARIABLE: str(os.getpid())},
            stdin=subprocess.DEVNULL,
            pass_fds=self.sockets,
            process_group=0,  # Ctrl-C reaches only the supervisor, which knows the order to stop in
            preexec_fn=_prepare_child,
        )
        log.info("started %s", self.name, extra={"part": self.name, "child_pid": self.process.pid})

    def keep_alive(self) -> None:
        moment = time.monotonic()
        if self.process and (code := self.process.poll()) is not None:
            young = moment - self.started_at < _SETTLED_SECONDS
            self.pause = min(2 * self.pause + 0.1, _LONGEST_PAUSE_SECONDS) if young else 0
            self.process, self.restart_at = None, moment + self.pause
            log.error("%s ended, and starts again", self.name, extra={"part": self.name, "exit_code": code})
        if self.process is None and moment >= self.restart_at:
            try:
                if self.started_at:
                    self.before_restart()
                self.start()
            except OSError as error:  # out of memory or processes, which may pass
                self.restart_at = moment + _LONGEST_PAUSE_SECONDS
                log.error("%s could not be started: %s", self.name, error)

    @property
    def alive(self) -> bool:
        return self.process is not None and self.process.poll() is None


class Supervisor:
    def __init__(self) -> None:
        self.stop_requests = 0
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, self._request_stop)

    def keep(self, parts: Iterable[Part], until: Callable[[], bool] = lambda: False) -> None:
        while not (self.stop_requests or until()):
            for part in parts:
                part.keep_alive()
            time.sleep(_TICK_SECONDS)

    def stop(self, parts: Iterable[Part], seconds: float) -> None:
        """Ask, then kill: after `seconds`, or at a second Ctrl-C."""
        processes, deadline = [part.process for part in parts if part.process], time.monotonic() + seconds
        for process in processes:
            process.terminate()
        while any(process.poll() is None for process in processes):
            if time.monotonic() > deadline or self.stop_requests > 1:
                break
            time.sleep(_TICK_SECONDS)
        for process in processes:
            process.kill()
            process.wait()

    def _request_stop(self, number: int, _: Any) -> None:
        # make and shells pass on a SIGTERM that this process has had already; only a person's second Ctrl-C hurries.
        self.stop_requests = self.stop_requests + 1 if number == signal.SIGINT else max(self.stop_requests, 1)


def _prepare_child() -> None:
    ask_kernel_to_kill_with_parent()
    signal.signal(signal.SIGTTOU, signal.SIG_IGN)  # its own group counts as the background, and it logs to the terminal
