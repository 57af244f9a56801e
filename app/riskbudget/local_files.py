"""The user's own files, as the command line and the client find and read them."""

from __future__ import annotations

from pathlib import Path

from riskbudget.errors import refusal


def files_at(path: Path) -> list[Path]:
    """The file, or every file in the folder that is not hidden."""
    if not path.is_dir():
        return [path]
    inside = (each.relative_to(path) for each in sorted(path.rglob("*")) if each.is_file())
    files = [path / each for each in inside if not any(step.startswith(".") for step in each.parts)]
    if not files:
        raise refusal("", "empty_folder", "the folder {folder!r} holds no files", folder=str(path))
    return files


def read_file(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise refusal(
            "", "cannot_read", "cannot read {path}: {reason}", path=str(path), reason=error.strerror
        ) from None
