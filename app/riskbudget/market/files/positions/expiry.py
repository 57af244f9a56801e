"""The day or the month in which a contract ends."""

from __future__ import annotations

import re
from datetime import date

from riskbudget.market.files.cells.dates import any_spelling
from riskbudget.market.files.source import Source
from riskbudget.market.wording import quoted

_YEARS_BACK = 20  # two digits are a year of this century, where a history would take them for the last


def expiry_date(cell: str, where: str, source: Source, *, is_needed: bool) -> str | None:
    """As 2026-03-20, or 2026-03 if the cell names no day."""
    spelt = any_spelling(cell)
    days = dict(spelt.days) if spelt else {}
    if source.options.date_order in days:
        days = {None: days[source.options.date_order]}
    elif len(days) > 1:
        days.pop("year_first", None)
    if len(found := set(days.values())) != 1:
        if not is_needed:
            return None
        raise source.ask(
            "date_format",
            "expiry_unclear",
            "{where} has the expiry {cell}, which is not plainly one date; set `{option}`, as in DD/MM/YYYY",
            where=where,
            cell=quoted(cell),
        )
    day = found.pop()
    if not re.search(r"\d{4}", cell) and day.year < date.today().year - _YEARS_BACK:
        day = day.replace(year=day.year + 100)
    numbers = re.findall(r"\d+", cell)
    has_day = len(numbers) + bool(re.search(r"[^\W\d]", cell)) > 2 or len(numbers[0]) in (5, 8)
    return day.isoformat() if has_day else day.isoformat()[: len("YYYY-MM")]
