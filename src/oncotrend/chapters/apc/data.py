"""The chapter's table: a user's, or the publication's."""

from oncotrend.chapters.apc.options import Options
from oncotrend.chapters.inputs import TableSource, UserFiles
from oncotrend.inference.laplace import Laplace
from oncotrend.tables.table import RateTable


def load(options: Options) -> tuple[RateTable, TableSource]:
    """Read the table in `options.data`, or else load Spain's deaths from breast cancer."""
    if options.data is None:
        from oncotrend.chapters.apc.publication.study import Study  # it needs the map libraries

        release = Study.load(Laplace())
        national = release.national()
        return national.table, TableSource([national.deaths_source, release.deaths_source])
    files = UserFiles.of(options)
    reading = files.reader().read()
    return reading.table, files.source_of(reading, options.outcome)
