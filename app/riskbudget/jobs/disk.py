"""Room on the embedded server's disk. A write that fails ends the server, so new work is refused well before that."""

from __future__ import annotations

import logging
import os
import shutil
from contextlib import suppress
from pathlib import Path

from redis import RedisError

from riskbudget.settings import MEGABYTE

log = logging.getLogger(__name__)

FULL = "the disk that holds the job store is full; the operator must make room there"

_FOLDER_VARIABLE = "RISKBUDGET_INTERNAL_EMBEDDED_FOLDER"
_BALLAST = "ballast"
_LARGEST_MARGIN = 16 * MEGABYTE
_MARGIN_SHARE = 0.05  # of a small disk


class DiskFullError(RedisError):
    """Its message names the folder, so it is for the log. Clients are told `FULL`."""


def watch(folder: Path) -> None:
    """Tells this process, and those that it starts, where the embedded server writes."""
    os.environ[_FOLDER_VARIABLE] = str(folder)


def watched_folder() -> Path | None:
    return Path(folder) if (folder := os.environ.get(_FOLDER_VARIABLE)) else None


def require_room(needed: int = 0) -> None:
    """Does nothing for a Redis that is not the embedded server."""
    if (folder := watched_folder()) and is_full(folder, needed):
        raise DiskFullError(describe(folder, needed))


def is_the_cause(error: RedisError) -> bool:
    folder = watched_folder()
    return isinstance(error, DiskFullError) or (folder is not None and _free(folder) < _margin(folder) // 2)


def is_full(folder: Path, needed: int = 0) -> bool:
    return _free(folder) < needed + _margin(folder)


def describe(folder: Path, needed: int = 0) -> str:
    free, wanted = _free(folder) / MEGABYTE, (needed + _margin(folder)) / MEGABYTE
    return f"the disk that holds {folder} is full: {free:.1f} MB is free, and {wanted:.1f} MB is needed"


def adjust_ballast(folder: Path) -> None:
    """A file holds some room back. It goes if another program fills the disk, so that jobs can still end."""
    ballast, size = folder / _BALLAST, _margin(folder)
    if is_full(folder):
        log.error("%s", describe(folder))
        ballast.unlink(missing_ok=True)
    elif not ballast.exists() and not is_full(folder, 2 * size):
        with suppress(OSError):
            ballast.write_bytes(os.urandom(size))  # a file system may compress zeros away


def _free(folder: Path) -> int:
    return shutil.disk_usage(folder).free


def _margin(folder: Path) -> int:
    return min(_LARGEST_MARGIN, int(_MARGIN_SHARE * shutil.disk_usage(folder).total))
