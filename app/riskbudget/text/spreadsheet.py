"""CSV in which a name stays text when a spreadsheet opens it."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable, Sequence

# A spreadsheet that splits at semicolons or tabs heeds quotes only at the start of its own cells. So for it, a new
# cell starts after each of these in a name, whatever the quotes around the name.
_BREAK_BEFORE_FORMULA = re.compile(r"""[;\t\r\n](?=[\s"]*[=+\-@])""")


def looks_like_formula(text: str) -> bool:
    return text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(("=", "+", "-", "@"))


def as_text(name: str) -> str:
    guarded = _BREAK_BEFORE_FORMULA.sub(r"\g<0>'", name)
    return "'" + guarded if looks_like_formula(name) else guarded


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A row with a semicolon or a tab is quoted throughout, since some spreadsheets split cells there."""
    text = io.StringIO()
    bare, quoted = csv.writer(text), csv.writer(text, quoting=csv.QUOTE_ALL)
    for row in (header, *rows):
        (quoted if any(";" in str(cell) or "\t" in str(cell) for cell in row) else bare).writerow(row)
    return text.getvalue()
