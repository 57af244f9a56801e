"""The rows above a table of dated values: which names the assets, which the quoted field, and which are classes."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from riskbudget.market.files.cells import vocabulary as words
from riskbudget.market.files.cells.currencies import mark_in
from riskbudget.market.files.cells.date_spellings import spelling
from riskbudget.market.files.cells.grid import Grid, filled, is_comment
from riskbudget.market.files.cells.numbers import is_gap, is_number
from riskbudget.market.files.cells.vocabulary import plain
from riskbudget.market.files.source import Source

_CURRENCY = r"usd|eur|gbp|gbx|chf|jpy|cad|aud|cny|rmb|hkd|us\$|[$€£¥]|dollars?|euros?|cents?|[美欧港日]?元|円"
_MEASURE = r"(troy )?(oz|ounce|unze)|bbl|barrel|t|mt|tonne|ton|kg|g|lb|mmbtu|mwh|share|unit|bushel|[克吨桶股份]|盎司"
_UNIT = re.compile(
    rf"[(\[]?(in )?(({_CURRENCY})( ?(/|per) ?({_MEASURE}))?|%|percent|bps?|index|points?|pts|punkte|puntos|点|ポイント"
    r"|.{0,20}= ?1[0,.]{2,4})[)\]]?",
    re.IGNORECASE,
)
_PART_OF_UNIT = re.compile(
    rf"\b({_CURRENCY}|mio|mrd|mn|mln|bn|mill\w+|per|je)\b|punkte|\bpoints?\b|puntos|punti|[%$€£¥]",
    re.IGNORECASE,
)
_SAYS_PERCENT = re.compile(r"\(%\)|\bin %|\bper ?cent\b", re.IGNORECASE)
_JOINTS = re.compile(r"[ _.:|/,(-]+")
_MOST_FIELDS = 25
_DATE_RANK = 3


@dataclass
class Header:
    """Each map is by column."""

    names: dict[int, str]
    fields: dict[int, str] | None = None  # such as Open and Close, if the columns are those of quotes
    classes: dict[str, dict[int, str]] = field(default_factory=dict)
    percent: set[int] = field(default_factory=set)
    currencies: dict[int, str] = field(default_factory=dict)
    row: int = 0
    title: str = ""

    @property
    def title_says_percent(self) -> bool:
        return bool(_SAYS_PERCENT.search(self.title))


def read_header(grid: Grid, above: list[int], key: int | None, columns: list[int], source: Source) -> Header:
    """`key` is the column of dates, and `columns` are those that hold anything else."""

    def corner(row: int) -> str:
        return "" if key is None else grid.rows[row][key]

    cells = {row: {column: grid.rows[row][column] for column in columns} for row in above}
    rows = [r for r in above if filled(cells[r].values()) and not _is_aside(grid, r, key, len(columns))]
    rows = [r for r in rows if not all(spelling(cell) for cell in cells[r].values() if cell)] or rows
    unit_rows = [r for r in rows if _are_units(list(cells[r].values()))]
    if len(unit_rows) == len(rows):  # currencies can be assets too
        unit_rows = unit_rows[1:]
    rows = [r for r in rows if r not in unit_rows]
    if not rows:
        raise source.no_table(
            "no_header", "no header names the columns; add a row with the assets' names above the numbers"
        )
    field_row = next((r for r in reversed(rows) if _are_fields(list(cells[r].values()))), None)
    rows = [r for r in rows if r != field_row]
    if field_row is None:
        claims = {r: _claim(corner(r), list(cells[r].values())) for r in rows}
        rivals = [r for r in rows if claims[r] == max(claims.values())]
        rivals = [r for r in rivals if not _speaks_of_units(list(cells[r].values()))] or rivals
        # A row with a label of its own, below another as good, says something about the assets named there.
        is_about = corner(rivals[-1]) and not all(map(words.is_ticker, cells[rivals[-1]].values()))
        name_row = 0 if grid.has_header and 0 in rows else rivals[0] if is_about else rivals[-1]
        header = _split_fields(cells[name_row]) or Header(cells[name_row])
    else:
        header, name_row = _with_field_row(cells, rows, field_row, corner)
    header.row = name_row
    header.title = " ".join(cell for r in above if r < name_row and r not in rows for cell in grid.rows[r] if cell)
    for r in [name_row, *unit_rows, *([] if field_row is None else [field_row])]:
        header.percent |= {column for column, cell in cells[r].items() if re.search(r"(?<!\d)(?<!\d )%", cell)}
        said = {c: cell if r in unit_rows else "".join(re.findall(r"[(\[].*", cell)) for c, cell in cells[r].items()}
        header.currencies |= {column: mark for column, text in said.items() if text and (mark := mark_in(text))}
    for r in rows:
        label = corner(r)
        is_class = r > name_row or words.mentions(label, words.GROUP)
        if r != name_row and is_class and label and plain(label) not in words.DATE | words.ASSET | words.REMARK:
            header.classes[label] = cells[r]
    if len(above) > 1:
        source.note(
            "header_chosen",
            "Of the {rows} rows above the values, {where} gave the names.",
            rows=len(above),
            where=grid.where(name_row),
        )
    return header


def _is_aside(grid: Grid, row: int, key: int | None, columns: int) -> bool:
    """A comment, unless it is the header itself with a # before it."""
    cells = grid.rows[row]
    return is_comment(cells) and not (key == 0 and plain(cells[0]) in words.DATE and filled(cells) > columns)


def _are_units(cells: list[str]) -> bool:
    """Beside two units, a third that is not known here is one too."""
    given = [cell for cell in cells if not is_gap(cell)]
    units = [cell for cell in given if _UNIT.fullmatch(cell)]
    measures = [cell for cell in units if not words.is_ticker(cell)]  # USD and EUR can be assets
    return len(units) == len(given) or 2 * len(measures) > len(given)


def _speaks_of_units(cells: list[str]) -> bool:
    """Weak evidence, since `Euro Stoxx` is a name: it only settles a tie between rows."""
    return all(_PART_OF_UNIT.search(cell) and not words.is_ticker(cell) for cell in cells if cell)


def _claim(corner: str, cells: list[str]) -> tuple[bool, bool, int, int]:
    """How strongly a row claims to name the assets."""
    count, distinct = filled(cells), len(set(cells) - {""})
    are_distinct = distinct > 0.8 * count or (plain(corner) in words.TICKER and distinct > 1)
    return count > len(cells) / 2, are_distinct, _rank(corner), distinct


def _rank(corner: str) -> int:
    """How likely a row is to hold the names, by its label."""
    ranks = ((words.TICKER, 4), (words.DATE, _DATE_RANK), (words.NAME, 2), (words.IDENTIFIER, 1), (words.REMARK, -1))
    unknown = -1 if words.mentions(corner, words.GROUP) else 0
    return next((rank for known, rank in ranks if plain(corner) in known), unknown)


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

    def claim(row: int) -> tuple[bool, bool, int, int]:
        rank = _rank(corner(row))
        return rank > _DATE_RANK, rank >= 0, len(set(cells[row].values())), row

    name_row = max(candidates, key=claim)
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


def looks_like_values(cells: list[str]) -> bool:
    """Numbers, and not tickers such as 7203."""
    numbers = [cell for cell in cells if is_number(cell)]
    return 2 * len(numbers) > filled(cells) and not all(cell.isdigit() for cell in numbers)
