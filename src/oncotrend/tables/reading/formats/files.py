"""Opens what a user gives: a file, a compressed file, a zip of several, or a DataFrame."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pandas as pd

from oncotrend.errors import InputError
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.formats import workbook
from oncotrend.tables.reading.formats.data_frames import from_data_file, from_frame
from oncotrend.tables.reading.formats.sheet import Sheet, Source, bytes_allowed, check_size
from oncotrend.tables.reading.formats.text import from_text
from oncotrend.tables.reading.options import Options

_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
# What comes in a zip beside the tables
_DOCUMENTS = re.compile(
    r"(?i).*(citation|read_?me|licen[cs]e|codebook|metadata|terms).*|[._~].*"
    r"|.*\.(pdf|html?|docx?|rtf|md|xml|json|dic|png|jpe?g)"
)
# NotImplementedError and RuntimeError are zipfile's, for an unknown method and for a password.
_DAMAGED = (OSError, EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, RuntimeError)


@dataclass(frozen=True, eq=False)
class File:
    """One table, not yet read. It is a DataFrame, or lies at `path`, perhaps as a zip's member."""

    name: str
    options: Options
    meaning: str = "deaths"  # or population
    path: Path | None = None
    member: str | None = None
    frame: pd.DataFrame | None = None

    @contextmanager
    def _open(self) -> Iterator[IO[bytes]]:
        try:
            with ExitStack() as stack:
                stream: IO[bytes] = io.BytesIO()
                if self.path:
                    stream = stack.enter_context(self.path.open("rb"))
                if self.member:
                    archive = stack.enter_context(zipfile.ZipFile(stream))
                    stream = stack.enter_context(archive.open(self.member))
                mark = stream.read(8)
                stream.seek(0)
                for pattern, unpack in _COMPRESSED.items():
                    if re.match(pattern, mark):
                        stream = stack.enter_context(unpack(stream))
                yield stream
        except _DAMAGED as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"{self.name}: cannot be read ({cause}).") from None

    @cached_property
    def head(self) -> str:
        """The start of the file as text, which is enough to recognise some sources."""
        if self.frame is not None:
            return ",".join(map(str, self.frame.columns))
        with self._open() as stream:
            raw = stream.read(8000)
        wide = raw[:2] in (b"\xff\xfe", b"\xfe\xff")
        return raw.decode("utf-16" if wide else "utf-8-sig", "replace")

    def read(self) -> bytes:
        """Return the unpacked bytes."""
        if self.path and self.member:
            with zipfile.ZipFile(self.path) as archive:
                check_size(self.name, archive.getinfo(self.member).file_size)
        elif self.path:
            check_size(self.name, self.path.stat().st_size)
        with self._open() as stream:
            raw = stream.read(bytes_allowed() + 1)
        check_size(self.name, len(raw))
        return raw

    @cached_property
    def sheet(self) -> Sheet:
        if self.frame is not None:
            return from_frame(self.frame, self.name)
        wanted = None if self.options.sheet is None else str(self.options.sheet)
        # In a list, so that the parser can let go of a large file's bytes as it converts them.
        held = [self.read()]
        if held[0][:4] in workbook.MARKS:
            return workbook.from_workbook(held[0], self.name, wanted)
        encoding = self.options.encoding
        if encoding and "encoding" in self.options.optional and _is_unicode(held[0]):
            encoding = None
        return from_data_file(held[0], self.name, wanted) or from_text(
            held.pop(), self.name, encoding
        )

    @property
    def sheet_name(self) -> str:
        """The name of the sheet or the zip's member that an option chose, once it has been read."""
        if self.member and self.options.sheet in (self.member, PurePosixPath(self.member).name):
            return str(self.options.sheet)
        return self.sheet.name if "sheet" in vars(self) else ""

    @cached_property
    def headings(self) -> set[str]:
        """The cells of the first rows, in lower case: a source is often known by its columns."""
        return {cell.lower() for row in self.sheet.rows[:5] for cell in row}

    def beside(self, *endings: str) -> "File | None":
        """Return the file that shares this one's folder and name, with one of these endings."""
        if not self.path:
            return None
        filename = PurePosixPath(self.member or self.path.name)
        stem = str(PurePosixPath(str(filename).removesuffix(".gz")).with_suffix(""))
        names = [stem + e for ending in endings for e in (ending, ending.upper())]
        if self.member:
            members = [m for m in _members(self.path) or () if m in names]
            return _member(self.path, members[0], self.options, self.meaning) if members else None
        paths = [p for name in names if (p := self.path.with_name(name)).is_file()]
        return File(str(paths[0]), self.options, self.meaning, paths[0]) if paths else None


def _is_unicode(raw: bytes) -> bool:
    """Whether a file has the mark of UTF-16, or is plainly UTF-8."""
    if raw[:2] in (b"\xff\xfe", b"\xfe\xff"):
        return True
    return b"\0" not in raw[:1000] and "\ufffd" not in raw.decode("utf-8", "replace")


def _members(path: Path) -> dict[str, int] | None:
    """Return the files in a zip, with their sizes; None for a workbook or any other file."""
    try:
        with zipfile.ZipFile(path) as archive:
            if workbook.is_workbook(archive):
                return None
            return {m.filename: m.file_size for m in archive.infolist() if not m.is_dir()}
    except (*_DAMAGED, ValueError):
        return None


def _member(path: Path, member: str, options: Options, meaning: str) -> File:
    return File(f"{path} ({member})", options, meaning, path, member)


def open_files(
    source: Source, options: Options, meaning: str = "deaths", name: str = ""
) -> list[File]:
    """Return the tables in a source. `name` is what messages call a DataFrame."""
    if isinstance(source, pd.DataFrame):
        return [File(name or f"the DataFrame of {meaning}", options, meaning, frame=source)]
    path = Path(source)
    if not path.is_file():
        raise InputError(f"{path}: {'a folder, not a file' if path.is_dir() else 'no such file'}.")
    members = _members(path)
    if members is None:
        return [File(str(path), options, meaning, path)]
    names = {member: PurePosixPath(member).name for member in members}
    tables = [m for m in members if options.sheet in (m, names[m])]
    if not tables:
        tables = [m for m in members if not _DOCUMENTS.fullmatch(names[m])]
    if not tables:
        raise InputError(f"{path}: the zip holds no table, but {listing(members)}.")
    if len(tables) > 1:
        check_size(str(path), sum(members[member] for member in tables))
    return [_member(path, member, options, meaning) for member in sorted(tables)]


def read_sheet(source: Source, options: Options, name: str = "the DataFrame") -> Sheet:
    """Return every row of a file that holds one table."""
    first, *others = open_files(source, options, name=name)
    if others:
        raise InputError(f"{source}: it holds several tables. Choose one with --sheet.")
    return first.sheet.whole()
