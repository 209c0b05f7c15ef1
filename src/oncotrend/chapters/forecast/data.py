"""The chapter's table: a user's, or the publication's."""

from oncotrend.chapters.areas.data import open_files as open_files
from oncotrend.chapters.areas.data import read_stratum as read_stratum
from oncotrend.chapters.forecast.options import Options
from oncotrend.chapters.inputs import TableSource, UserFiles
from oncotrend.datasets.prostate import load_prostate
from oncotrend.tables.table import RateTable


def load(options: Options) -> tuple[RateTable, TableSource]:
    """Read the table in `options.data`, or else load the provinces' deaths from prostate cancer."""
    if options.data is None:
        table, neighbours, provenance = load_prostate()
        return table, TableSource([provenance], expected=True, neighbours=neighbours)
    files = UserFiles.of(options)
    return read_stratum(files, open_files(files, options), options, {})
