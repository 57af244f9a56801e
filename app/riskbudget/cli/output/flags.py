"""The library's messages name the fields of a request. Here they are made to name the flags that set those fields.

The rules come from the declarations of the options, so a new option or a new message needs nothing here.
"""

from __future__ import annotations

import re
from collections.abc import Iterable

from riskbudget.cli.options.declaring import Option, Options
from riskbudget.cli.options.values import as_percent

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
# Fields that read better in words than as a flag.
_IN_WORDS = {"current_weights": "the weights in --holdings", "long_only": "long-only"}

_PATTERN = re.compile(
    r"""
    # A field with its value, for which there may be a switch: set on_infeasible to "closest"
    (?P<verb>\b[Ss]et\ )? \b(?P<field>[a-z]+_[a-z]+) (?:\ to|:)?\ (?P<value>"\w+"|(?:true|false|report)\b)
    # Another value for the same field: or to "proportional", use "closest"
    | (?: (?<=\bor\ )to\  | (?<=\buse\ ) ) (?P<other>"\w+")
    # Text in quotes, which is the user's own
    | (?<!\w) (?P<quoted> '(?:[^'\\]|\\.)*' | "(?:[^"\\]|\\.)*" ) (?!\w)
    # A choice: the method auto
    | \b[Tt]he\ (?P<choice>method|estimator|objective|distribution)
      \ (?= " | [a-z]+_ | (?:auto|sdp|multistart|convex|sample|ewma|pca|utility|diversification)\b )
    # A name that is an ordinary word, where it can only be a field: set padding to drop
    | (?: (?<=\b[Ss]et\ ) | (?<=\bor\ remove\ ) | (?<=\bsome\ with\ ) | (?<=\()(?=\w+\))
        | (?<=\bsay\ so\ in\ ) | (?<=\bname\ it\ in\ ) | (?<=\bto\ read\ in\ ) )
      [a-z]+ (?![\w/\\-]|\.\w)
    # Any other name, unless it is part of a file's: max_weight, constraints.max_weight
    | (?<![\w./\\-]) [a-z]+(?:[_.][a-z]+)+ (?![\w/\\-]|\.\w)
    """,
    re.VERBOSE,
)
_VERBS = {"set ": "use ", "Set ": "Use ", None: ""}


class Wording:
    """Speaks of the options of one command."""

    def __init__(self, options: Iterable[Option]) -> None:
        self._options = [option for option in options if not option.is_argument]
        self._flags = {option.name: option.flag for option in self._options}
        self._flags |= {field: self._flags[name] for field, name in _FROM_FILES.items() if name in self._flags}
        self._switches: dict[tuple[str, str], str] = {}  # by the field's name and its value
        self._limits: dict[str, str] = {}
        for option in self._options:
            path = option.field or option.name
            name = path.rpartition(".")[2]
            if option.is_switch:
                self._switches[name, str(option.sets).lower()] = option.flag
            else:
                self._flags |= {path: option.flag, name: option.flag}
            if path.startswith("constraints.") or path == "target_volatility":
                self._limits[name] = _IN_WORDS.get(name, option.flag)
        self._phrases = self._flags | (_IN_WORDS if self._options else {})

    def __call__(self, text: str) -> str:
        return _PATTERN.sub(self._replace, text)

    def limit(self, name: str) -> str:
        """The flag of a built-in limit, or else its name."""
        return self._limits.get(name, name)

    def place(self, pointer: str, given: Options) -> str:
        """The flag that a pointer stands for. A pointer into PROBLEM.json is kept."""
        path = ".".join(pointer.split("/")[1:])
        first = path.partition(".")[0]
        for option in self._options:
            is_outside_problem = option.field is None and first == option.name and first not in _PROBLEM_FIELDS
            if is_outside_problem or (path == option.field and option.name in given):
                return option.flag
        if "problem" in given and path != "file":
            return pointer
        return self._flags.get(path) or self._flags.get(first, "")

    def setting(self, field: str, value: float) -> str | None:
        """What to type to give a field this value, if an option can."""
        for option in self._options:
            if option.field == field and not option.is_switch:
                return f"{option.flag} {as_percent(value) if option.parser else format(value, '.15g')}"
        return None

    def _replace(self, match: re.Match[str]) -> str:
        if field := match["field"]:
            if flag := self._switches.get((field, match["value"].strip('"'))):
                return _VERBS[match["verb"]] + flag
            if flags := [flag for (name, _), flag in self._switches.items() if name == field]:
                return _VERBS[match["verb"]] + "no " + " or ".join(flags)
            return match[0].replace(field, self._phrases.get(field, field), 1)
        if other := match["other"]:
            return next((flag for (_, value), flag in self._switches.items() if f'"{value}"' == other), match[0])
        if quoted := match["quoted"]:
            follows_limit = "limit" in match.string[: match.start()]
            return self._limits.get(quoted[1:-1], quoted) if follows_limit else quoted
        if choice := match["choice"]:
            return f"{self._flags[choice]} " if choice in self._flags else match[0]
        return self._phrases.get(match[0], match[0])
