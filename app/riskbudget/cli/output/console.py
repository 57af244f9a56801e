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
from riskbudget.cli.output.flags import Wording
from riskbudget.errors import Fault, InputError, RiskBudgetError
from riskbudget.local_files import read_file

NO_PORTFOLIO = REJECTED = 1
BAD_INPUT = 2  # as for a mistake in the command itself
NO_SERVICE = 3

_wording: ContextVar[Wording] = ContextVar("wording")


def read(path: Path) -> bytes:
    return sys.stdin.buffer.read() if str(path) == "-" else read_file(path)


def printable(text: str) -> str:
    """A name from a file must not move the cursor or recolour the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def wording() -> Wording:
    """That of the command which is running."""
    return _wording.get(None) or Wording(())


def say(text: str) -> None:
    print(printable(text), file=sys.stderr)


def advise(text: str) -> None:
    """Says one of the library's messages, with flags in place of the fields that it names."""
    say(wording()(text))


def warn(warnings: Iterable[str], said: Iterable[str] = ()) -> None:
    known = set(said)
    for warning in warnings:
        if warning not in known:
            advise(f"warning: {warning}")


def write(text: str | bytes) -> None:
    """For a program to read: UTF-8, with its line ends as they are."""
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode() if isinstance(text, str) else text)


@contextmanager
def reported(sections: Iterable[Section] = (), given: Options | None = None) -> Iterator[None]:
    """Turns errors into messages and exit codes. Within it, messages name the flags of `sections`."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    token = _wording.set(Wording(option for section in sections for option in section))
    try:
        yield
    except InputError as error:
        for fault in error.errors:
            say(f"error: {_located(fault, given)}")
        raise typer.Exit(BAD_INPUT) from None
    except RiskBudgetError as error:
        say(f"error: {error}")
        raise typer.Exit(NO_SERVICE) from None
    finally:
        _wording.reset(token)


def _located(fault: Fault, given: Options | None) -> str:
    place = fault.pointer if given is None else wording().place(fault.pointer, given)
    if place.startswith("/"):  # the fault is in a file of JSON, whose language is the fields'
        return f"{place}: {fault.detail}"
    path = ".".join(fault.pointer.split("/")[1:])
    detail = wording()(fault.detail.removeprefix(f"{path}: ") if place else fault.detail)
    if place and detail.startswith(f"{place} "):
        detail = "it" + detail.removeprefix(place)
    return f"{place}: {detail}" if place else detail
