"""The embedded server's append-only files: a snapshot, the commands since, and a manifest that lists them."""

from __future__ import annotations

import logging
import os
import shutil
import tempfile
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

from riskbudget.settings import MEGABYTE

log = logging.getLogger(__name__)


def manifest(folder: Path) -> Path:
    return folder / "appendonlydir" / "appendonly.aof.manifest"


def newest_file(folder: Path) -> Path | None:
    """The one that commands are appended to. A line of the manifest reads `file NAME seq 1 type i`."""
    if not (listing := manifest(folder)).exists():
        return None
    lines = (line.split() for line in listing.read_text(errors="replace").splitlines())
    names = [words[1] for words in lines if words[:1] == ["file"] and words[4:6] == ["type", "i"]]
    return path if names and (path := listing.with_name(names[-1])).exists() else None


def cut_torn_tail(folder: Path) -> None:
    """A power cut can lengthen the file before its bytes arrive, which leaves zeros. A whole command ends in a newline.

    Those bytes were never acknowledged. The server itself drops the part of a command that may come before them.
    """
    if (path := newest_file(folder)) is None:
        return
    size, written = path.stat().st_size, _length_without_zeros(path)
    if written < size:
        copies = keep_copies(folder, [path])
        os.truncate(path, written)
        log.warning("cut %d bytes of zeros from the end of %s; a copy is in %s", size - written, path, copies)


def keep_copies(folder: Path, files: Iterable[Path]) -> Path:
    copies = Path(tempfile.mkdtemp(prefix=f"damaged-{datetime.now(UTC):%Y%m%d-%H%M%S}-", dir=folder))
    try:
        for path in files:
            with Path(shutil.copy2(path, copies)).open("rb") as copy:
                os.fsync(copy.fileno())
    except OSError:
        shutil.rmtree(copies)
        raise
    return copies


def _length_without_zeros(path: Path) -> int:
    with path.open("rb") as file:
        end = file.seek(0, os.SEEK_END)
        while end:
            start = file.seek(max(end - MEGABYTE, 0))
            if kept := file.read(end - start).rstrip(b"\0"):
                return start + len(kept)
            end = start
    return 0
