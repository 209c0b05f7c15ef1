"""The chapter's table: a user's counts or rates, or Spain's deaths from breast cancer."""

from collections.abc import Mapping

from oncotrend.chapters.inputs import TableSource, UserFiles
from oncotrend.chapters.joinpoint.options import Options
from oncotrend.datasets.national import load_national_breast
from oncotrend.errors import InputError
from oncotrend.tables.rate_series import RateSeries
from oncotrend.tables.reading import Reader
from oncotrend.tables.reading.rate_series import RateReader, open_rates
from oncotrend.tables.table import RateTable


def open_files(files: UserFiles, options: Options) -> Reader | RateReader:
    """Open the files as rates if that is what they hold, and otherwise as counts."""
    if files.population:
        if "rate" in files.options.columns:
            raise InputError("Rates need no population. Give counts with it, or leave it out.")
        return files.reader()
    rates = open_rates(files.data, files.options)
    if rates is None:
        return files.reader()
    rates.check_options()
    return rates


def read_stratum(
    files: UserFiles, reader: Reader | RateReader, options: Options, stratum: Mapping[str, str]
) -> tuple[RateTable | RateSeries, TableSource]:
    """Return the table of one stratum of the opened files. An empty stratum stands for all rows."""
    if isinstance(reader, RateReader):
        rates = reader.read(stratum)
        return rates.series, files.source(rates.subject.counting(options.outcome), rates.notes)
    counts = reader.read(dict(stratum))
    return counts.table, files.source_of(counts, options.outcome)


def load(options: Options) -> tuple[RateTable | RateSeries, TableSource]:
    """Read the table in `options.data`, or else load Spain's deaths from breast cancer."""
    if options.data is None:
        table, provenance = load_national_breast()
        return table, TableSource([provenance])
    files = UserFiles.of(options)
    return read_stratum(files, open_files(files, options), options, {})
