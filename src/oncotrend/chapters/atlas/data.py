"""The chapter's table: a user's, or the publication's."""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import pandas as pd

from oncotrend.chapters.atlas.options import Options
from oncotrend.chapters.inputs import TableSource, UserFiles, as_names
from oncotrend.chapters.stratum_labels import holding_others
from oncotrend.datasets.breast import load_breast
from oncotrend.datasets.spain import province_neighbours
from oncotrend.errors import InputError
from oncotrend.tables.bands import regular_bands
from oncotrend.tables.labels import folded, listing
from oncotrend.tables.reading import Reader, Reading
from oncotrend.tables.reading.account import account_in, with_one_account
from oncotrend.tables.reading.cells.names import value_key
from oncotrend.tables.reading.notes import notes_in
from oncotrend.tables.subject import shared_subject
from oncotrend.tables.table import RateTable
from oncotrend.wording import Words

# With `standardise_by`, there is a table for each value of those columns, such as each sex.
Tables: TypeAlias = RateTable | dict[str, RateTable]


def open_files(files: UserFiles, options: Options) -> Reader:
    return files.reader(by_area=True, covariates=options.covariates)


def _groups(reader: Reader, stratum: Mapping[str, str], columns: Sequence[str]) -> pd.DataFrame:
    """Return the combinations of the columns' values that occur in one stratum."""
    for name in columns:
        if folded(name) in map(folded, stratum):
            raise InputError(
                f"{name} cannot be in both --by, which keeps its values apart, and "
                "standardise_by, which puts them together."
            )
    groups = pd.DataFrame(reader.strata([*stratum, *columns], "standardise_by"))
    for name, value in stratum.items():
        groups = groups[groups[name].map(value_key) == value_key(value)]
    if groups.empty:
        raise InputError(f"No row of this stratum has a value of {listing(columns)}.")
    return groups[list(columns)]


def read_groups(
    reader: Reader, stratum: Mapping[str, str], columns: Sequence[str]
) -> tuple[dict[str, Reading], list[str]]:
    """Read each group to standardise over. Return them by name, and a note on any left out."""
    if not columns:
        return {"": reader.read(dict(stratum))}, []
    groups = _groups(reader, stratum, columns)
    is_total = holding_others(groups)
    notes = []
    if is_total.any():
        totals = listing(groups[is_total].agg(", ".join, axis=1))
        notes.append(f"Left out, as they hold other strata: {totals}.")
    readings = {
        ", ".join(group.values()): reader.read({**stratum, **group})
        for group in groups[~is_total].to_dict("records")
    }
    if not readings:
        raise InputError(f"Each combination of {listing(columns)} is a total of others.")
    first, *others = (reading.covariates for reading in readings.values())
    if first is not None and not all(first.equals(other) for other in others):
        raise InputError(
            f"A covariate has one value for each area, whatever the {listing(columns)}."
        )
    return readings, notes


def read_stratum(
    files: UserFiles, reader: Reader, options: Options, stratum: Mapping[str, str]
) -> tuple[Tables, TableSource]:
    """Return the table of one stratum of the opened files. An empty stratum stands for all rows."""
    columns = as_names(options.standardise_by)
    readings, notes = read_groups(reader, stratum, columns)
    subject = shared_subject([reading.subject for reading in readings.values()])
    subject = subject.counting(options.outcome)
    of_groups = [note for reading in readings.values() for note in reading.notes]
    notes += notes_in(with_one_account(of_groups), Words(subject.counts))
    first = next(iter(readings.values()))
    source = files.source(
        subject,
        notes,
        expected=first.expected,
        centroids=first.centroids,
        covariates=first.covariates,
        account=account_in(of_groups),
    )
    if not columns:
        return first.table, source
    return {name: reading.table for name, reading in readings.items()}, source


def load(options: Options) -> tuple[Tables, TableSource]:
    """Read the table in `options.data`, or else load Spain's deaths from breast cancer."""
    if options.data is None:
        table, provenance = load_breast()
        table = table.regroup(periods=regular_bands(1996, 3, 5))
        return table, TableSource([provenance], neighbours=province_neighbours())
    files = UserFiles.of(options)
    return read_stratum(files, open_files(files, options), options, {})
