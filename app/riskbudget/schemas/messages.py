"""Messages on the wire. A field of sentences, such as `warnings`, has their structure beside it."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, Self

from pydantic import BaseModel, Field, ValidatorFunctionWrapHandler, WrapValidator, model_validator

from riskbudget.errors import Fault
from riskbudget.text.messages import Message, Part

_PREFIX = "structured_"


def _optional(description: str, default: object = None) -> Any:
    return Field(default, description=description, exclude_if=lambda value: value is default)


class MessagePart(BaseModel):
    """A run of a message: plain words, a term, a quantity or the user's own text."""

    text: str = Field(description="As the message writes it. The parts' texts, joined, are the message.")
    name: str | None = _optional("What it stands for in messages of this code, as in `breach.value`.")
    term: str | None = _optional("What to put your own words for: a field, `field=value` or `set field=value`.")
    value: float | None = _optional("A quantity, unrounded, and never scaled to a percentage.")
    unit: str | None = _optional(
        "Of `value`: `fraction`, `return` (in the units of the input's returns), `cost` (a fraction of the value "
        "traded), `count`, `money`, `seconds` or `number`. Later releases may add others."
    )
    is_users: bool = _optional("True for text that is not ours, such as an asset's name.", default=False)


class StructuredMessage(BaseModel):
    """A message for a program to act on, or to put in its own words and units."""

    code: str = Field(description="The kind of message. It stays the same if the wording changes.")
    fields: list[str] = Field([], fail_fast=True, description="The request's fields and options that it concerns.")
    parts: list[MessagePart] = Field(fail_fast=True, description="The sentence, piece by piece.")

    @classmethod
    def of(cls, text: str) -> Self:
        message = Message.of(text)
        parts = [part._replace(text=encodable(part.text))._asdict() for part in message.parts]
        return cls.model_validate({"code": message.code, "fields": message.fields, "parts": parts})

    @property
    def message(self) -> Message:
        return Message.from_parts(self.code, (Part(**vars(part)) for part in self.parts), self.fields)


def encodable(text: str) -> str:
    """A file's name can hold half a surrogate pair, which JSON in UTF-8 cannot."""
    return text.encode(errors="replace").decode()


def _admit_message(value: object, validate: ValidatorFunctionWrapHandler) -> object:
    return value if isinstance(value, Message) else validate(value)


Sentence = Annotated[str, WrapValidator(_admit_message)]
Structure = Annotated[
    StructuredMessage | None, Field(description="The structure of the sentence in the field of the same name.")
]
Structures = Annotated[
    list[StructuredMessage],
    Field(fail_fast=True, description="The structure of each sentence in the field of the same name."),
]


class Worded(BaseModel):
    # Give a field `x` of type Sentence a Message, and its structure goes to `structured_x`. What stays in `x` is a
    # plain str, since some encoders refuse a subclass.

    if TYPE_CHECKING:  # most have these, each in its own place
        warnings: list[str] = []
        structured_warnings: list[StructuredMessage] = []

    @model_validator(mode="after")
    def _set_structures_apart(self) -> Self:
        values = vars(self)
        for name in _worded_fields(type(self)):
            said, known = values[name], values[_PREFIX + name]
            if isinstance(said, list):
                values[name], values[_PREFIX + name] = list(map(encodable, said)), _structures(said, known)
            else:
                values[name], [values[_PREFIX + name]] = encodable(said), _structures([said], [known] if known else [])
        return self

    @property
    def warning_messages(self) -> list[Message]:
        return [structure.message for structure in self.structured_warnings]

    def set_warnings(self, *groups: Iterable[str]) -> None:
        """Each is kept once, in its first place."""
        warnings = list(dict.fromkeys(warning for group in groups for warning in group))
        self.warnings, self.structured_warnings = list(map(encodable, warnings)), _structures(warnings, [])


@cache
def _worded_fields(model: type[BaseModel]) -> list[str]:
    return [name.removeprefix(_PREFIX) for name in model.model_fields if name.startswith(_PREFIX)]


def _structures(sentences: list[str], known: list[StructuredMessage]) -> list[StructuredMessage]:
    """A structure that was sent or stored counts only if it says what its sentence says."""
    by_text = {"".join(part.text for part in structure.parts): structure for structure in known}
    return [by_text.get(sentence) or StructuredMessage.of(sentence) for sentence in sentences]


def message_of(structure: StructuredMessage | None) -> Message:
    """Of a `Worded` model, in which every sentence has one."""
    assert structure is not None
    return structure.message


class FieldError(Worded):
    """One thing that is wrong with a request."""

    pointer: str = Field(description="A JSON pointer into the request; empty if no one field is at fault.")
    detail: Sentence = Field(description="The cause, and the way out.")
    structured_detail: Structure = None

    @classmethod
    def of(cls, fault: Fault) -> Self:
        return cls(pointer=encodable(fault.pointer), detail=fault.message)

    @property
    def fault(self) -> Fault:
        return Fault(self.pointer, message_of(self.structured_detail))
