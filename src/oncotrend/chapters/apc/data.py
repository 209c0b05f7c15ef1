"""The chapter's table: a user's, or the publication's."""

from collections.abc import Mapping

from oncotrend.chapters.apc.options import Options
from oncotrend.chapters.inputs import TableSource, UserFiles
from oncotrend.inference.laplace import Laplace
from oncotrend.tables.reading import Reader
from oncotrend.tables.table import RateTable


def open_files(files: UserFiles, options: Options) -> Reader:
    return files.reader()


def read_stratum(
    files: UserFiles, reader: Reader, options: Options, stratum: Mapping[str, str]
) -> tuple[RateTable, TableSource]:
    """Return the table of one stratum of the opened files. An empty stratum stands for all rows."""
    reading = reader.read(stratum)
    return reading.table, files.source_of(reading, options.outcome)


def load(options: Options) -> tuple[RateTable, TableSource]:
    """Read the table in `options.data`, or else load Spain's deaths from breast cancer."""
    if options.data is None:
        from oncotrend.chapters.apc.publication.study import Study  # it needs the map libraries

        release = Study.load(Laplace())
        national = release.national()
        return national.table, TableSource([national.deaths_source, release.deaths_source])
    files = UserFiles.of(options)
    return read_stratum(files, open_files(files, options), options, {})
