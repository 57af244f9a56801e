"""Gzip and zip to the files inside them, within the limit on unpacked bytes."""

from __future__ import annotations

import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO

from riskbudget.errors import InputError
from riskbudget.market.files.source import File, Source
from riskbudget.market.wording import quoted

GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"

_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, zipfile.BadZipFile)
_DIRECTORY_ENTRY = b"PK\x01\x02"
_MOST_FILES = 10_000
_DEEPEST = 2  # a zip of gzipped files
_CHUNK = 2**20
# What an operating system, a spreadsheet or a publisher leaves beside the tables.
_CLUTTER = re.compile(
    r"(^|[/\\])(\.[^./\\]|__MACOSX|~\$|thumbs\.db$|desktop\.ini$|_SUCCESS$|(read_?me|licen[cs]e)(\.\w+)?$)"
    r"|.\.(pdf|docx?|png|jpe?g|md)$",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Unpacked:
    data: bytes
    name: str | None
    packing: str = ""  # such as "zipped ", to stand before the format's name


def unpacked(files: Sequence[File], source: Source) -> list[Unpacked]:
    """Every file that was sent, with each archive replaced by what it holds."""
    unpacker = _Unpacker(source, source.options.max_unpacked_bytes)
    members = [Unpacked(data, name) for data, name in files]
    with _refusing_damage(source):
        for _ in range(_DEEPEST):
            members = [inner for member in _without_clutter(members) for inner in unpacker.contents(member)]
            if len(members) > _MOST_FILES:
                raise _too_many(source)
    if not members:
        raise source.fault("empty_archive", "the archive is empty; send a CSV file or an Excel workbook")
    if sum(len(member.data) for member in members) > source.options.max_unpacked_bytes:
        raise source.too_large()
    return members


def _without_clutter(members: list[Unpacked]) -> list[Unpacked]:
    return [member for member in members if not _CLUTTER.search(member.name or "")] or members


@contextmanager
def _refusing_damage(source: Source) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE:
        raise source.fault(
            "damaged_archive", "the file is damaged, cut short or locked by a password; save it again"
        ) from None


def _too_many(source: Source) -> InputError:
    return source.fault(
        "too_many_files", "there are more than {most} files; send fewer, or one table", most=_MOST_FILES
    )


@dataclass
class _Unpacker:
    source: Source
    room: int  # bytes that all the archives together may still unpack to

    def contents(self, file: Unpacked) -> list[Unpacked]:
        if file.data.startswith(GZIP):
            return [Unpacked(self._read(gzip.GzipFile(fileobj=io.BytesIO(file.data))), file.name, "gzipped ")]
        return self._unzipped(file) if file.data.startswith(ZIP) else [file]

    def _unzipped(self, file: Unpacked) -> list[Unpacked]:
        if file.data.count(_DIRECTORY_ENTRY) > _MOST_FILES:
            raise _too_many(self.source)
        with zipfile.ZipFile(io.BytesIO(file.data)) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            if sum(entry.file_size for entry in entries) > self.room:
                raise self.source.too_large()
            if any(entry.filename.startswith("xl/") or entry.filename == "content.xml" for entry in entries):
                return [file]  # a workbook
            entries = [entry for entry in entries if not _CLUTTER.search(entry.filename)]
            for entry in entries:
                if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise self.source.fault(
                        "unusual_packing",
                        "{name} is packed in an unusual way; unpack it first",
                        name=quoted(entry.filename),
                    )
            is_alone = len(entries) == 1
            return [
                Unpacked(self._read(archive.open(entry)), file.name if is_alone else entry.filename, "zipped ")
                for entry in entries
            ]

    def _read(self, stream: IO[bytes] | gzip.GzipFile) -> bytes:
        data = io.BytesIO()
        with stream:
            while chunk := stream.read(_CHUNK):
                self.room -= len(chunk)
                if self.room < 0:
                    raise self.source.too_large()
                data.write(chunk)
        return data.getvalue()
