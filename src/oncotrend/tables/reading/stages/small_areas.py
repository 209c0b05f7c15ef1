"""What is special to tables of small areas: expected counts, plain codes, and covariates."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from oncotrend.errors import InputError
from oncotrend.tables.labels import area_key, listing
from oncotrend.tables.reading.cells.numbers import find_decimal, looks_numeric, parse_numbers
from oncotrend.tables.reading.file_rows import place
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.records import Records, area_columns, each
from oncotrend.tables.reading.selection import Selector

_MOST_LEVELS = 10


def with_area_column(records: Records) -> Records:
    """Return the records with a column such as ID as their area, if they have no other."""
    if "area" in records.roles or not (columns := area_columns(records)):
        return records
    note = f"The column {columns[0]} of {records.source} was taken as the area."
    return replace(records, roles=records.roles | {"area": columns}, notes=[*records.notes, note])


def with_one_exposure(records: Records, options: Options, apart: bool, by_area: bool) -> Records:
    """Return the records with either expected counts or a population, where there are both.

    `apart` says that the population is in another file. Without ages a population cannot be
    standardised, so a comparison of areas then takes the expected counts.
    """
    roles = records.roles
    if "expected" not in roles or not (apart or "population" in roles):
        return records
    asked = {"expected", "population"} & set(options.columns)
    name = roles["expected"][0]
    if "expected" in asked and (apart or "population" in asked):
        raise InputError(
            f"{records.source}: both expected counts and a population were asked for, and a model "
            "takes one. Leave out the other."
        )
    ageless = not {"age", "age_from"} & set(roles)
    if "expected" in asked or (by_area and ageless and not (asked or apart)):
        dropped = "population"
        note = (
            f"The expected counts in {name} were used, and not the population. To use that, add "
            f"--column 'population={roles['population'][0]}'."
        )
    else:
        dropped = "expected"
        note = f"The population was used, and not the expected counts in {name}."
        if not apart:
            note += f" To use those, add --column 'expected={name}'."
    kept = {role: columns for role, columns in roles.items() if role != dropped}
    return replace(records, roles=kept, notes=[*records.notes, note])


def _numbers(texts: pd.Series, file: Selector) -> pd.DataFrame:
    """Return a column of numbers, or for text an indicator for each level but the first."""
    name, levels = str(texts.name), sorted(set(texts) - {"", "NA"})
    if any(map(looks_numeric, levels)):
        mark = file.options.decimal or find_decimal([texts], file.source)
        return parse_numbers(texts, mark, file.source, name, signed=True).to_frame(name)
    if not 1 < len(levels) <= _MOST_LEVELS:
        raise InputError(
            f"{file.source}: the covariate {name} is text with {len(levels):,} values, and can "
            f"have 2 to {_MOST_LEVELS}."
        )
    indicators = {f"{name}: {level} against {levels[0]}": texts == level for level in levels[1:]}
    return pd.DataFrame(indicators, dtype=float).where(texts.isin(levels), axis=0)


def read_covariates(
    file: Selector, cells: pd.DataFrame, names: Sequence[str], areas: Sequence[str]
) -> pd.DataFrame:
    """Return a row for each area. All of an area's `cells` that have a value must agree."""
    spelling = {area_key(area): area for area in areas}
    labels = each(cells[file.choose(cells, "area")], lambda text: spelling.get(area_key(text)))
    cells, labels = cells[pd.notna(labels)], labels[pd.notna(labels)]
    rows = pd.concat([_numbers(cells[c], file) for c in file.covariate_columns(names)], axis=1)
    by_area = rows.groupby(labels).first().reindex(areas)
    for name in rows:
        first = by_area[name].reindex(labels).to_numpy()
        if (wrong := ~np.isclose(rows[name], first) & rows[name].notna().to_numpy()).any():
            raise InputError(
                f"{place(file.source, rows.index[wrong.argmax()])}: {name} changes within area "
                f"{labels[wrong.argmax()]}, and a covariate has one value for each area."
            )
        if lacking := by_area.index[by_area[name].isna()].tolist():
            row = next(iter(rows.index[labels == lacking[0]]), 0)
            raise InputError(
                f"{place(file.source, row)}: no value of {name} for {listing(lacking, 6)}."
            )
    return by_area
