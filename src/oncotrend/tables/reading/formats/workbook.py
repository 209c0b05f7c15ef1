"""From an Excel or OpenDocument workbook to a sheet."""

import io
import re
import zipfile
from dataclasses import replace

from oncotrend.errors import InputError, Question
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.cells.numbers import looks_numeric
from oncotrend.tables.reading.formats.data_frames import cell_text
from oncotrend.tables.reading.formats.sheet import NoSuchSheet, Sheet, check_size

MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return bool({"[Content_Types].xml", "mimetype"} & set(archive.namelist()))


def _check_unpacked(raw: bytes, source: str) -> None:
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        check_size(source, sum(member.file_size for member in archive.infolist()))
        for name in filter(re.compile(r"xl/worksheets/[^/]*\.xml").fullmatch, archive.namelist()):
            with archive.open(name) as stream:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', stream.read(2000))
            if corner and 26 ** (len(corner[1]) - 1) * int(corner[2]) > 20_000_000:
                raise InputError(
                    f"{source}: a sheet reaches row {int(corner[2]):,}, past the limit on cells."
                )


def from_workbook(raw: bytes, source: str, wanted: str | None) -> Sheet:
    """Return the sheet that is `wanted`, or else the only one that holds a table."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if raw.startswith(b"PK"):
            _check_unpacked(raw, source)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        if wanted is not None and wanted not in book.sheet_names:
            raise NoSuchSheet(
                f"{source}: no sheet {wanted!r}; it has {listing(book.sheet_names)}.",
                Question("sheet", source, values=tuple(book.sheet_names)),
            )
        names = book.sheet_names if wanted is None else [wanted]
        cells = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in names
        }
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"{source}: cannot be read as a workbook ({error}).") from None
    texts = {name: [list(map(cell_text, row)) for row in rows] for name, rows in cells.items()}
    tables = [
        name
        for name, rows in texts.items()
        if sum(sum(map(looks_numeric, r)) > 1 for r in rows) > 1
    ]
    if len(tables) > 1:
        raise InputError(
            f"{source}: sheets {listing(tables)} all hold numbers.",
            Question("sheet", source, values=tuple(tables), advice="Choose one with --sheet."),
        )
    fullest = max(tables or names, key=lambda name: len(texts[name]))
    return replace(Sheet.of(source, enumerate(texts[fullest], start=1)), name=wanted or "")
