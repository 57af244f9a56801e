"""Delimited text to a grid: the encoding, the separator and the quotes."""

from __future__ import annotations

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from riskbudget.errors import InputError
from riskbudget.market.files.cells.grid import HEAD, Grid, grid_of
from riskbudget.market.files.containers.spaced import SPACES, is_spaced, spaced_rows
from riskbudget.market.files.source import Source
from riskbudget.market.wording import quoted

# In order of preference, since a comma is also found inside numbers and names.
_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGE = re.compile(r"(cp|iso8859|mac|koi8|shift_jis|euc_|gb|big5|utf-(8|16|32)|ascii)")
_SPLIT_NUMBER = re.compile(r"\d[;\t]\s*[-+\d]|^[^;\t]*[;\t]\s*-?\d+$")
_NOT_A_TABLE = {"%PDF": "a PDF", "{": "JSON", "[{": "JSON", "[[": "JSON", "<!": "a web page", "<html": "a web page"}
_NOT_A_TABLE |= {"<?xml": "XML", "<table": "a web page"}
_DAMAGED_UTF8 = "utf-8-sig"  # the same codec under another name, read leniently
_STRAY = "riskbudget-windows-1252"
_SAMPLE = 2**20  # characters
_LONGEST_LINE = 2**23


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", errors="replace"), error.end


codecs.register_error(_STRAY, _as_windows_1252)


@dataclass(frozen=True)
class Dialect:
    encoding: str
    separator: str
    is_declared: bool  # in a first line such as sep=;


def dialect_of(data: bytes, source: Source) -> Dialect:
    encoding = _encoding(data, source)
    with io.TextIOWrapper(io.BytesIO(data), encoding, errors="replace") as stream:
        sample = stream.read(_SAMPLE).lstrip("\ufeff")
    found = next((what for start, what in _NOT_A_TABLE.items() if sample.lstrip().startswith(start)), None)
    if found:
        raise source.no_table(
            "not_a_table", "the file is {form}; save the table as CSV or as an Excel workbook", form=found
        )
    declared = re.match(r'"?sep=(.)"?[,;\t]*$', sample.partition("\n")[0], re.IGNORECASE)
    separator = declared[1] if declared and declared[1] != '"' else SPACES if is_spaced(sample) else _separator(sample)
    source.reading.separator = "space" if separator == SPACES else _SEPARATORS.get(separator, separator)
    return Dialect(encoding, separator, bool(declared))


def as_utf8(data: bytes, dialect: Dialect) -> bytes:
    return data if dialect.encoding == "utf-8" else data.decode(dialect.encoding).encode()


def text_grid(data: bytes, source: Source, dialect: Dialect | None = None) -> Grid:
    dialect = dialect or dialect_of(data, source)
    try:
        lines = _lines(data, dialect.encoding, source)
        rows = spaced_rows(list(lines)) if dialect.separator == SPACES else _rows(lines, dialect.separator, source)
        return grid_of(islice(rows, 1 if dialect.is_declared else 0, None), source)
    except UnicodeError:
        raise source.ask(
            "encoding",
            "wrong_encoding",
            "the file is not valid {encoding}; save it as UTF-8, or set `encoding`, as in cp1251",
            encoding=source.reading.encoding,
        ) from None


def _encoding(data: bytes, source: Source) -> str:
    """What the file declares or proves comes first; the option names a code page, which no file can prove."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if not encoding and max(even, odd) > len(data[:400]) / 4:
        encoding = "utf-16-le" if odd > even else "utf-16-be"
    if not encoding and (control := re.search(rb"[\0-\x08]", data[:_SAMPLE].rstrip(b"\0"))):
        line = data.count(b"\n", 0, control.start()) + 1
        raise source.fault(
            "not_text",
            "line {line} holds a byte that is not text; save the table as CSV or as an Excel workbook",
            line=line,
        )
    if encoding or _is_utf8(data):
        source.reading.encoding = (encoding or "utf-8")[:6].upper()
        return encoding or "utf-8"
    if not source.options.encoding:
        return _unnamed_encoding(data, source)
    try:
        encoding = codecs.lookup(source.options.encoding).name
    except (LookupError, ValueError):
        encoding = ""
    if not _CODE_PAGE.match(encoding):
        raise source.ask(
            "encoding",
            "unknown_encoding",
            "{encoding} is not a known encoding, such as cp1251",
            encoding=quoted(source.options.encoding),
        )
    source.reading.encoding = encoding
    return encoding


def _unnamed_encoding(data: bytes, source: Source) -> str:
    sample = data[:_SAMPLE].decode(errors="replace")
    stray = sample.count("\ufffd")
    if len(sample) - len(sample.encode("ascii", errors="ignore")) >= 3 * stray:
        source.reading.encoding = "UTF-8"
        source.warn(
            "stray_bytes", "the file is UTF-8 but for a few bytes, which were read as Windows-1252; check the names"
        )
        return _DAMAGED_UTF8
    # Western words never have four accented letters in a row; words in other scripts seldom have fewer.
    if word := re.search(rb"[\xa1-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", data[:_SAMPLE]):
        line = data.count(b"\n", 0, word.start()) + 1
        raise source.ask(
            "encoding",
            "encoding_unclear",
            "line {line} is neither Unicode nor Western text; save the file as UTF-8, "
            "or set `encoding` to its code page, such as cp1251, gbk or cp932",
            line=line,
        )
    source.reading.encoding = "Windows-1252"
    source.note(
        "encoding_assumed",
        "The text is not Unicode, and was read as Windows-1252. If names look wrong, set `encoding`.",
    )
    return "cp1252"


def _is_utf8(data: bytes) -> bool:
    if data.isascii():
        return True
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(data), _SAMPLE):
            decoder.decode(data[start : start + _SAMPLE], final=start + _SAMPLE >= len(data))
    except UnicodeDecodeError:
        return False
    return True


def _separator(sample: str) -> str:
    """The one that cuts the most lines into the same number of cells, and leaves no row of numbers uncut."""
    lines = sample.split("\n", HEAD)[:HEAD]
    if not any(separator in sample for separator in _SEPARATORS if separator != ","):
        return ","

    def agreeing_lines(separator: str) -> int:
        widths: Counter[int] = Counter()
        for line in lines:
            try:
                cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
            except csv.Error:
                continue
            if len(cells) > 1 and not (separator == "," and any(map(_SPLIT_NUMBER.search, cells[:2]))):
                widths[len(cells)] += 1
        return max(widths.values(), default=0)

    scores = {separator: agreeing_lines(separator) for separator in _SEPARATORS}
    return max(scores, key=scores.__getitem__) if any(scores.values()) else ","


def _lines(data: bytes, encoding: str, source: Source) -> Iterator[str]:
    with io.TextIOWrapper(io.BytesIO(data), encoding, _STRAY if encoding == _DAMAGED_UTF8 else "strict") as stream:
        while line := stream.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE:
                raise source.fault(
                    "line_too_long", "a line is longer than {most} characters; send fewer columns", most=_LONGEST_LINE
                )
            yield visible(line)


def visible(line: str) -> str:
    if line.isascii() and "\0" not in line and "\x1a" not in line:
        return line
    return re.sub("[\0\x1a\ufeff\u200b\u200e\u200f]", "", line)


def _rows(lines: Iterator[str], separator: str, source: Source) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line or (cells and "\n" in cells[-1]):
                if any(_holds_rows(cell, separator) for cell in cells):
                    raise _unclosed(line, source)
                cells = [" ".join(cell.split()) for cell in cells]
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise _unclosed(line, source) from None


def _unclosed(line: int, source: Source) -> InputError:
    return source.fault(
        "unclosed_quote",
        "line {line} has a quotation mark that is never closed, or an overlong cell; correct it",
        line=line,
    )


def _holds_rows(cell: str, separator: str) -> bool:
    """Prose puts a space after a comma; the rows that an open quotation mark swallows mostly do not."""
    later_lines = [line for line in cell.split("\n")[1:] if line]
    cut = re.compile(re.escape(separator) + r"(\S| *-?\d)")
    return bool(later_lines) and all(cut.search(line) for line in later_lines[:3])
