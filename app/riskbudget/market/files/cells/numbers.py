"""Cells to numbers: gaps, currency and percent signs, thousands separators and decimal commas.

`1,234` can be read two ways. The column's other cells decide, then the other columns, then the option `decimal`.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from riskbudget.market.files.cells.currencies import BESIDE_A_NUMBER, mark_of_amount
from riskbudget.market.files.source import DecimalMark, Source
from riskbudget.market.wording import counted, quoted
from riskbudget.model.arrays import Array, Mask

_GAP = re.compile(
    r"|[-.?\u2013\u2014\u2212]{1,3}|n[./]? ?[ad]\.?|<na>|-?nan%?|nat|null|none|nil|missing|k\.a\.|[$€£] ?-"
    r"|#(n/a.*|na|nv|(value|div/0|ref|num|null|wert|zahl|bezug|valeur)!|name\?)",
    re.IGNORECASE,
)

_USUAL, _DIGIT = re.compile(r"-?\d{1,30}(\.\d{1,30})?", re.A), re.compile(r"\d")  # a short cut for most cells
_THOUSANDS_SPACE = re.compile(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))")
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-"})
_EXPONENT = r"(?:[eE][-+]?\d{1,3})?"
_MARKS: dict[DecimalMark, str] = {"point": ".", "comma": ","}
_STYLES: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(rf"[-+]?([1-9]\d{{0,2}}(,\d\d)*(,\d{{3}})+(\.\d*)?|(\d+(\.\d*)?|\.\d+){_EXPONENT})", re.A),
    "comma": re.compile(rf"[-+]?([1-9]\d{{0,2}}(\.\d{{3}})+(,\d+)?|(\d+(,\d+)?|,\d+){_EXPONENT})", re.A),
}
_EITHER_WAY = re.compile(r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$", re.M)
# A workbook's own numbers end in e0, and say nothing of how its text cells were typed.
_PROVES: dict[DecimalMark, re.Pattern[str]] = {
    "point": re.compile(r"\.(?:\d{1,2}|\d{4,})$|(?:^[-+]?0?|\d{4}|,\d{3})\.\d+$|,\d+,", re.M),
    "comma": re.compile(r",(?:\d{1,2}|\d{4,})$|(?:^[-+]?0?|\d{4}|\.\d{3}),\d+$|\.\d+\.|,\d+[eE]", re.M),
}
_UNMARKED = re.compile(r"^[-+]?0*[1-9]\d*$|e0$", re.M)
_NOT_BARE = re.compile(r"[^-+\d.,eE\n]|^[-.]+$|\d-", re.M | re.A)
# Letters alone, or a vendor's message with its number in it. A misspelt number is neither.
_CODE = re.compile(r"\D{1,24}|[#$@]*[^\W\d]{2,}\W.*[^\W\d]{4}.*")
_FEWEST_BESIDE_A_CODE = 10  # numbers, in a column that mostly holds one code, as before a listing
_LONGEST = 64
_GLANCE = 50  # columns
_BLOCK = 20_000  # cells searched at once: one search holds up every other thread


@dataclass(frozen=True)
class Numbers:
    """One column for each that was given. A value with a percent sign is as written: 5% is 5."""

    values: Array
    percent: Mask
    currencies: list[set[str]]  # the signs and codes in each column


def is_gap(cell: str) -> bool:
    return bool(_GAP.fullmatch(cell))


def is_number(cell: str) -> bool:
    if _USUAL.fullmatch(cell):
        return True
    if not _DIGIT.search(cell):
        return False
    bare = _bare(cell)
    return any(style.fullmatch(bare) for style in _STYLES.values())


def _bare(cell: str) -> str:
    """The sign, digits and marks alone; empty for a gap."""
    if len(cell) > _LONGEST or is_gap(cell):
        return "" if is_gap(cell) else "?"
    cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS).removeprefix("'")
    if cell.startswith('="') and cell.endswith('"'):
        cell = cell[2:-1]
    cell = _THOUSANDS_SPACE.sub("", BESIDE_A_NUMBER.sub("", cell).replace("%", "", 1)).strip()
    if cell.startswith("(") and cell.endswith(")"):
        cell = "-" + cell[1:-1]
    elif cell.endswith("-") and cell[-2:-1].isdigit():
        cell = "-" + cell[:-1]
    return (cell[0] + cell[1:].strip() if cell[:1] in ("-", "+") else cell) or "?"


def read_numbers(
    columns: Sequence[Sequence[str]],
    where: Callable[[int, int], str],
    source: Source,
    *,
    codes_are_gaps: bool = False,
    scale_matters: bool = False,
    beside: Sequence[Sequence[str]] = (),
) -> Numbers:
    """`where(row, column)` names a cell in a message. The rows `beside` the columns may show the decimal mark too.

    In a history, a few cells of letters among numbers are a vendor's codes for a gap. A column of prices gives the
    same returns at a thousand times its size, but for a column of quantities that scale matters.
    """
    shape = (len(columns[0]) if columns else 0, len(columns))
    values, percent = np.empty(shape), np.zeros(shape, dtype=bool)
    currencies: list[set[str]] = [set() for _ in range(len(columns))]
    texts: list[list[str]] = [[] for _ in range(len(columns))]
    for k, column in enumerate(columns):
        for start in range(0, len(column), _BLOCK):
            cells = column[start : start + _BLOCK]
            if _NOT_BARE.search(text := "\n".join(cells)):
                percent[start : start + _BLOCK, k] = ["%" in cell for cell in cells]
                if BESIDE_A_NUMBER.search(text) or "p\n" in text:
                    currencies[k] |= {mark_of_amount(cell) for cell in cells if _DIGIT.search(cell)} - {""}
                text = "\n".join([_bare(cell) if _NOT_BARE.search(cell) else cell for cell in cells])
            texts[k].append(text)
    proven = [_proven_marks(blocks) for blocks in texts]
    in_file = set[DecimalMark]().union(*proven)
    if not in_file and not source.options.decimal:
        in_file = _proven_marks([_numbers_in(beside)])
    codes: list[tuple[int, int, str]] = []
    for k, blocks in enumerate(texts):
        mark = _decimal_mark(blocks, proven[k] or in_file, scale_matters, source, partial(_in_column, where, k))
        values[:, k] = np.concatenate([_floats(text, mark) for text in blocks])
        if bad := np.flatnonzero(np.isinf(values[:, k])).tolist():
            column = columns[k]
            given = np.isfinite(values[:, k]).sum()
            is_one_code = given >= _FEWEST_BESIDE_A_CODE and len({column[r] for r in bad}) == 1
            may_be_codes = codes_are_gaps and (len(bad) < given or is_one_code)
            if (row := next((r for r in bad if not (may_be_codes and _CODE.fullmatch(column[r]))), None)) is not None:
                raise source.fault(
                    "not_a_number",
                    "{where} holds {cell}, which is not a number; correct it, or leave it empty",
                    where=where(row, k),
                    cell=quoted(column[row]),
                )
            codes += [(row, k, column[row]) for row in bad]
            values[bad, k] = np.nan
        if mark == "comma" and any("," in text for text in blocks):
            source.reading.decimal = "comma"
    if codes:
        row, k, code = codes[0]
        others = f", as were {counted(len(codes) - 1, 'other cell')} of text" if len(codes) > 1 else ""
        source.warn(
            "text_read_as_gap",
            "{where} holds {cell}, which was read as missing{others}",
            where=where(row, k),
            cell=quoted(code),
            others=others,
        )
    return Numbers(values, percent, currencies)


def loose_numbers(cells: Sequence[str], usual: DecimalMark | None = None) -> Array:
    """NaN for whatever is no number, and no question about the decimal mark."""
    text = "\n".join([_bare(cell) if _NOT_BARE.search(cell) else cell for cell in cells])
    proven = _proven_marks([text])
    values = _floats(text, proven.pop() if len(proven) == 1 else usual or "point")
    return np.where(np.abs(values) < 1e30, values, np.nan)


def proves_points(rows: Sequence[Sequence[str]], source: Source) -> bool:
    """Whether these rows show that the file's decimal mark is the point."""
    if source.options.decimal == "comma":
        return False
    text = _numbers_in(rows)
    marks = _proven_marks([text])
    return marks == {"point"} or (not marks and "," not in text and source.reading.separator == "comma")


def _numbers_in(rows: Sequence[Sequence[str]]) -> str:
    return "\n".join(_bare(cell) for row in rows for cell in row[:_GLANCE] if is_number(cell))


def _in_column(where: Callable[[int, int], str], column: int, row: int) -> str:
    return where(row, column)


def _proven_marks(blocks: list[str]) -> set[DecimalMark]:
    return {
        mark for mark, proof in _PROVES.items() if any(_MARKS[mark] in text and proof.search(text) for text in blocks)
    }


def _decimal_mark(
    blocks: list[str], proven: set[DecimalMark], scale_matters: bool, source: Source, where: Callable[[int], str]
) -> DecimalMark:
    if len(proven) == 1:
        return next(iter(proven))
    marks = [mark for mark, sign in _MARKS.items() if any(sign in text for text in blocks)]
    block, doubtful = next(
        ((k, found) for k, text in enumerate(blocks) if (found := _EITHER_WAY.search(text))), (0, None)
    )
    if not doubtful:
        return "comma" if marks == ["comma"] else "point"
    if source.options.decimal:
        return source.options.decimal
    mark: DecimalMark = "comma" if "," in doubtful[0] else "point"
    if marks == ["point"] and source.reading.separator == "comma":
        return mark
    if not proven and not scale_matters and len(marks) == 1 and not any(map(_UNMARKED.search, blocks)):
        # Every cell has the mark, so the choice only scales the column: prices give the same returns either way.
        source.note(
            "decimal_mark_assumed",
            "The {mark} before three digits was read as a decimal mark. If it marks thousands, set `decimal`.",
            mark=mark,
        )
        return mark
    row = block * _BLOCK + blocks[block].count("\n", 0, doubtful.start())
    raise source.ask(
        "decimal",
        "decimal_mark_unclear",
        "{where} holds {cell}, in which the {mark} could mark decimals or thousands; set `decimal` to point or comma",
        where=where(row),
        cell=quoted(doubtful[0]),
        mark=mark,
    )


def _floats(text: str, mark: DecimalMark) -> Array:
    """NaN for a gap, and infinity for what is no number."""
    if _MARKS["comma" if mark == "point" else "point"] not in text:
        try:
            if not _NOT_BARE.search(text):
                return np.array([float(cell or "nan") for cell in text.replace(",", ".").split("\n")])
        except ValueError:
            pass
    return np.array([_float(cell, mark) for cell in text.split("\n")])


def _float(cell: str, mark: DecimalMark) -> float:
    if not cell:
        return np.nan
    if not _STYLES[mark].fullmatch(cell):
        mark = "comma" if mark == "point" else "point"
        if not _STYLES[mark].fullmatch(cell):
            return np.inf
    return float(cell.replace(",", "") if mark == "point" else cell.replace(".", "").replace(",", "."))
