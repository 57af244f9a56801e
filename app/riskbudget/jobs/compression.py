"""Problems and results are stored compressed. Those of format 1 are plain JSON, and are read as they are."""

from __future__ import annotations

import zstandard

_LEVEL = 1  # digits gain little from more effort


def compress(data: bytes | memoryview) -> bytes:
    return zstandard.compress(data, _LEVEL)


def expand(stored: bytes) -> bytes:
    """No piece of UTF-8 starts as a Zstandard frame does."""
    return zstandard.decompress(stored) if stored.startswith(zstandard.FRAME_HEADER) else stored
