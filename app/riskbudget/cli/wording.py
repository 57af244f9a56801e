"""The library's messages name the fields of a request. Here they are made to name the flags that set those fields."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable

from riskbudget.cli.options import Option, Options
from riskbudget.cli.values import as_percent

# Fields that a file supplies, by the option that names the file.
_FROM_FILES = {
    "file": "prices",
    "covariance": "prices",
    "history": "prices",
    "factor_model": "factor_returns",
    "current_weights": "holdings",
    "weights": "holdings",
}
_QUOTED = r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")(?!\w)"""
_PLAIN_CHOICES = r"(?:auto|sdp|multistart|convex|sample|ewma|pca|utility|diversification)\b"
_BEFORE, _AFTER = r"(?<![\w./\\-])", r"(?![\w/\\-]|\.\w)"  # so that a file called half_life.csv keeps its name


class Wording:
    """Speaks of the options of one command."""

    def __init__(self, options: Iterable[Option]) -> None:
        self._options = [option for option in options if not option.is_argument]
        self._flags = {option.name: option.flag for option in self._options}
        self._flags |= {field: self._flags[name] for field, name in _FROM_FILES.items() if name in self._flags}
        self._switches: dict[tuple[str, str], str] = {}  # by the field's name and its value
        for option in self._options:
            if option.field is None:
                continue
            name = option.field.rpartition(".")[2]
            if option.is_switch:
                self._switches[name, json.dumps(option.sets).strip('"')] = option.flag
            else:
                self._flags |= {option.field: option.flag, name: option.flag}
        self._pattern = re.compile(
            rf"(?P<verb>\b[Ss]et )?{_BEFORE}(?P<field>\w+_\w+)(?: to|:| is)? \"?(?P<value>{self._values()})\b\"?"
            rf"|(?P<quoted>{_QUOTED})"
            rf"|\b[Tt]he (?P<choice>method|estimator|objective|distribution) (?=\"|[a-z]+_|{_PLAIN_CHOICES})"
            rf"|(?:(?<=\b[Ss]et )|(?<=\()(?=\w+\))|(?<=some with )|(?<=say so in ))(?P<word>[a-z]+){_AFTER}"
            rf"|{_BEFORE}(?P<name>[a-z]+(?:[_.][a-z]+)+){_AFTER}"
        )

    def __call__(self, text: str) -> str:
        """Names in quotes are the user's own, and stay as they are."""
        return self._pattern.sub(self._replace, text)

    def limit(self, name: str) -> str:
        """The flag of a built-in limit, or else its name."""
        return next((o.flag for o in self._options if o.field in (name, f"constraints.{name}") and o.sets), name)

    def place(self, pointer: str, given: Options) -> str:
        """The flag that a pointer stands for. A pointer into PROBLEM.json is kept."""
        path = ".".join(pointer.split("/")[1:])
        for option in self._options:
            if path in (option.field, option.name) and option.name in given:
                return option.flag
        if "problem" in given and path not in ("file", "holdings", "cash"):
            return pointer
        first = path.partition(".")[0]
        return self._flags.get(path) or self._flags.get(first, "")

    def setting(self, field: str, value: float) -> str | None:
        """What to type to give a field this value, if an option can."""
        for option in self._options:
            if option.field == field and not option.is_switch:
                return f"{option.flag} {as_percent(value) if option.parser else format(value, '.15g')}"
        return None

    def _values(self) -> str:
        return "|".join({value for _, value in self._switches} | {"true", "false"})

    def _replace(self, match: re.Match[str]) -> str:
        if match["field"]:
            if flag := self._switches.get((match["field"], match["value"])):
                return {"set ": "use ", "Set ": "Use ", None: ""}[match["verb"]] + flag
            return match[0]
        if match["quoted"]:
            name = match["quoted"][1:-1]
            is_limit = "_" in name and self.limit(name) != name and "limit" in match.string[: match.start()]
            return self.limit(name) if is_limit else match[0]
        if match["choice"]:
            return f"{self._flags[match['choice']]} " if match["choice"] in self._flags else match[0]
        return self._flags.get(match[0], match[0])
