"""Which sheets of a workbook to read."""

from __future__ import annotations

import re
from collections.abc import Callable

from riskbudget.errors import InputError
from riskbudget.market.files.cells.labels import Labels
from riskbudget.market.files.containers.sheets import Sheet
from riskbudget.market.files.source import Part, Source
from riskbudget.market.files.tables.kinds import table_kind
from riskbudget.market.wording import listed, quoted

_SHEET_NAMES: dict[Part, str] = {
    "file": r"price|return|covar|\bcov\b|\bnav\b|kurs|rendite",
    "budgets": r"budget|target|sector|group|class",
    "groups": r"sector|group|class",
    "expected_returns": r"expect|\bmu\b|forecast",
    "holdings": r"holding|position|portfolio|depot",
    "benchmark": r"benchmark|index|constituent",
    "factor_returns": r"factor|faktor",
}
_MOST_SHEETS_TRIED = 20


def asked_for(sheets: list[Sheet], wanted: str, source: Source) -> Sheet:
    names = [sheet.name or "" for sheet in sheets]
    if name := Labels(names).find(wanted):
        return sheets[names.index(name)]
    if re.fullmatch("[1-9][0-9]?", wanted) and int(wanted) <= len(sheets):
        return sheets[int(wanted) - 1]
    raise source.ask(
        "sheet",
        "no_such_sheet",
        "no sheet is called {name}; set `{option}` to one of {names}",
        name=quoted(wanted),
        names=listed(names),
    )


def with_tables(sheets: list[Sheet], holds_table: Callable[[Sheet], bool]) -> list[Sheet]:
    if 1 < len(sheets) <= _MOST_SHEETS_TRIED:
        return [sheet for sheet in sheets if holds_table(sheet)] or sheets[:1]
    return sheets


def likeliest(sheets: list[Sheet], source: Source) -> Sheet | None:
    """By its name, or by being the only one of the kind that is wanted."""
    if len(sheets) == 1:
        return sheets[0]
    part = source.reading.part
    named = [sheet for sheet in sheets if re.search(_SHEET_NAMES[part], sheet.name or "", re.IGNORECASE)]
    if not named and part in ("budgets", "groups", "expected_returns"):
        wanted = "expected_returns" if part == "expected_returns" else "groups"
        named = [sheet for sheet in sheets if table_kind(sheet.grid) == wanted]
    if len(named) != 1:
        return None
    source.warn(
        "sheet_assumed",
        "the sheet {name} was read, as the likeliest; set `{option}` to choose from {names}",
        name=quoted(named[0].name or ""),
        option=source.option("sheet"),
        names=_names(sheets),
    )
    return named[0]


def unsettled(sheets: list[Sheet], source: Source) -> InputError:
    return source.ask(
        "sheet", "sheet_unclear", "several sheets hold a table; set `{option}` to one of {names}", names=_names(sheets)
    )


def _names(sheets: list[Sheet]) -> str:
    return listed(sheet.name or "" for sheet in sheets)
