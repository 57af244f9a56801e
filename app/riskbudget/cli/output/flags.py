"""The command's words for the fields of a request: the flags that set them, from the declarations of the options."""

from __future__ import annotations

from collections.abc import Iterable
from typing import get_args

from riskbudget.cli.options.declaring import Option, Options
from riskbudget.errors import Fault
from riskbudget.text.audiences import Audience

# Fields that a file supplies, by the option that names the file.
_FROM_FILES = {
    "file": "prices",
    "covariance": "prices",
    "history": "prices",
    "factor_model": "factor_returns",
    "current_weights": "holdings",
    "weights": "holdings",
}
# Options for files, whose names PROBLEM.json has too.
_PROBLEM_FIELDS = ("assets", "budgets", "groups", "expected_returns", "benchmark")
PHRASES = {
    "add a price": "give it as --price NAME=AMOUNT",
    "current_weights": "the weights in --holdings",
    "factor_model": "--factor-returns",
    "format=json": "--format json",
    "in symbols": "in --symbols",
    "long_only": "long-only",
    "long_only=true": "--allow-shorts is not given",
    "objective=diversification": "--objective diversification",
    "on_infeasible=report": "neither --closest nor --proportional",
    "send prices": "give a file of prices as --prices",
    "set long_only=true": "leave --allow-shorts out",
}


class Flags:
    """Of one command."""

    def __init__(self, options: Iterable[Option]) -> None:
        self._options = [option for option in options if not option.is_argument]
        self._flags: dict[str, str] = {}
        settings: dict[str, str] = {}
        for option in self._options:
            field = (option.field or option.name).rpartition(".")[2]
            self._flags[option.name] = option.flag
            if option.is_switch:
                setting = f"{field}={str(option.sets).lower()}"
                settings |= {setting: option.flag, f"set {setting}": f"use {option.flag}"}
            else:
                self._flags |= {option.field or field: option.flag, field: option.flag}
                settings |= {f"set {field}={value}": f"use {option.flag} {value}" for value in get_args(option.type)}
        self.audience = Audience(self._flags | settings | (PHRASES if self._options else {}))

    def located(self, fault: Fault, given: Options | None) -> str:
        """A fault, after the flag or the pointer that it is at."""
        place = fault.pointer if given is None else self._place(fault.pointer, given)
        if place.startswith("/"):  # the fault is in a file of JSON, whose language is the fields'
            return f"{place}: {fault.detail}"
        message = fault.message
        if not place:
            return self.audience.say(message)
        if message.section("place"):
            message = message.section("message") or message
        if (opening := message.parts[0].term) and self.audience.word(opening) == place:
            return f"{place}: it" + self.audience.say(message).removeprefix(place)
        return f"{place}: {self.audience.say(message)}"

    def setting(self, field: str) -> Option | None:
        """The option that gives this field a value."""
        return next((option for option in self._options if option.field == field and not option.is_switch), None)

    def _place(self, pointer: str, given: Options) -> str:
        """The flag that a pointer stands for. A pointer into PROBLEM.json is kept."""
        path = ".".join(pointer.split("/")[1:])
        first = path.partition(".")[0]
        for option in self._options:
            is_outside_problem = option.field is None and first == option.name and first not in _PROBLEM_FIELDS
            if is_outside_problem or (path == option.field and option.name in given):
                return option.flag
        if "problem" in given and path != "file":
            return pointer
        return self._flags.get(path) or self._flags.get(_FROM_FILES.get(first, first), "")
