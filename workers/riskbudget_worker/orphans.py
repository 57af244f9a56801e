"""Keeps a child process from outliving its parent."""

from __future__ import annotations

import ctypes
import os
import signal
import sys
import threading
import time

PARENT_VARIABLE = "RISKBUDGET_INTERNAL_PARENT"
_PR_SET_PDEATHSIG = 1


def ask_kernel_to_kill_with_parent() -> bool:
    """Whether the kernel will do so. The request survives an exec, so it also serves for other programs."""
    return sys.platform == "linux" and not ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL, 0, 0, 0)


def die_with_parent(parent: int | None = None) -> None:
    """An orphan would hold the port against a restart, or run a job a second time."""
    parent = parent or int(os.environ[PARENT_VARIABLE])

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    if not ask_kernel_to_kill_with_parent():
        threading.Thread(target=watch, daemon=True).start()
    elif os.getppid() != parent:
        os._exit(1)
