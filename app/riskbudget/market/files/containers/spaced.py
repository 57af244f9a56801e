"""Columns that are lined up with spaces, as a program prints a table, or that single spaces part."""

from __future__ import annotations

import re
from bisect import bisect
from collections.abc import Iterator
from itertools import pairwise, zip_longest
from statistics import median

from riskbudget.market.files.cells.date_spellings import spelling
from riskbudget.market.files.cells.grid import HEAD, spread
from riskbudget.market.files.cells.numbers import is_number

SPACES = "  "  # in the place of a separator

Span = tuple[int, int]

_WORD = re.compile(r'"[^"]*"|\S+')
_WIDE_GAP = re.compile(r"[^\s,;|] {2,}[^\s,;|]")
_RULE = re.compile(r"[-=_+ ]*")
_RUN = re.compile(r"\S+( \S+)*")
_MOST_LINES = 0.8
_WIDEST = 2**16  # characters
_LONGEST_DATE = 5  # words, with its time


def is_spaced(sample: str) -> bool:
    """Whether most lines have several words, and a comma only inside a number or a name."""
    lines = [line for line in sample.split("\n", HEAD)[:HEAD] if re.search(r"\d", line) and len(line) < _WIDEST]

    def is_parted_by_spaces(line: str) -> bool:
        found = _WORD.findall(line)
        in_prose = _WIDE_GAP.search(line)
        separated = (word for word in found if re.search(r"[,;|]", word.rstrip(",") if in_prose else word))
        return len(found) > 1 and "\t" not in line and any(map(is_number, found[1:])) and all(map(is_number, separated))

    return sum(map(is_parted_by_spaces, lines)) >= max(2, _MOST_LINES * len(lines))


def spaced_rows(lines: list[str]) -> Iterator[tuple[int, list[str]]]:
    numbered = [(number, line.rstrip()) for number, line in enumerate(lines, 1) if not _RULE.fullmatch(line.rstrip())]
    columns = _columns([line for _, line in numbered])
    for number, line in numbered:
        cells = _in_columns(line, columns) if columns else _with_whole_dates(_WORD.findall(line))
        yield number, [cell.strip('"') for cell in cells]


def _columns(lines: list[str]) -> list[Span]:
    """They are parted by strips that are blank in every line of numbers. None, if the numbers are not lined up."""
    sample = [lines[k][:_WIDEST] for k in sorted({*range(min(HEAD, len(lines))), *spread(range(len(lines)), HEAD)})]
    counts = [sum(map(is_number, _WORD.findall(line)[1:])) for line in sample]
    usual = median(counts) if counts else 0  # a header may have a few, as in `S&P 500`
    body = [line for line, count in zip(sample, counts, strict=True) if 2 * count > usual]
    padded = [line for line in body if "  " in line]
    body = padded if 2 * len(padded) > len(body) else body  # a title with a year in it would cross the strips
    if not body:
        return []
    strips = "".join(" " if set(letters) == {" "} else "x" for letters in zip_longest(*body, fillvalue=" "))
    spans = [found.span() for found in re.finditer("x+", strips)]
    header = max(sample[: sample.index(body[0])][-2:], key=lambda line: len(line.split()), default="")

    def cells(start: int, stop: int) -> list[str]:
        return [cell for line in body if (cell := line[start:stop].strip())]

    def are_one(parts: list[Span]) -> bool:
        """Whether strips of one space run through a date and its time, or through names such as `Fund A`."""
        whole, last = cells(parts[0][0], parts[-1][1]), cells(*parts[-1])
        if any(second[0] - first[1] > 1 for first, second in pairwise(parts)):
            return False
        has_own_header = not header or re.search(r" \S", header[parts[-1][0] - 1 : parts[-1][1]])
        return all(map(_is_date, whole)) or not (has_own_header or any(map(is_number, last)))

    if any(_are_several_numbers(cell) for span in spans for cell in cells(*span)):
        return []
    columns: list[Span] = []
    while spans:
        count = next((k for k in range(min(_LONGEST_DATE, len(spans)), 1, -1) if are_one(spans[:k])), 1)
        columns.append((spans[0][0], spans[count - 1][1]))
        del spans[:count]
    return columns if len(columns) > 1 else []


def _is_date(text: str) -> bool:
    return bool(spelling(text)) and not text.replace(" ", "").isdigit()


def _are_several_numbers(cell: str) -> bool:
    """Or a date and a number."""
    found = cell.split()
    is_one = len(found) == 1 or is_number(cell) or _is_date(cell)
    return not is_one and sum(is_number(word) or _is_date(word) for word in found) > 1


def _in_columns(line: str, columns: list[Span]) -> list[str]:
    """Each word goes to the column that it overlaps most, or else stays with the words one space from it."""
    cells: list[list[str]] = [[] for _ in columns]
    starts = [start for start, _ in columns]

    def overlap(span: Span, place: int) -> int:
        return min(span[1], columns[place][1]) - max(span[0], columns[place][0])

    def nearest(span: Span) -> int:
        last = bisect(starts, span[1])
        return max(
            range(max(bisect(starts, span[0]) - 1, 0), min(last + 1, len(columns))), key=lambda k: overlap(span, k)
        )

    for run in _RUN.finditer(line):
        spans = [(run.start() + word.start(), run.start() + word.end()) for word in _WORD.finditer(run[0])]
        anchors = [span for span in spans if overlap(span, nearest(span)) > 0] or [run.span()]
        for span in spans:
            # A header that is wider than its numbers sticks out to the left of them.
            anchor = next((each for each in anchors if each[1] >= span[1]), anchors[-1])
            cells[nearest(anchor)].append(line[span[0] : span[1]])
    return [" ".join(words) for words in cells]


def _with_whole_dates(found: list[str]) -> list[str]:
    """The first words may be one date, with its time."""
    count = next((k for k in range(min(_LONGEST_DATE, len(found) - 1), 1, -1) if _is_date(" ".join(found[:k]))), 1)
    return [" ".join(found[:count]), *found[count:]]
