"""The raw files of the WHO Mortality Database."""

from oncotrend.tables.reading.formats.files import File
from oncotrend.tables.reading.records import Records
from oncotrend.tables.reading.sources.who.raw_rows import is_who_file
from oncotrend.tables.reading.sources.who.selector import WhoRecords

BY_HEAD = True


def recognises(file: File) -> bool:
    return file.path is not None and "frmat" in file.head.lower() and is_who_file(file.path)


def read(file: File) -> Records:
    assert file.path is not None
    return WhoRecords.of([file.path], file.meaning)
