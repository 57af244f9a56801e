"""A message in the words of those who read it. web/shared/scripts/messages.js does the same in the browser."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

from riskbudget.text.messages import Message, Part

_DIGITS, _MORE_DIGITS = 4, 6


@dataclass(frozen=True)
class Audience:
    """With no glossary and no units it is the API's, and changes nothing."""

    glossary: Mapping[str, str] = field(default_factory=dict)  # its own words for terms
    in_percent: Collection[str] = ()  # the units that it reads as percentages
    never_in_percent: Collection[str] = ()
    minus: str = "-"

    def say(self, text: str) -> str:
        parts = Message.of(text).parts
        digits = _digits_to_tell_apart({part.value for part in parts if part.value is not None})
        return "".join(self._written(part, digits) for part in parts)

    def word(self, term: str) -> str | None:
        """A field is also known by the last step of its path."""
        return self.glossary.get(term, self.glossary.get(term.rpartition(".")[2]))

    def _written(self, part: Part, digits: int) -> str:
        if part.term is not None and (word := self.word(part.term)) is not None:
            return word
        if part.value is None:
            return part.text
        is_percentage = part.text.endswith("%")
        if part.unit in self.in_percent and not is_percentage:
            return f"{float(f'{100 * part.value:.{digits}g}'):z.15g}%".replace("-", self.minus)
        return f"{part.value:g}" if part.unit in self.never_in_percent and is_percentage else part.text


def _digits_to_tell_apart(values: set[float]) -> int:
    """A figure must not read as equal to the limit that it breaks."""
    return _DIGITS if len({f"{value:.{_DIGITS}g}" for value in values}) == len(values) else _MORE_DIGITS
