"""The `Idempotency-Key` header. Its standard writes the key in quotes, and most clients send it bare."""

from __future__ import annotations

import re

from riskbudget.jobs import keys
from riskbudget.jobs.submit import Idempotency

_QUOTED = re.compile(r'"((?:[^"\\]|\\["\\])+)"')  # a string of RFC 8941


def idempotency_of(owner: str, header: str, fingerprint: str) -> Idempotency:
    """Keys are stored bare. Format 1 stored them as they were sent, so the other spellings are looked for too."""
    quoted = _QUOTED.fullmatch(header)
    bare = re.sub(r"\\(.)", r"\1", quoted[1]) if quoted else header
    in_quotes = '"' + re.sub(r'(["\\])', r"\\\1", bare) + '"'
    spellings = dict.fromkeys([header, bare, in_quotes])
    earlier_keys = [keys.idempotency(owner, spelling) for spelling in spellings]
    return Idempotency(keys.idempotency(owner, bare), earlier_keys, fingerprint)
