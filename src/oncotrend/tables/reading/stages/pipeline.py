"""Takes one stratum's records through the stages of reading, to a full grid of numbers."""

import copy

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.bands import Band
from oncotrend.tables.labels import area_key, folded
from oncotrend.tables.reading.account import OTHER_AGES, OTHER_YEARS, OVERLAPS
from oncotrend.tables.reading.cells.names import role_of
from oncotrend.tables.reading.cells.numbers import parse_numbers
from oncotrend.tables.reading.factor import Factor
from oncotrend.tables.reading.file_rows import Parts, place
from oncotrend.tables.reading.grid import Grid, Selection, check_cells
from oncotrend.tables.reading.selection import Selector
from oncotrend.tables.reading.stages.ages import read_ages
from oncotrend.tables.reading.stages.label_bands import (
    first_row_of_each,
    refuse_overlap,
    without_gaps,
)
from oncotrend.tables.reading.stages.labels import (
    drop_unknown_areas,
    note_unused,
    read_labels,
    read_strata,
)
from oncotrend.tables.reading.stages.measures import keep_counts, kind_columns
from oncotrend.tables.reading.stages.overlaps import untangled
from oncotrend.tables.reading.stages.part import Part
from oncotrend.tables.reading.stages.periods import read_periods
from oncotrend.tables.reading.stages.reconciling import reconcile
from oncotrend.tables.reading.stages.sex_totals import check_sexes
from oncotrend.tables.reading.stages.subject import subject_of
from oncotrend.tables.reading.stages.summing import sum_by_cell
from oncotrend.tables.reading.stages.values import read_values


def _selected(
    file: Selector, select: Selection, meaning: str, span: Band | None
) -> tuple[Part, set[str]]:
    """Return the selected records, and the columns that chose them."""
    file, select = file.decoded(select, span)
    records = file.records
    verb = "were" if isinstance(file.source, Parts) else "was"
    layout_note = records.layout_note or f"{file.source} {verb} read as {records.layout}."
    notes = [layout_note, *records.notes]
    used = {column for name in select for column in file.columns(name.rstrip("!"))}
    # The rates are needed beside the numbers, which are then chosen anyway.
    select = {
        name: values
        for name, values in select.items()
        if role_of(name) != "metric" or list(map(folded, values)) != ["number"]
    }
    for column, value in records.defaults.items():
        if column not in used and len(file.keys(column)) > 1 and file.match(column, value):
            select[column] = [value]
            notes.append(f"Of {column} in {file.source}, {value} was taken.")
    part = Part(file, meaning, file.rows(select), file.summed(select), notes)
    part.drops_ages = any("age" in map(file.role, file.columns(n.rstrip("!"))) for n in select)
    if meaning == "population" and "population" in records.roles:
        for role in ("cause", "measure"):
            if role in records.roles:
                part.summed.setdefault(file.readable(records.roles[role]), False)
    return part, used | set(records.defaults) | set(kind_columns(file))


def _keep_within(part: Part, name: str, span: Band | None) -> None:
    """Drop the ages or periods that are not wholly in a span."""
    if not span:
        return
    bands = part.labels[name]
    inside = bands.each(span.holds)
    if not inside.any():
        raise InputError(f"{part.source}: no {name} lies within {span}.")
    cut = [band for band in bands.levels if span.meets(band) and not span.holds(band)]
    if cut and not part.records.nested:
        first = min(cut, key=lambda band: (band.first, band.stop))
        part.notes.append(f"The {name} {first} is not wholly in {span}, and was left out.")
    part.drop(~inside, OTHER_AGES if name == "age" else OTHER_YEARS)


def _centroids(part: Part, first_rows: Array) -> Array | None:
    columns = [part.column(role) for role in ("longitude", "latitude")]
    if not all(columns):
        return None
    texts = [part.cells[column].iloc[first_rows] for column in columns]
    decimal = "," if any(t.str.contains(",").any() for t in texts) else "."
    points = np.column_stack(
        [parse_numbers(t, decimal, part.source, str(t.name), signed=True) for t in texts]
    )
    if not np.isfinite(points).all():
        return None
    if len(points) > 2 and _on_one_line(points):
        part.notes.append(
            f"{columns[0]} and {columns[1]} in {part.source} were not used: they are equal, or put "
            "all areas on one straight line. Correct them, or give a map."
        )
        return None
    return points


def _on_one_line(points: Array) -> bool:
    length, width = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return bool(width <= 1e-6 * length)


def _positions(labels: Factor, axis: list) -> Array:
    return labels.each({label: i for i, label in enumerate(axis)}.__getitem__, int)


def _numbers_first(key: str) -> tuple[int, int, str]:
    """A sort key that puts codes in numeric order, before names."""
    return (0, len(key), key) if key.isdigit() else (1, 0, key)


def _area_axis(areas: Factor) -> tuple[list[str], Array]:
    """Return the areas in order, each in its longest spelling, and the position of each record."""
    longest = {area_key(label): label for label in sorted(areas.levels, key=len)}
    keys = sorted(longest, key=_numbers_first)
    return [longest[key] for key in keys], _positions(areas.relabelled(area_key), keys)


def _as_grid(part: Part) -> tuple[Grid, list[str]]:
    """Return the grid with ages and periods as they come, and the columns that share people."""
    roles = part.records.roles
    areas, area = _area_axis(part.labels["area"])
    ages = list(first_row_of_each(part.labels["age"], part.row_numbers))
    periods = list(first_row_of_each(part.labels["period"], part.row_numbers))
    shape = (len(areas), len(ages), len(periods))
    check_cells(part.source, shape)
    first_rows = np.unique(area, return_index=True)[1]
    aliases = [[part.texts(c)[row] for row in first_rows] for c in roles.get("area", [])]
    centroids = _centroids(part, first_rows)
    age = _positions(part.labels["age"], ages)
    period = _positions(part.labels["period"], periods)
    cells, numbers, shared = sum_by_cell(part, np.ravel_multi_index((area, age, period), shape))
    if part.meaning == "population" and (negative := numbers["population"] < 0).any():
        where = place(part.source, numbers["row"][negative][0])
        people = numbers["population"][negative][0]
        raise InputError(f"{where}: population is '{people:g}', which is negative.")
    rows = np.zeros(shape, dtype=int)
    rows.flat[cells] = numbers.pop("row")
    values = {name: np.full(shape, np.nan) for name in numbers}
    for name in values:
        values[name].flat[cells] = numbers[name]
    grid = Grid(
        part.source,
        areas,
        ages,
        periods,
        values,
        rows,
        part.notes,
        centroids=centroids,
        expected="expected" in roles and "population" not in roles,
        derived=part.rate_texts is not None,
        cases=part.records.cases,
        aliases=aliases,
        account=part.account,
    )
    return grid, shared


def _in_sequence(grid: Grid, part: Part) -> Grid:
    """Return the grid with ages and periods that follow each other without overlap or gap."""
    fill = part.options.absent is not None or part.lenient or grid.cases
    for axis, name in ((1, "age"), (2, "period")):
        before = grid.total
        grid = untangled(grid, axis, part.meaning, part.records.nested)
        part.account.leave_out(OVERLAPS, before - grid.total)
        kept = grid.ages if axis == 1 else grid.periods
        first_rows = first_row_of_each(part.labels[name], part.row_numbers)
        rows = {band: first_rows[band] for band in kept}
        if part.meaning == "population" and name == "period":  # its gaps can be interpolated
            refuse_overlap(rows, name, part.source)
            continue
        bands = without_gaps(rows, name, part.source, fill)
        if len(bands) > len(kept):
            grid = grid.spread(axis, bands)
    return grid


def _run_stages(part: Part, span: Band | None, deaths: Grid | None) -> tuple[Grid, list[str]]:
    keep_counts(part)
    read_labels(part, deaths)
    strata = read_strata(part)
    read_values(part)
    as_read = part.snapshot()
    if part.meaning == "deaths":
        part.account.selected = float(np.nansum(as_read.numbers))
    drop_unknown_areas(part)
    top_is_bare = read_ages(part)
    oldest = max(band.first for band in part.labels["age"].levels)
    read_periods(part, span)
    to_reconcile = copy.copy(part)  # with all its ages and years
    if part.meaning == "deaths":
        _keep_within(part, "age", part.options.ages)
        _keep_within(part, "period", part.options.years)
    grid, shared = _as_grid(part)
    grid = _in_sequence(grid, part)
    grid.area_totals = reconcile(to_reconcile, as_read)
    grid.strata = strata
    grid.top_may_be_open = top_is_bare and grid.ages[-1].first == oldest
    if part.meaning == "deaths":
        grid.subject = part.records.subject or subject_of(part, strata)
    return grid, shared


def read_grid(
    file: Selector,
    select: Selection,
    meaning: str,
    span: Band | None = None,
    deaths: Grid | None = None,
) -> Grid:
    """Return the grid of a selection. `meaning` is deaths or population.

    A population is read for the areas of `deaths`, and the years in `span`.
    """
    part, used = _selected(file, select, meaning, span)
    grid, _ = _run_stages(part, span, deaths)
    if meaning == "deaths":
        check_sexes(part, select)
    note_unused(part, used)
    return grid


def read_others(file: Selector, select: Selection) -> Grid | None:
    """Return the grid of all causes, which shows the cells that were counted, and their people."""
    cause_columns = {}
    for name in select:
        columns = file.columns(name.rstrip("!"))
        if not columns or columns[0] in file.records.defaults:
            continue
        if file.role(columns[0]) in ("cause", "measure", None):
            cause_columns[name] = file.readable(columns)
    if not cause_columns:
        return None
    wider = {name: values for name, values in select.items() if name not in cause_columns}
    try:
        part, _ = _selected(file, wider, "deaths", None)
        part.summed |= dict.fromkeys(cause_columns.values(), True)
        part.lenient = True
        grid, shared = _run_stages(part, None, None)
    except InputError:  # a fault in rows that the user did not ask for
        return None
    if any(c not in shared and len(part.texts(c).levels) > 1 for c in cause_columns.values()):
        grid.values.pop("population", None)
    grid.notes = []
    return grid
