"""A message is a code, the fields that it concerns, and its parts: our words, users' text, terms and quantities.

It is worded once, as the API says it:

    Message("shorts_needed", "`min_weight` is {least} for {asset!r}; [set long_only to false](set long_only=false)",
            least=FRACTION(-0.1), asset="KO")

    `min_weight`    a field, for which the command says its flag and a page its label. `{name}` takes it from a value.
    [words](term)   words that an audience may have its own for. The term is a field, `field=value`,
                    `set field=value`, or a name from the audience's glossary.
    {name:spec}     a value: a `Quantity`, a plain number, another message, or else text, which nobody rewords.
                    A float's default spec is `g`, and `.3g%` is the percentage to three digits.

A `Message` is that sentence as a `str`. An f-string or a slice of it is only a `str`, so pass it on as a value.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from functools import cache
from numbers import Integral, Real
from string import Formatter
from typing import Any, NamedTuple

from riskbudget.text.units import NUMBER, Quantity

UNSTRUCTURED = "other"  # the code of a bare string, such as one that an earlier release stored
MOST_NAMED = 8

_TERM = re.compile(r"`(?P<field>[^`]+)`|\[(?P<words>[^\[\]]*)\]\((?P<term>[^()]+)\)")
_FORMATTER = Formatter()


class Part(NamedTuple):
    text: str  # as the API writes it
    name: str | None = None  # of the value that it came from; dotted, if that is within another
    term: str | None = None
    value: float | None = None
    unit: str | None = None
    is_users: bool = False


class Message(str):
    code: str
    parts: tuple[Part, ...]
    _subjects: tuple[str, ...]

    def __new__(cls, code: str, template: str, /, **values: object) -> Message:
        return cls.from_parts(code, _filled(template, values))

    @classmethod
    def from_parts(cls, code: str, parts: Iterable[Part], subjects: Iterable[str] = ()) -> Message:
        parts = tuple(parts)
        message = super().__new__(cls, "".join(part.text for part in parts))
        message.code, message.parts, message._subjects = code, parts, tuple(subjects)
        return message

    @classmethod
    def of(cls, text: str) -> Message:
        return text if isinstance(text, Message) else cls.from_parts(UNSTRUCTURED, [Part(text)])

    def __reduce__(self) -> tuple[Any, ...]:
        return Message.from_parts, (self.code, self.parts, self._subjects)

    @property
    def fields(self) -> list[str]:
        """Those that it is `about`, and then those that it names."""
        named = (_field_of(part.term) for part in self.parts if part.term)
        return list(dict.fromkeys([*self._subjects, *filter(None, named)]))

    def about(self, *fields: str) -> Message:
        """The same message, as one that concerns these fields above all, whether or not it names them."""
        return Message.from_parts(self.code, self.parts, (*fields, *self._subjects))

    def within(self, template: str, /, **values: object) -> Message:
        """The same message with more words around it. It is `{message}` in the template."""
        return Message.from_parts(self.code, _filled(template, values | {"message": self}), self._subjects)

    def reworded(self, glossary: Mapping[str, str]) -> Message:
        """With other words for these terms, for every audience."""
        parts = (Part(glossary[p.term], p.name) if p.term and p.term in glossary else p for p in self.parts)
        return Message.from_parts(self.code, parts, self._subjects)

    def section(self, name: str) -> Message | None:
        """What the value of this name became, if it has one."""
        named = (part for part in self.parts if (part.name or "").partition(".")[0] == name)
        parts = [part._replace(name=(part.name or "").partition(".")[2] or None) for part in named]
        return Message.from_parts(self.code, parts) if parts else None


def phrase(template: str, /, **values: object) -> Message:
    """A piece of a message, to pass to it as a value."""
    return Message("", template, **values)


def joined(pieces: Iterable[str], separator: str = ", ") -> Message:
    parts: list[Part] = []
    for piece in pieces:
        parts += [Part(separator)] if parts else []
        parts += piece.parts if isinstance(piece, Message) else [Part(piece, is_users=True)]
    return Message.from_parts("", parts)


def first_few(pieces: Sequence[str], most: int = MOST_NAMED) -> Message:
    shown, more = joined(pieces[:most]), len(pieces) - most
    return phrase("{shown} and {more} more", shown=shown, more=more) if more > 0 else shown


def _filled(template: str, values: dict[str, object]) -> Iterator[Part]:
    for words, term in _split(template):
        if term is not None:
            yield Part(words.format_map(values), term=term.format_map(values))
            continue
        for literal, name, spec, conversion in _FORMATTER.parse(words):
            if literal:
                yield Part(literal)
            if name is not None:
                yield from _parts_of(name, repr(values[name]) if conversion else values[name], spec or "")


@cache
def _split(template: str) -> list[tuple[str, str | None]]:
    """Runs of words, each with the term that it stands for, if any."""
    runs: list[tuple[str, str | None]] = []
    start = 0
    for found in _TERM.finditer(template):
        runs.append((template[start : found.start()], None))
        runs.append((found["field"], found["field"]) if found["field"] else (found["words"], found["term"]))
        start = found.end()
    return [*runs, (template[start:], None)]


def _parts_of(name: str, value: object, spec: str) -> Iterator[Part]:
    if isinstance(value, Message):
        for part in value.parts:
            yield part._replace(name=f"{name}.{part.name}" if part.name else name)
    elif isinstance(value, Quantity):
        yield _quantity(name, _written(value.value, spec), value)
    elif isinstance(value, Integral | Decimal):
        yield _quantity(name, format(value, spec), NUMBER(float(value)))
    elif isinstance(value, Real):
        yield from _parts_of(name, NUMBER(float(value)), spec)
    elif text := format(value, spec):
        yield Part(text, name, is_users=True)


def _written(value: float, spec: str) -> str:
    return format(100 * value, spec[:-1]) + "%" if spec.endswith("g%") else format(value, spec or "g")


def _quantity(name: str, text: str, quantity: Quantity) -> Part:
    """JSON has no infinity."""
    if not math.isfinite(quantity.value):
        return Part(text, name)
    return Part(text, name, value=quantity.value, unit=quantity.unit.value)


def _field_of(term: str) -> str | None:
    """A name from a glossary has a space in it, which no field has."""
    field = term.removeprefix("set ").partition("=")[0]
    return None if " " in field else field
