"""Lines that say again what other lines say: the lots of a position, and a list that is printed twice.

A lot is known by its arithmetic. Some mark parts the lines in two, and for each asset those on one side add up to the
one line on the other. Lots that stand alone, with no line for their sum, are the position, and are added up later.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Literal

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.date_spellings import spelling
from riskbudget.market.files.cells.numbers import is_gap, is_number
from riskbudget.market.files.cells.vocabulary import words_of
from riskbudget.market.files.positions.lines import COUNTED, Line, first_given, is_given
from riskbudget.market.files.positions.sections import Section
from riskbudget.market.files.positions.totals import TOTAL
from riskbudget.market.files.preview import Use
from riskbudget.market.files.source import Source
from riskbudget.market.wording import listed, quoted
from riskbudget.text.messages import phrase

_LOT = words_of("lot, lots, taxlot, detail, tranche, lote, lotto")
_SUMMARY = TOTAL | words_of("summary, position")
_HOLDS_A_DATE = re.compile(r"\d{1,4}[-./]\d\d?[-./]\d{1,4}|^(19|20)\d{6}$")
_ROUNDING, _OF_WEIGHTS = 1e-4, 0.01
_MOST_MARKS = 4  # in a column that tells the level of each line


def mark_lots_below(lines: list[Line], source: Source) -> None:
    """Lots with a date, a word or nothing in the place of a name, below the line that has it."""
    start = 0
    while start < len(lines):
        head, stop = lines[start], start + 1
        while head.label and head.use != "total" and stop < len(lines) and _may_be_lot_of(lines[stop], head):
            stop += 1
        lots = lines[start + 1 : stop]
        if count := _count_adding_up(head, lots):
            for line in lots[:count]:
                line.use = "lot"
            start += count
        elif lots and head.is_known and not is_given(head.size):  # only a heading
            head.use = "unused"
            for line in lots:
                line.name, line.is_known = head.name, True
        if dated := [line for line in lots if line.is_open and _is_date(line.name)]:
            raise source.fault(
                "lots_do_not_add_up",
                "the lots from {where} come to {found}, but {name} above them has {stated}; "
                "correct them, or put ignore= and their lines in `{option}`",
                where=dated[0].where,
                found=sum(map(_amount, dated)),
                name=quoted(head.label),
                stated=_amount(head),
                option=source.option("rows"),
            )
        start += 1


def _may_be_lot_of(line: Line, head: Line) -> bool:
    if (
        not line.is_open
        or line.is_known
        or line.name == head.name != ""
        or is_given(line.quantity) < is_given(head.quantity)
    ):
        return False
    is_nameless = not line.name and line.text("name") in ("", head.text("name"))
    is_marked = _is_date(line.label) or words.mentions(line.label, _LOT)
    return is_nameless or is_marked or (line.is_priced and line.has_price_of(head) and not words.is_ticker(line.name))


def _is_date(text: str) -> bool:
    """Alone, or after a word or two. A bond or an option has more to its name."""
    return bool(spelling(text)) or (bool(_HOLDS_A_DATE.search(text)) and len(text.split()) <= 2)


def _amount(line: Line) -> float:
    return first_given(line.quantity, line.size)


def _count_adding_up(head: Line, lots: list[Line]) -> int:
    total, rounding = 0.0, _OF_WEIGHTS if _amount(head) == head.weight else _ROUNDING
    for count, line in enumerate(lots, 1):
        total += _amount(line)
        if math.isclose(total, _amount(head), rel_tol=rounding):
            return count
    return 0


def mark_repeated_lists(lines: list[Line], source: Source) -> None:
    """A table that only repeats earlier lines is left out. One that has the same assets at other sizes is a rival."""
    tables = [[line for line in same if line.use in COUNTED] for _, same in groupby(lines, lambda line: line.section)]
    tables = [part for table in tables if table for part in _halves(table, lines)]
    seen: dict[str, list[float]] = {}
    names: dict[str, Section] = {}
    for table in tables if len(tables) > 1 else ():
        own = {line.label for line in table if line.use == "position"}
        shared = own & names.keys()
        if all(any(math.isclose(_amount(x), each, rel_tol=_ROUNDING) for each in seen.get(x.label, ())) for x in table):
            _leave_out(table, lines, "repeat")
            source.note(
                "list_repeated", "The list from {where} repeats an earlier one, and was left out.", where=table[0].where
            )
        elif (
            len(shared) > 1 and 2 * len(shared) > min(len(own), len(names)) and not all(line.is_given for line in table)
        ):
            if source.options.header_row is None:
                raise source.ask(
                    "header_row",
                    "rival_lists",
                    "the lists at {first} and {second} both hold {names}, with other figures; "
                    "set `{option}` to the line of the one to read",
                    first=names[min(shared)].where,
                    second=table[0].section.where,
                    names=listed(sorted(shared)),
                )
            _leave_out(table, lines, "ignore")
        else:
            for line in table:
                seen.setdefault(line.label, []).append(_amount(line))
            names |= dict.fromkeys(own, table[0].section)


def _leave_out(table: list[Line], lines: list[Line], use: Use) -> None:
    """With its totals, if it has a header of its own."""
    section = table[0].section
    is_whole = table[0] is next(line for line in lines if line.section is section and line.use in COUNTED)
    for line in [line for line in lines if line.section is section] if is_whole else table:
        if not line.is_given:
            line.use = use


def _halves(table: list[Line], lines: list[Line]) -> list[list[Line]]:
    """A list may be repeated with no second header."""
    first, second = table[: len(table) // 2], table[len(table) // 2 :]
    is_twice = len({line.label for line in first}) > 1 and [line.cells for line in first] == [
        line.cells for line in second
    ]
    return [first, second] if is_twice and not _is_stated(table, lines) else [table]


@dataclass(frozen=True)
class _Parting:
    """Of the lines of each asset that has several, into its positions and its lots."""

    assets: list[tuple[list[Line], list[Line]]]
    evidence: Literal["word", "mark", "place"]

    @property
    def lots(self) -> list[Line]:
        return [line for _, lots in self.assets for line in lots]

    @property
    def unequal(self) -> list[Line]:
        """The positions that are not the sum of their lots."""
        return [
            heads[0] for heads, lots in self.assets if len(heads) > 1 or _count_adding_up(heads[0], lots) != len(lots)
        ]


def mark_lots_beside(lines: list[Line], source: Source) -> None:
    """Lots that have the name of their position. Where the arithmetic could be chance, a total decides, or the user."""
    by_name: dict[str, list[Line]] = {}
    for line in lines:
        if line.is_open and line.name:
            by_name.setdefault(line.name, []).append(line)
    repeated = [same for same in by_name.values() if len(same) > 1]
    partings = [each for each in _partings(repeated) if each.assets and (each.evidence == "word" or not each.unequal)]
    if not partings:
        return
    best = max(partings, key=lambda each: (each.evidence == "word", len(each.assets), each.evidence == "mark"))
    lots = set(best.lots)
    counted = [
        line for line in lines if line.use == "cash" or (line.use == "position" and (line.is_known or line.is_priced))
    ]
    is_proven = best.evidence == "word" or _is_stated([line for line in counted if line not in lots], lines)
    is_pattern = len(best.assets) == len(repeated) and (len(repeated) > 1 or best.evidence == "mark")
    # A spreadsheet's total may sum the whole column, lots and all, so a mark on several assets outweighs it.
    is_marked = best.evidence == "mark" and len(repeated) > 1
    has_several = is_pattern and len(lots) > len(best.assets)
    if is_proven or (has_several and (is_marked or not _is_stated(counted, lines))):
        for line in lots:
            line.use = "lot"
        if best.unequal:
            source.warn(
                "lots_do_not_add_up",
                "the lots of {names} do not add up to the line for the whole position, which was used",
                names=listed(line.name for line in best.unequal),
            )
        return
    if _is_stated(counted, lines):
        return
    doubt = phrase(
        "{names} has a line that equals its others together, so those may be its lots, as on {where}; "
        "put ignore= or position= and their lines or their mark in `{option}`",
        names=listed(heads[0].name for heads, _ in best.assets),
        where=best.lots[0].where,
        option=source.option("rows"),
    )
    if is_pattern and len(best.assets) > 1:
        raise source.ask("rows", "lots_unclear", "{doubt}", doubt=doubt)
    if len(lots) > len(best.assets):
        source.warn("lots_unclear", "all lines were added up, but {doubt}", doubt=doubt)


def _partings(repeated: list[list[Line]]) -> Iterator[_Parting]:
    """By each mark of each column, and by being the first or the last line."""
    if not repeated:
        return
    for place in (0, -1):
        yield _Parting(
            [([same[place]], [line for line in same if line is not same[place]]) for same in repeated], "place"
        )
    first = repeated[0][0]
    meaningful = {first.columns.roles.get(role) for role in ("asset", "account", "side", "currency")}
    for column in sorted(set(range(len(first.cells))) - meaningful):
        marks = {line: _mark(line.cells[column]) for same in repeated for line in same}
        if not 1 < len(found := set(marks.values())) <= _MOST_MARKS:
            continue
        of_lots = {mark for mark in found if words.mentions(mark, _LOT) and not words.mentions(mark, _SUMMARY)}
        for mark in sorted(found - of_lots):
            sides = [
                ([x for x in same if marks[x] == mark], [x for x in same if marks[x] != mark]) for same in repeated
            ]
            parting = _Parting([(heads, lots) for heads, lots in sides if heads and lots], "mark")
            signs = (words.mentions(mark, _SUMMARY), found - {mark} == of_lots, not parting.unequal)
            is_said = sum(signs) > 1
            yield replace(parting, evidence="word") if is_said else parting


def _mark(cell: str) -> str:
    return "" if is_gap(cell) else "a figure" if is_number(cell) or spelling(cell) else cell


def _is_stated(parts: list[Line], lines: list[Line]) -> bool:
    """Whether some line that is no security gives the sum of these, with or without the cash."""
    sums = [sum(line.size for line in parts if line.use in uses) for uses in (COUNTED, ("position",))]
    others = (
        line for line in lines if line.use == "total" or (line.is_open and not line.is_known and not line.is_priced)
    )
    return any(math.isclose(line.size, total, rel_tol=_ROUNDING) for line in others for total in sums)
