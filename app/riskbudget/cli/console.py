"""What the solve and verify commands share: exit codes, reading files, and reporting errors."""

from __future__ import annotations

import io
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import typer

from riskbudget.errors import InputError, RiskBudgetError

NO_PORTFOLIO = REJECTED = 1
BAD_INPUT = 2  # as for a mistake in the command itself
NO_SERVICE = 3


def read(path: Path) -> bytes:
    try:
        return sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    except OSError as error:
        raise InputError.at("", f"cannot read {path}: {error.strerror}") from None


def printable(text: str) -> str:
    """A name from a file must not move the cursor or recolour the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def say(text: str) -> None:
    print(printable(text), file=sys.stderr)


@contextmanager
def reported(place: Callable[[str], str] = str) -> Iterator[None]:
    """Turns errors into messages and exit codes. `place` names what a pointer points to."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        yield
    except InputError as error:
        for fault in error.errors:
            say(": ".join(filter(None, ["error", place(fault.pointer), fault.detail])))
        raise typer.Exit(BAD_INPUT) from None
    except RiskBudgetError as error:
        say(f"error: {error}")
        raise typer.Exit(NO_SERVICE) from None
