"""Takes one stratum's records through the stages of reading, to a full grid of numbers."""

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.bands import Band
from oncotrend.tables.labels import area_key, folded
from oncotrend.tables.reading.cells.names import role_of
from oncotrend.tables.reading.cells.numbers import parse_numbers
from oncotrend.tables.reading.file_rows import Parts
from oncotrend.tables.reading.grid import MAX_CELLS, Grid, Selection, check_cells, describe_cell
from oncotrend.tables.reading.records import each
from oncotrend.tables.reading.selection import Selector
from oncotrend.tables.reading.stages import labels as labelling
from oncotrend.tables.reading.stages.ages import read_ages
from oncotrend.tables.reading.stages.label_bands import first_rows, refuse_overlap, without_gaps
from oncotrend.tables.reading.stages.measures import keep_counts, kind_columns
from oncotrend.tables.reading.stages.overlaps import untangled
from oncotrend.tables.reading.stages.part import Part
from oncotrend.tables.reading.stages.periods import read_periods
from oncotrend.tables.reading.stages.subject import subject_of
from oncotrend.tables.reading.stages.summing import one_for_each_cell
from oncotrend.tables.reading.stages.values import read_values

__all__ = ["MAX_CELLS", "Grid", "Selection", "describe_cell", "read_grid", "read_others"]


def _selected(file: Selector, select: Selection, meaning: str) -> tuple[Part, set[str]]:
    """The records, and the columns that chose them."""
    verb = "were" if isinstance(file.source, Parts) else "was"
    notes = [f"{file.source} {verb} read as {file.records.layout}.", *file.records.notes]
    used = {column for name in select for column in file.columns(name.rstrip("!"))}
    # The rates are needed beside the numbers, which are then chosen anyway.
    select = {
        name: values
        for name, values in select.items()
        if role_of(name) != "metric" or list(map(folded, values)) != ["number"]
    }
    for column, value in file.records.defaults.items():
        if column not in used and len(file.keys(column)) > 1 and file.match(column, value):
            select[column] = [value]
            notes.append(f"Of {column} in {file.source}, {value} was taken.")
    part = Part(file, meaning, file.rows(select), file.summed(select), notes)
    if meaning == "population" and "population" in file.records.roles:
        for role in {"cause", "measure"} & set(file.records.roles):
            part.summed.setdefault(file.readable(file.records.roles[role]), False)
    return part, used | set(file.records.defaults) | set(kind_columns(file))


def _keep_wanted(part: Part) -> None:
    options = part.file.options
    for name, span in (("age", options.ages), ("period", options.years)):
        if span:
            if not (inside := each(part.found[name], span.holds, bool)).any():
                raise InputError(f"{part.source}: no {name} lies within {span}.")
            cut = {
                b for b in part.found[name][~inside] if b.first < span.stop and span.first < b.stop
            }
            if cut and not part.file.records.nested:
                part.notes.append(
                    f"The {name} {min(cut)} is not wholly in {span}, and was left out."
                )
            part.drop(~inside)


def _centroids(part: Part, firsts: Array) -> Array | None:
    columns = [part.column(role) for role in ("longitude", "latitude")]
    if not all(columns):
        return None
    texts = [part.cells[column].iloc[firsts] for column in columns]
    decimal = "," if any(t.str.contains(",").any() for t in texts) else "."
    points = np.column_stack(
        [parse_numbers(t, decimal, part.source, str(t.name), signed=True) for t in texts]
    )
    return points if np.isfinite(points).all() else None


def _positions(column: pd.Series, axis: list) -> Array:
    return each(column, {label: i for i, label in enumerate(axis)}.__getitem__, int)


def _as_grid(part: Part) -> tuple[Grid, list[str]]:
    """With the ages and periods as they come; and the columns whose values share their people."""
    found, records = part.found, part.file.records
    spellings = {label: area_key(label) for label in found["area"].unique()}
    names = {key: label for label, key in sorted(spellings.items(), key=lambda item: len(item[0]))}
    order = sorted(names, key=lambda key: (not key.isdigit(), len(key) * key.isdigit(), key))
    ages, periods = (list(first_rows(found[name])) for name in ("age", "period"))
    check_cells(part.source, shape := (len(order), len(ages), len(periods)))
    position = {key: i for i, key in enumerate(order)}
    area = each(found["area"], lambda label: position[spellings[label]], int)
    firsts = np.unique(area, return_index=True)[1]
    aliases = [part.cells[c].iloc[firsts].tolist() for c in records.roles.get("area", [])]
    centroids = _centroids(part, firsts)
    cell = (area, _positions(found["age"], ages), _positions(found["period"], periods))
    numbers, shared = one_for_each_cell(part, np.ravel_multi_index(cell, shape))
    arrays = {name: np.full(shape, 0 if name == "row" else np.nan) for name in numbers}
    for name, values in arrays.items():
        values.flat[numbers.index.to_numpy()] = numbers[name].to_numpy()
    rows = arrays.pop("row")
    grid = Grid(part.source, [names[key] for key in order], ages, periods, arrays, rows, part.notes)
    grid.centroids, grid.aliases, grid.cases = centroids, aliases, records.cases
    grid.expected = "expected" in records.roles and "population" not in records.roles
    grid.derived = "rate" in found
    return grid, shared


def _in_sequence(grid: Grid, part: Part) -> Grid:
    fill = part.file.options.absent is not None or part.lenient or grid.cases
    for axis, name in ((1, "age"), (2, "period")):
        grid = untangled(grid, axis, part.meaning, part.file.records.nested)
        kept = grid.ages if axis == 1 else grid.periods
        rows = {band: row for band, row in first_rows(part.found[name]).items() if band in kept}
        if (part.meaning, name) == ("population", "period"):  # its gaps can be interpolated
            refuse_overlap(rows, name, part.source)
        elif len(bands := without_gaps(rows, name, part.source, fill)) > len(kept):
            grid = grid.spread(axis, bands)
    return grid


def _read(part: Part, span: Band | None, deaths: Grid | None) -> tuple[Grid, list[str]]:
    keep_counts(part)
    labelling.read_labels(part, deaths)
    strata = labelling.read_strata(part)
    read_values(part)
    labelling.drop_unknown_areas(part)
    top_is_bare = read_ages(part)
    oldest = max(band.first for band in part.found["age"].unique())
    read_periods(part, span)
    if part.meaning == "deaths":
        _keep_wanted(part)
    grid, shared = _as_grid(part)
    grid = _in_sequence(grid, part)
    grid.strata, grid.top_may_be_open = strata, top_is_bare and grid.ages[-1].first == oldest
    if part.meaning == "deaths":
        grid.subject = subject_of(part, strata)
    return grid, shared


def read_grid(
    file: Selector,
    select: Selection,
    meaning: str,
    span: Band | None = None,
    deaths: Grid | None = None,
) -> Grid:
    """`meaning` is deaths or population. The latter is for the `deaths` of the years in `span`."""
    part, used = _selected(file, select, meaning)
    grid, _ = _read(part, span, deaths)
    labelling.note_unused(part, used)
    return grid


def read_others(file: Selector, select: Selection) -> Grid | None:
    """What a file's other causes tell: which cells were counted, and perhaps their population."""
    wider = {
        name: columns
        for name in select
        if (columns := file.columns(name.rstrip("!")))
        and file.role(columns[0]) in ("cause", "measure", None)
        and columns[0] not in file.records.defaults
    }
    if not wider:
        return None
    try:
        part, _ = _selected(file, {n: v for n, v in select.items() if n not in wider}, "deaths")
        opened = [file.readable(columns) for columns in wider.values()]
        part.summed, part.lenient = part.summed | dict.fromkeys(opened, True), True
        grid, shared = _read(part, None, None)
    except InputError:  # a fault in rows that the user did not ask for
        return None
    if any(c not in shared and part.cells[c].nunique() > 1 for c in opened):
        grid.values.pop("population", None)
    grid.notes = []
    return grid
