"""SEER*Stat's export: a file of codes, and a dictionary beside it that names them."""

import configparser
from dataclasses import replace

from oncotrend.errors import InputError
from oncotrend.tables.reading.formats.encoding import decode
from oncotrend.tables.reading.formats.files import File
from oncotrend.tables.reading.formats.sheet import Sheet
from oncotrend.tables.reading.formats.text import from_text
from oncotrend.tables.reading.layouts.recognition import read_records
from oncotrend.tables.reading.records import Records, relabelled

BY_HEAD = True
_SEPARATORS = {"tab": "\t", "comma": ",", "semicolon": ";", "semi-colon": ";", "space": " "}


def _is_dictionary(file: File | None) -> bool:
    return file is not None and "[Export Options]" in file.head


def recognises(file: File) -> bool:
    return _is_dictionary(file) or _is_dictionary(file.beside(".dic"))


def _sections(file: File) -> dict[str, dict[str, str]]:
    parser = configparser.ConfigParser(
        delimiters="=", strict=False, interpolation=None, allow_no_value=True
    )
    try:
        parser.read_string(decode(file.read(), file.options.encoding, file.name)[0])
    except configparser.Error as error:
        raise InputError(f"{file.name}: not a SEER*Stat dictionary ({error}).") from None
    return {
        name: {key: (value or "").strip().strip('"').strip() for key, value in section.items()}
        for name, section in parser.items()
    }


def read(file: File) -> Records:
    if _is_dictionary(file):
        dictionary, data = file, file.beside(".txt", ".csv", ".txt.gz", ".gz", ".txd")
    else:
        dictionary, data = file.beside(".dic") or file, file
    if data is None:
        raise InputError(f"{file.name}: a SEER*Stat dictionary, without its data file beside it.")
    sections = _sections(dictionary)
    export, variables = sections.get("Export Options", {}), sections.get("Variables", {})
    header: list[str] = []
    while name := variables.get(f"var{len(header) + 1}name"):
        header.append(name)
    separator = _SEPARATORS.get(export.get("field delimiter", "").lower())
    sheet = from_text(data.read(), data.name, file.options.encoding, separator)
    if len(sheet.rows[0]) != len(header):
        raise InputError(
            f"{data.name}, row {sheet.numbers[0]}: {len(sheet.rows[0])} cells, but "
            f"{dictionary.name} names {len(header)} variables. Are they of the same export?"
        )
    has_header = export.get("variable names included", "").lower() == "true"
    start = 1 if has_header else 0
    numbers, rows = [1, *sheet.numbers[start:]], [header, *sheet.rows[start:]]
    records = read_records(Sheet(data.name, numbers, rows, sheet.notes, sheet.bulk), file.options)
    cells = records.cells
    is_coded = export.get("variable format", "numeric").lower() == "numeric"
    for name in header:
        if is_coded and (labels := sections.get(f"Format={name}")):
            if (unlisted := ~cells[name].isin(list(labels))).any():
                raise InputError(
                    f"{data.name}, row {unlisted.idxmax()}: {dictionary.name} has no {name} "
                    f"{cells[name][unlisted].iloc[0]!r}. Are they of the same export?"
                )
            cells = cells.assign(**{name: relabelled(cells[name], labels.__getitem__)})
    return replace(records, layout=f"a SEER*Stat export, by {dictionary.name}", cells=cells)
