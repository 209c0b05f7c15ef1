"""The chapter's table: a user's, or the publication's."""

from oncotrend.chapters.age_space_time.options import Options
from oncotrend.chapters.areas.data import open_files as open_files
from oncotrend.chapters.areas.data import read_stratum as read_stratum
from oncotrend.chapters.inputs import TableSource, UserFiles
from oncotrend.datasets.breast import load_breast
from oncotrend.datasets.spain import province_neighbours
from oncotrend.tables.table import RateTable


def load(options: Options) -> tuple[RateTable, TableSource]:
    """Read the table in `options.data`, or else load the provinces' deaths from breast cancer."""
    if options.data is None:
        table, provenance = load_breast()
        return table, TableSource([provenance], neighbours=province_neighbours())
    files = UserFiles.of(options)
    return read_stratum(files, open_files(files, options), options, {})
