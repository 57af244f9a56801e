"""CSV in which a name stays text when a spreadsheet opens it."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence


def looks_like_formula(text: str) -> bool:
    return text.startswith(("\t", "\r", "\n")) or text.lstrip().startswith(("=", "+", "-", "@"))


def as_text(name: str) -> str:
    return "'" + name if looks_like_formula(name) else name


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A row with a semicolon or a tab is quoted throughout, since some spreadsheets split cells there."""
    text = io.StringIO()
    bare, quoted = csv.writer(text), csv.writer(text, quoting=csv.QUOTE_ALL)
    for row in (header, *rows):
        (quoted if any(";" in str(cell) or "\t" in str(cell) for cell in row) else bare).writerow(row)
    return text.getvalue()
