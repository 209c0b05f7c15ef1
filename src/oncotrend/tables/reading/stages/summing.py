"""Makes one record of each cell: selected values are summed, and duplicates are refused."""

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables import icd
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.cells.names import value_key
from oncotrend.tables.reading.cells.numbers import looks_numeric
from oncotrend.tables.reading.file_rows import place, row_name
from oncotrend.tables.reading.grid import COUNTS, describe_cell
from oncotrend.tables.reading.records import VALUES, each
from oncotrend.tables.reading.stages.part import Part
from oncotrend.tables.spans import is_total

_SAME = 1e-3  # populations that differ by less were rounded from one


def _keys(part: Part, cell: Array) -> pd.DataFrame:
    keys = {c: pd.factorize(each(part.cells[c], part.file.keys(c).get))[0] for c in part.summed}
    if "piece" in part.found:
        keys["piece of a year"] = part.found["piece"].to_numpy()
    return pd.DataFrame({"": cell, **keys})


def _refuse_duplicates(part: Part, keys: pd.DataFrame) -> None:
    if not (again := keys.duplicated().to_numpy()).any():
        return
    twins = np.flatnonzero((keys == keys.iloc[again.argmax()]).all(axis=1))
    for column in part.cells:
        if part.file.role(column) not in (*VALUES, "rate", "age", "period"):
            labels = part.cells[column].unique()
            is_label = len(labels) < 10 or not any(map(looks_numeric, labels))
            if is_label and len(set(map(value_key, part.cells[column].iloc[twins]))) > 1:
                raise part.file.refuse_mixture(part.cells, column)
    cell, (first, second) = part.found.iloc[twins[0]], part.found.index[twins[:2]]
    raise InputError(
        f"{place(part.source, second)}: a duplicate of {row_name(part.source, first)} "
        f"({describe_cell(cell['area'], cell['age'], cell['period'])})."
    )


def _subcodes(part: Part, keys: pd.DataFrame, column: str) -> Array:
    """The rows of codes such as C18.7, if by the numbers the row of C18 holds them already."""
    labels, inner = part.cells[column], np.zeros(len(keys), dtype=bool)
    codes = {label: icd.codes_in(label) for label in labels.unique()}
    cell = keys.groupby([c for c in keys if c != column]).ngroup().to_numpy()
    deaths = np.nan_to_num(part.found["deaths"].to_numpy())
    below = {
        label: [x for x in codes if codes[x] != own and icd.within(codes[x], own)]
        for label, own in codes.items()
    }
    for label, parts in ((label, parts) for label, parts in below.items() if parts):
        direct = [x for x in parts if not any(x in below[other] for other in parts)]
        whole, summed = (
            np.bincount(cell, deaths * labels.isin(chosen).to_numpy())
            for chosen in ([label], direct)
        )
        is_range = sum(c.stop - c.first for c in codes[label]) > 100
        if is_range or (whole >= 0.999 * summed).all():
            inner |= labels.isin(parts).to_numpy()
            part.notes.append(f"{label} holds {listing(parts, 4)}, which were not added again.")
        else:
            part.notes.append(f"{label} is not the sum of {listing(parts, 4)}, so all were added.")
    return inner


def _refuse_totals(part: Part) -> None:
    for column in part.summed:
        labels, keys = part.cells[column].unique().tolist(), part.file.keys(column)
        totals = [x for x in labels if keys[x] == "both" or is_total(x)]
        if totals and len(labels) > 1 and "totals" not in part.file.options.accept:
            raise InputError(
                f"{part.place((part.cells[column] == totals[0]).to_numpy())}: {column} {totals[0]} "
                "is a total, and the selection would add its parts to it. Select the one or the "
                "others; if it is no total, add --accept totals."
            )


def _share_people(part: Part, keys: pd.DataFrame, column: str) -> bool:
    """Whether a column's values have one population between them, as causes do and sexes do not."""
    role = part.file.role(column)
    if role in ("sex", "area") or column not in part.summed:
        return False
    cells = (
        part.found["population"]
        .set_axis(keys.index)
        .groupby([keys[c] for c in keys if c != column])
    )
    low, high, compared = cells.min(), cells.max(), cells.count() > 1
    same = bool(compared.any() and (high - low <= _SAME * high)[compared].mean() > 0.9)
    if role in ("cause", "measure") and not same and compared.any():
        part.notes.append(
            f"The values of {column} in {part.source} differ in population; the largest was used."
        )
    return same or role in ("cause", "measure")


def _population(part: Part, keys: pd.DataFrame) -> tuple[pd.Series, list[str]]:
    shared = [column for column in keys.columns[1:] if _share_people(part, keys, column)]
    own = [column for column in keys if column not in shared]
    people = part.found["population"].set_axis(keys.index).groupby([keys[c] for c in own]).max()
    if len(own) == 1:
        return people, shared
    cells = people.groupby(level=0)
    whole = cells.size() >= _parts_due(keys, own[1:])
    return cells.sum(skipna=False).where(whole), shared


def _parts_due(keys: pd.DataFrame, columns: list[str]) -> pd.Series:
    """How many records each cell should have. Only age 0 comes in pieces."""
    labels = [column for column in columns if column != "piece of a year"]
    due = pd.Series(len(keys[labels].drop_duplicates()) if labels else 1, np.unique(keys[""]))
    if labels == columns:
        return due
    pieces = keys["piece of a year"]
    return due * np.where(pieces.groupby(keys[""]).max() > 0, pieces.max(), 1)


def one_for_each_cell(part: Part, cell: Array) -> tuple[pd.DataFrame, list[str]]:
    """The numbers and a `row`, indexed by cell; and the columns whose values share their people."""
    keys = _keys(part, cell)
    if not part.file.records.cases:
        _refuse_duplicates(part, keys)
    if not (part.lenient or part.file.records.cases) and part.meaning == "deaths":
        _refuse_totals(part)
        for column in (c for c in part.summed if part.file.role(c) in ("cause", None)):
            inner = _subcodes(part, keys, column)
            part.drop(inner)
            keys = keys[~inner].reset_index(drop=True)
    numbers = part.found.filter([*COUNTS, "population"]).assign(row=part.found.index)
    numbers = numbers.set_axis(pd.Index(keys[""]))
    if keys.shape[1] == 1 and not part.file.records.cases:
        return numbers, []
    cells = numbers.groupby(level=0)
    total = cells.sum(skipna=False).assign(row=cells["row"].first())
    shared: list[str] = []
    if "population" in total:
        total["population"], shared = _population(part, keys)
    named = [c for c in keys.columns[1:] if not part.summed.get(c)]
    held = keys[["", *named]].drop_duplicates().groupby("").size()
    partial = (held < _parts_due(keys, named)).to_numpy()
    if partial.any() and "deaths" in total and not (part.lenient or part.file.records.cases):
        if part.file.options.absent is None:
            raise InputError(
                f"{place(part.source, total['row'][partial].iloc[0])}: this cell lacks some of the "
                f"selected values of {listing(named)}. If those had no deaths, add --absent zero."
            )
        if part.file.options.absent == "missing":
            total.loc[partial, total.columns.intersection(COUNTS)] = np.nan
    for column, by_codes in part.summed.items():
        if len(labels := sorted(part.cells[column].unique())) > 1:
            people = "population" in total and part.meaning == "deaths"
            how = ", with one population" if column in shared else ", and so were their populations"
            done = "summed" if part.meaning == "deaths" or column not in shared else "taken once"
            part.notes.append(
                f"In {part.source}, {column} {listing(labels)} were {done}{how * people}."
                + " A code without a row in a cell counts as zero." * by_codes
            )
    return total, shared
