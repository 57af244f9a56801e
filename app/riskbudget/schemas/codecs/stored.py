"""Problems and results in JSON files, as the command line reads and writes them."""

from __future__ import annotations

import codecs
from collections.abc import Mapping
from typing import Any

import msgspec
import numpy as np

from riskbudget.errors import Fault, InputError, refusal
from riskbudget.schemas.codecs.decode import decode

_TRACKING = ("reference", "metadata", "source", "account", "webhook")
_OF_A_FILE = {"the body": "the file"}


def without_tracking(problem: Mapping[str, Any]) -> dict[str, Any]:
    """A problem as it was submitted may carry fields that only a server acts on."""
    return {key: value for key, value in problem.items() if key not in _TRACKING}


def from_json(data: bytes, name: str) -> dict[str, Any]:
    """PowerShell's > writes UTF-16, so that is read too."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        data = data.decode("utf-16", errors="replace").encode()
    try:
        return decode(data).values
    except InputError as error:
        said = ((fault.pointer, fault.message.reworded(_OF_A_FILE)) for fault in error.errors)
        faults = (Fault(pointer, message.within("{name}: {message}", name=name)) for pointer, message in said)
        raise InputError(faults) from None


def to_json(value: object) -> bytes:
    """A gap in an array becomes null."""
    return msgspec.json.Encoder(enc_hook=_as_lists, decimal_format="number").encode(value)


def _as_lists(value: object) -> object:
    if isinstance(value, np.ndarray):
        return value.tolist()
    raise refusal(
        "", "bad_json", "a {kind} cannot be sent as JSON; use numbers, text, lists and dicts", kind=type(value).__name__
    )
