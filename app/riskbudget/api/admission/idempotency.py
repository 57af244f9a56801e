"""The `Idempotency-Key` header. Its standard writes the key in quotes, and most clients send it bare."""

from __future__ import annotations

import re

from riskbudget.errors import InputError
from riskbudget.jobs import keys
from riskbudget.jobs.submit import Idempotency

LONGEST_KEY = 255
_QUOTED = re.compile(r'"((?:[^"\\]|\\["\\])+)"')  # a string of RFC 8941


def check_length(header: str) -> None:
    if len(_bare(header)) > LONGEST_KEY:
        raise InputError.at("", f"the Idempotency-Key may have {LONGEST_KEY} characters, its quotes aside; shorten it")


def idempotency_of(owner: str, header: str, fingerprint: str) -> Idempotency:
    """Keys are stored bare. Format 1 stored them as they were sent, so the other spellings are looked for too."""
    bare = _bare(header)
    in_quotes = '"' + re.sub(r'(["\\])', r"\\\1", bare) + '"'
    spellings = dict.fromkeys([header, bare, in_quotes])
    earlier_keys = [keys.idempotency(owner, spelling) for spelling in spellings]
    return Idempotency(keys.idempotency(owner, bare), earlier_keys, fingerprint)


def _bare(header: str) -> str:
    quoted = _QUOTED.fullmatch(header)
    return re.sub(r"\\(.)", r"\1", quoted[1]) if quoted else header
