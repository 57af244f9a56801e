"""The errors that riskbudget raises on purpose."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

MAX_FAULTS = 20  # one bad column of a large matrix must not become a large reply


class RiskBudgetError(Exception):
    """Base of every error that riskbudget raises on purpose."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input: where (a JSON pointer), what, and the way out."""

    pointer: str
    detail: str


class InputError(RiskBudgetError, ValueError):
    """The input cannot be used as it stands. Over HTTP this is a 422."""

    def __init__(self, errors: Iterable[Fault]) -> None:
        self.errors = list(errors)[:MAX_FAULTS]
        super().__init__(self.errors)

    def __str__(self) -> str:
        return "\n".join(f"{fault.pointer}: {fault.detail}" if fault.pointer else fault.detail for fault in self.errors)

    @classmethod
    def at(cls, pointer: str, detail: str) -> InputError:
        return cls([Fault(pointer, detail)])


def json_pointer(*parts: str | int) -> str:
    """An RFC 6901 pointer, so that a name holding a slash stays one step."""
    return "".join("/" + str(part).replace("~", "~0").replace("/", "~1") for part in parts)
