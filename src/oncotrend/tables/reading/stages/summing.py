"""Makes one record of each cell: selected values are summed, and duplicates are refused.

The `keys` of a part have a row for each record: its cell, and a code for each summed column.
"""

from itertools import combinations, pairwise, product
from typing import Any

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables import icd
from oncotrend.tables.bands import Band
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.account import INCOMPLETE, SUBCODES
from oncotrend.tables.reading.cells.names import value_key
from oncotrend.tables.reading.cells.numbers import looks_numeric
from oncotrend.tables.reading.file_rows import place, row_name
from oncotrend.tables.reading.grid import COUNTS, describe_cell
from oncotrend.tables.reading.records import VALUES
from oncotrend.tables.reading.stages.label_bands import ask_absent
from oncotrend.tables.reading.stages.mixtures import ask_area, could_be_ages, refuse_mixture
from oncotrend.tables.reading.stages.part import Part
from oncotrend.tables.spans import is_total

_SAME = 1e-3  # populations that differ by less were rounded from one
_CELL = ""  # the heading of the cell among the keys, which no column of a file can have
_PIECE = "piece of a year"


def _keys(part: Part, cell: Array) -> pd.DataFrame:
    keys = {_CELL: cell}
    for column in part.summed:
        keys[column] = part.texts(column).relabelled(part.file.keys(column).get).codes
    if "piece" in part.numbers:
        keys[_PIECE] = part.numbers["piece"]
    return pd.DataFrame(keys)


def _refuse_duplicates(part: Part, keys: pd.DataFrame) -> None:
    repeated = keys.duplicated().to_numpy()
    if not repeated.any():
        return
    twins = np.flatnonzero((keys == keys.iloc[repeated.argmax()]).all(axis=1)).tolist()
    differing = []
    for column in part.cells:
        if part.file.role(column) in (*VALUES, "rate", "age", "period"):
            continue
        texts = part.texts(column)
        holds_labels = len(texts.levels) < 10 or not any(map(looks_numeric, texts.levels))
        may_be_ages = could_be_ages(part, column)
        if (holds_labels or may_be_ages) and len({value_key(texts[twin]) for twin in twins}) > 1:
            differing.append(column)
    if differing:
        ages = [column for column in differing if could_be_ages(part, column)]
        raise refuse_mixture(part, (ages or differing)[0])
    first, second = part.row_numbers[twins[:2]]
    cell = describe_cell(*(part.labels[name][twins[0]] for name in ("area", "age", "period")))
    raise InputError(
        f"{place(part.source, second)}: a duplicate of {row_name(part.source, first)} ({cell}).",
        *ask_area(part),
    )


def _counted_subcodes(part: Part, keys: pd.DataFrame, column: str) -> Array:
    """Return the rows of codes such as C18.7, if by the numbers the row of C18 holds them."""
    labels = part.texts(column)
    codes = {label: icd.codes_in(label) for label in labels.levels}
    subcodes = {
        label: [x for x in codes if codes[x] != outer and icd.within(codes[x], outer)]
        for label, outer in codes.items()
    }
    cell = keys.groupby([c for c in keys if c != column]).ngroup().to_numpy()
    deaths = np.nan_to_num(part.numbers["deaths"])
    counted = np.zeros(len(keys), dtype=bool)
    for label, inner in subcodes.items():
        if not inner:
            continue
        direct = [x for x in inner if not any(x in subcodes[other] for other in inner)]
        outer_deaths = np.bincount(cell, deaths * labels.among([label]))
        inner_deaths = np.bincount(cell, deaths * labels.among(direct))
        is_range = sum(span.stop - span.first for span in codes[label]) > 100
        if is_range or (outer_deaths >= 0.999 * inner_deaths).all():
            counted |= labels.among(inner)
            part.notes.append(f"{label} holds {listing(inner, 4)}, which were not added again.")
        else:
            part.notes.append(f"{label} is not the sum of {listing(inner, 4)}, so all were added.")
    return counted


def _refuse_totals(part: Part) -> None:
    for column in part.summed:
        labels = part.texts(column)
        keys = part.file.keys(column)
        totals = [label for label in labels.levels if keys[label] == "both" or is_total(label)]
        if totals and len(labels.levels) > 1 and "totals" not in part.options.accept:
            raise InputError(
                f"{part.place(labels.among(totals[:1]))}: {column} {totals[0]} is a total, and "
                "the selection would add its parts to it. Select the one or the others; if it is "
                "no total, add --accept totals."
            )


def _population_by(part: Part, keys: pd.DataFrame, columns: list[str]) -> Any:
    return pd.Series(part.numbers["population"], keys.index).groupby([keys[c] for c in columns])


def _share_people(part: Part, keys: pd.DataFrame, column: str) -> bool:
    """Whether a column's values have one population between them, as causes do and sexes do not."""
    role = part.file.role(column)
    if role in ("sex", "area") or column not in part.summed:
        return False
    cells = _population_by(part, keys, [c for c in keys if c != column])
    compared = cells.count() > 1
    agree = cells.max() - cells.min() <= _SAME * cells.max()
    are_equal = bool(compared.any() and agree[compared].mean() > 0.9)
    if role not in ("cause", "measure"):
        return are_equal
    if compared.any() and not are_equal:
        part.notes.append(
            f"The values of {column} in {part.source} differ in population; the largest was used."
        )
    return True


def _population(part: Part, keys: pd.DataFrame) -> tuple[pd.Series, list[str]]:
    """Return each cell's population, and the columns whose values share it."""
    shared = [column for column in keys.columns[1:] if _share_people(part, keys, column)]
    added = [column for column in keys.columns[1:] if column not in shared]
    people = _population_by(part, keys, [_CELL, *added]).max()
    if not added:
        return people, shared
    cells = people.groupby(level=0)
    is_complete = cells.size() >= _records_due(keys, added)
    return cells.sum(skipna=False).where(is_complete), shared


def _records_due(keys: pd.DataFrame, columns: list[str]) -> pd.Series:
    """Return how many records each cell should have. Only age 0 comes in pieces."""
    label_columns = [column for column in columns if column != _PIECE]
    combination_count = len(keys[label_columns].drop_duplicates()) if label_columns else 1
    due = pd.Series(combination_count, np.unique(keys[_CELL]))
    if _PIECE not in columns:
        return due
    pieces = keys[_PIECE]
    return due * np.where(pieces.groupby(keys[_CELL]).max() > 0, pieces.max(), 1)


def _ages_follow(part: Part) -> bool:
    bands = sorted(part.labels["age"].levels, key=lambda band: (band.first, band.stop))
    return all(earlier.stop <= later.first for earlier, later in pairwise(bands))


def _refuse_other_groups(part: Part, columns: list[str]) -> None:
    """Refuse to add up values, such as the sexes, that have their ages in different groups."""
    for column in set(columns) & set(part.summed):
        groups: dict[str, set[Band]] = {}
        for label, band in part.texts(column).paired_with(part.labels["age"]).levels:
            groups.setdefault(label, set()).add(band)
        for (one, mine), (other, theirs) in combinations(groups.items(), 2):
            for a, b in product(mine - theirs, theirs - mine):
                if a.meets(b):
                    raise InputError(
                        f"{part.source}: the age groups differ between {column} {one} ({a}) and "
                        f"{other} ({b}), so the two cannot be added. Read each on its own, or "
                        "keep the ages whose groups they share."
                    )


def _settle_incomplete(part: Part, keys: pd.DataFrame, sums: pd.DataFrame) -> None:
    """Refuse or empty the cells that lack some of the values that were selected by name."""
    named = [column for column in keys.columns[1:] if not part.summed.get(column)]
    held = keys[[_CELL, *named]].drop_duplicates().groupby(_CELL).size()
    incomplete = (held < _records_due(keys, named)).to_numpy()
    if incomplete.any() and not _ages_follow(part):
        _refuse_other_groups(part, named)
    if incomplete.any() and part.options.absent is None:
        raise InputError(
            f"{place(part.source, sums['row'][incomplete].iloc[0])}: this cell lacks some of the "
            f"selected values of {listing(named)}.",
            ask_absent(part.source, "If those had no deaths, add --absent zero."),
        )
    if incomplete.any() and part.options.absent == "missing":
        sums.loc[incomplete, sums.columns.intersection(COUNTS)] = np.nan


def _note_sums(part: Part, shared: list[str]) -> None:
    for column, by_codes in part.summed.items():
        labels = sorted(part.texts(column).levels)
        if len(labels) < 2:
            continue
        if part.meaning == "population":
            treatment = "taken once" if column in shared else "summed"
        elif "population" not in part.numbers:
            treatment = "summed"
        elif column in shared:
            treatment = "summed, with one population"
        else:
            treatment = "summed, and so were their populations"
        note = f"In {part.source}, {column} {listing(labels)} were {treatment}."
        if by_codes:
            note += " A code without a row in a cell counts as zero."
        part.notes.append(note)


def _numbers(part: Part) -> dict[str, Array]:
    names = [name for name in (*COUNTS, "population") if name in part.numbers]
    return {name: part.numbers[name] for name in names} | {"row": part.row_numbers}


def sum_by_cell(part: Part, cell: Array) -> tuple[Array, dict[str, Array], list[str]]:
    """Return the different cells, their numbers and `row`, and the columns that share people.

    `cell` has the cell of each record, as its position in the flattened grid.
    """
    is_listing = part.records.cases
    needs_sums = is_listing or part.summed or "piece" in part.numbers
    if not needs_sums and np.bincount(cell).max() == 1:
        return cell, _numbers(part), []
    keys = _keys(part, cell)
    if not is_listing:
        _refuse_duplicates(part, keys)
    is_checked = part.meaning == "deaths" and not part.lenient and not is_listing
    if is_checked:
        _refuse_totals(part)
        for column in part.summed:
            if part.file.role(column) in ("cause", None):
                counted = _counted_subcodes(part, keys, column)
                part.drop(counted, SUBCODES)
                keys = keys[~counted].reset_index(drop=True)
    cells = pd.DataFrame(_numbers(part)).groupby(keys[_CELL].to_numpy())
    sums = cells.sum(skipna=False).assign(row=cells["row"].first())
    shared: list[str] = []
    if "population" in sums:
        sums["population"], shared = _population(part, keys)
    if is_checked:
        _settle_incomplete(part, keys, sums)
    if "deaths" in sums:
        lacking = sums["deaths"].isna()
        if lacking.any():
            part.account.leave_out(INCOMPLETE, cells["deaths"].sum()[lacking].sum())
    _note_sums(part, shared)
    return sums.index.to_numpy(), {name: sums[name].to_numpy() for name in sums}, shared
