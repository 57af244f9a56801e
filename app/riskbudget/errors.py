"""The errors that riskbudget raises on purpose."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from riskbudget.text.messages import Message

MAX_FAULTS = 20  # one bad column of a large matrix must not become a large reply


class RiskBudgetError(Exception):
    """Base of every error that riskbudget raises on purpose."""


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input: where (a JSON pointer), what, and the way out."""

    pointer: str
    detail: str

    def __post_init__(self) -> None:
        # `detail` stays a plain str, and the fields stay two, for the programs that unpack or encode them.
        vars(self).update(_message=Message.of(self.detail), detail=str(self.detail))

    @property
    def message(self) -> Message:
        """`detail` with its code, fields and quantities."""
        message: Message = vars(self)["_message"]
        return message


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


def refusal(pointer: str, code: str, template: str, /, **values: object) -> InputError:
    """An error with one fault. After the pointer, the arguments are those of `Message`."""
    return InputError.at(pointer, Message(code, template, **values))


def moved(error: InputError, new_pointer: Callable[[str], str]) -> InputError:
    """The same faults, found in another part of the request."""
    return InputError(Fault(new_pointer(fault.pointer), fault.message) for fault in error.errors)


def json_pointer(*parts: str | int) -> str:
    """An RFC 6901 pointer, so that a name holding a slash stays one step."""
    return "".join("/" + str(part).replace("~", "~0").replace("/", "~1") for part in parts)
