"""What the commands share: exit codes, reading a file, and speaking on standard error."""

from __future__ import annotations

import io
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

import typer

from riskbudget.cli.options.declaring import Options, Section
from riskbudget.cli.output.flags import Flags
from riskbudget.errors import InputError, RiskBudgetError
from riskbudget.local_files import read_file

NO_PORTFOLIO = REJECTED = 1
BAD_INPUT = 2  # as for a mistake in the command itself
NO_SERVICE = 3

_flags: ContextVar[Flags] = ContextVar("flags")


def read(path: Path) -> bytes:
    return sys.stdin.buffer.read() if str(path) == "-" else read_file(path)


def printable(text: str) -> str:
    """A name from a file must not move the cursor or recolour the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def flags() -> Flags:
    """Those of the command which is running."""
    return _flags.get(None) or Flags(())


def spoken(message: str) -> str:
    """One of the library's messages, with flags in place of the fields that it names."""
    return flags().audience.say(message)


def say(text: str) -> None:
    print(printable(text), file=sys.stderr)


def warn(warnings: Iterable[str], said: Iterable[str] = ()) -> None:
    known = set(said)
    for warning in warnings:
        if warning not in known:
            say(f"warning: {spoken(warning)}")


def write(text: str | bytes) -> None:
    """For a program to read: UTF-8, with its line ends as they are."""
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode() if isinstance(text, str) else text)


@contextmanager
def reported(sections: Iterable[Section] = (), given: Options | None = None) -> Iterator[None]:
    """Turns errors into messages and exit codes. Within it, messages name the flags of `sections`."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    token = _flags.set(Flags(option for section in sections for option in section))
    try:
        yield
    except InputError as error:
        for fault in error.errors:
            say(f"error: {flags().located(fault, given)}")
        raise typer.Exit(BAD_INPUT) from None
    except RiskBudgetError as error:
        say(f"error: {error}")
        raise typer.Exit(NO_SERVICE) from None
    finally:
        _flags.reset(token)
