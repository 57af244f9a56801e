"""Tells a repeated request from a different one. Fingerprints are stored, so the recipe never changes."""

from __future__ import annotations

import hashlib
from typing import Any

import msgspec
import numpy as np


def fingerprint(kind: str, values: dict[str, Any]) -> str:
    """The same for a retry that spaces its JSON or orders its keys differently."""
    digest = hashlib.sha256(kind.encode())

    def add(value: Any) -> None:
        if isinstance(value, np.ndarray):
            digest.update(f"matrix{value.shape}".encode())
            digest.update(np.ascontiguousarray(value, dtype="<f8").data)
        elif isinstance(value, dict) and _has_parts(value.values()):
            digest.update(b"object" + msgspec.json.encode(sorted(value)))
            for name in sorted(value):
                add(value[name])
        elif isinstance(value, list) and _has_parts(value):
            digest.update(f"list{len(value)}".encode())
            for item in value:
                add(item)
        else:
            digest.update(b";" + msgspec.json.encode(value, order="sorted") + b";")

    add(values)
    return digest.hexdigest()


def _has_parts(items: Any) -> bool:
    return any(issubclass(kind, dict | list | np.ndarray) for kind in set(map(type, items)))
