"""The rows above a table of dated values: which names the assets, which the quoted field, and which are classes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.grid import Grid, filled, is_comment
from riskbudget.market.files.cells.numbers import is_gap, is_number
from riskbudget.market.files.cells.vocabulary import plain
from riskbudget.market.files.source import Source
from riskbudget.market.wording import listed, quoted

_UNIT = re.compile(r"[(\[]?(?:in )?(?:usd|eur|gbp|gbx|chf|jpy|cad|aud|[$€£¥%]|percent|index|points)[)\]]?", re.I)
_JOINTS = re.compile(r"[ _.:|/,(-]+")
_MOST_FIELDS = 25


@dataclass
class Header:
    """Each map is by column."""

    names: dict[int, str]
    fields: dict[int, str] | None = None  # such as Open and Close, if the columns are those of quotes
    classes: dict[str, dict[int, str]] = field(default_factory=dict)
    percent: set[int] = field(default_factory=set)
    row: int = 0
    title: str = ""


def read_header(grid: Grid, above: list[int], key: int | None, columns: list[int], source: Source) -> Header:
    """`key` is the column of dates, and `columns` are those that hold anything else."""

    def corner(row: int) -> str:
        return "" if key is None else grid.rows[row][key]

    cells = {row: {column: grid.rows[row][column] for column in columns} for row in above}
    rows = [r for r in above if filled(cells[r].values()) and not _is_aside(grid, r, key, len(columns))]
    unit_rows = [r for r in rows if all(is_gap(cell) or _UNIT.fullmatch(cell) for cell in cells[r].values())]
    if len(unit_rows) == len(rows):  # currencies can be assets too
        unit_rows = unit_rows[1:]
    rows = [r for r in rows if r not in unit_rows]
    if not rows:
        raise source.no_table("no header names the columns; add a row with the assets' names above the numbers")
    field_row = next((r for r in reversed(rows) if _are_fields(list(cells[r].values()))), None)
    rows = [r for r in rows if r != field_row]
    if field_row is None:
        name_row = max(rows, key=lambda r: (*_claim(corner(r), list(cells[r].values())), r))
        header = _split_fields(cells[name_row]) or Header(cells[name_row])
    else:
        header, name_row = _with_field_row(cells, rows, field_row, corner)
    header.row = name_row
    header.title = " ".join(cell for r in above if r < name_row and r not in rows for cell in grid.rows[r] if cell)
    for r in [name_row, *unit_rows, *([] if field_row is None else [field_row])]:
        header.percent |= {column for column, cell in cells[r].items() if re.search(r"(?<!\d)(?<!\d )%", cell)}
    for r in rows:
        label = corner(r)
        is_class = r > name_row or words.mentions(label, words.GROUP)
        if r != name_row and is_class and label and plain(label) not in words.DATE | words.ASSET | words.REMARK:
            header.classes[label] = cells[r]
    if len(above) > 1:
        source.note(f"Of the {len(above)} rows above the values, {grid.where(name_row)} gave the names.")
    return header


def _is_aside(grid: Grid, row: int, key: int | None, columns: int) -> bool:
    """A comment, unless it is the header itself with a # before it."""
    cells = grid.rows[row]
    return is_comment(cells) and not (key == 0 and plain(cells[0]) in words.DATE and filled(cells) > columns)


def _claim(corner: str, cells: list[str]) -> tuple[bool, bool, int, int]:
    """How strongly a row claims to name the assets."""
    word, count = plain(corner), filled(cells)
    ranks = ((words.TICKER, 4), (words.DATE, 3), (words.NAME, 2), (words.IDENTIFIER, 1), (words.REMARK, -1))
    rank = next((rank for known, rank in ranks if word in known), -1 if words.mentions(corner, words.GROUP) else 0)
    distinct = len(set(cells) - {""})
    return count > len(cells) / 2, distinct > 0.8 * count or (rank >= 3 and distinct > 1), rank, distinct


def _are_fields(cells: list[str]) -> bool:
    """LOW and OPEN are tickers too, so there must be a price among them, and little else."""
    names = [plain(cell) for cell in cells if cell]
    names = [name for name in names if name not in words.ASSET | words.REMARK | words.DATE]
    if len(set(names)) == 1 and len(set(cells) - {""}) == len(names) > 1:
        return False  # Price (Gold), Price (Silver)
    known = sum(name in words.FIELDS for name in names)
    is_quote = 2 * known > len(names) or (known >= 4 and len(names) <= _MOST_FIELDS)
    prices = [cell for cell in cells if plain(cell) in words.USABLE_FIELDS]
    return is_quote and any(known == len(names) or cell not in ("NAV", "PRC", "RET", "ADJ") for cell in prices)


def _with_field_row(
    cells: dict[int, dict[int, str]], rows: list[int], field_row: int, corner: Callable[[int], str]
) -> tuple[Header, int]:
    own = cells[field_row]
    repeats = max(Counter(cell for cell in own.values() if cell).values()) > 1
    merged = not all(own.values()) and any(all(cells[r].values()) for r in rows if r > field_row)
    fields = _filled_forward(own) if merged else own
    candidates = rows if repeats or merged else [r for r in rows if filled(cells[r].values()) == len(own)]
    if not candidates:
        return Header(dict.fromkeys(own, ""), fields), field_row
    name_row = max(candidates, key=lambda r: (plain(corner(r)) in words.TICKER, len(set(cells[r].values())), r))
    return Header(_filled_forward(cells[name_row]), fields), name_row


def _filled_forward(cells: dict[int, str]) -> dict[int, str]:
    """A merged cell is saved in its first column only."""
    last = ""
    return {column: (last := cell or last) for column, cell in cells.items()}


def _split_fields(labels: dict[int, str]) -> Header | None:
    """Names such as `AAPL.Close`, `Close_AAPL` and `('Close', 'AAPL')`."""
    parts = {column: part for column, label in labels.items() if (part := _name_and_field(label))}
    fields = {plain(field) for _, field in parts.values()}
    if len(parts) < 0.8 * len(labels) or fields.isdisjoint(words.USABLE_FIELDS):
        return None
    if len(fields) > 1 and len({name for name, _ in parts.values()}) == len(parts):
        return None  # "Gold Price" beside "Fund NAV": one column each
    if len(fields) == 1 and len(parts) < len(labels):
        return None
    names = labels | {column: name for column, (name, _) in parts.items()}
    return Header(names, {column: field for column, (_, field) in parts.items()})


def _name_and_field(label: str) -> tuple[str, str] | None:
    label = re.sub(r"^\('(.*)', '(.*)'\)$", r"\1|\2", label[:200]).removesuffix(")")
    joints = list(_JOINTS.finditer(label))
    splits = [(label[: joint.start()], label[joint.end() :]) for joint in joints[-3:]]
    splits += [(label[joint.end() :], label[: joint.start()]) for joint in joints[2::-1]]
    return next(((name, field) for name, field in splits if name and plain(field) in words.FIELDS), None)


def choose_field(labels: list[str], source: Source) -> str:
    """The plain name of the field to read, among those that the file has."""
    available = {plain(label): label for label in labels}
    wanted_returns = source.options.kind in ("returns", "log_returns")
    preferred = (*(words.RETURN if wanted_returns else ()), *words.USABLE_FIELDS, "value")
    if source.options.field:
        chosen = plain(source.options.field)
    else:
        chosen = next((name for name in preferred if name in available), plain(labels[0]) if len(labels) == 1 else "?")
    if chosen not in available:
        cause = (
            f"no column is {quoted(source.options.field)}" if source.options.field else "several could be the values"
        )
        raise source.fault(f"{cause}; set field to one of {listed(available.values())}", "field")
    source.reading.field = available[chosen]
    if len(available) > 1:
        unadjusted = " It may not be adjusted for splits and dividends." if chosen in words.CLOSING else ""
        source.note(f"The values are those of {quoted(available[chosen])}; set field for another.{unadjusted}")
    return chosen


def looks_like_values(cells: list[str]) -> bool:
    """Numbers, and not tickers such as 7203."""
    numbers = [cell for cell in cells if is_number(cell)]
    return 2 * len(numbers) > filled(cells) and not all(cell.isdigit() for cell in numbers)
