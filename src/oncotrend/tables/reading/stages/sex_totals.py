"""Checks the counts of women and men against a file's rows for both sexes."""

from dataclasses import replace

import numpy as np
import pandas as pd

from oncotrend.errors import InputError
from oncotrend.tables.reading.cells.numbers import parse_numbers
from oncotrend.tables.reading.factor import Factor
from oncotrend.tables.reading.grid import Selection
from oncotrend.tables.reading.stages.part import Part
from oncotrend.tables.reading.totals import check_totals, compared

_LABELS = ("area", "age", "age_from", "period", "year_from", "cause", "measure", "metric")


def _rows_of_all_sexes(part: Part, select: Selection, columns: list[str]) -> pd.DataFrame:
    file = part.file
    others = {
        n: v for n, v in select.items() if set(file.columns(n.rstrip("!"))).isdisjoint(columns)
    }
    return file.rows(others)


def check_sexes(part: Part, select: Selection) -> None:
    """Compare the sexes' sum with the rows of both, in the cells that the table has."""
    file, roles = part.file, part.records.roles
    if "sex" not in roles or part.records.cases or part.lenient:
        return
    column = file.readable(roles["sex"])
    keys = file.keys(column)
    is_of_both = "both" in map(keys.get, part.texts(column).levels)
    if is_of_both or not {"female", "male", "both"} <= set(keys.values()):
        return
    cells = _rows_of_all_sexes(part, select, roles["sex"])
    cell = np.zeros(len(cells), dtype=np.int64)
    labels = [roles[role][0] for role in _LABELS if role in roles]
    for heading in dict.fromkeys([*labels, *part.summed.keys() - set(roles["sex"])]):
        texts = Factor.of(cells[heading])
        own = texts.among(set(part.texts(heading).levels))
        cell = np.where(own & (cell >= 0), cell * len(texts.levels) + texts.codes, -1)
    cells, cell = cells[cell >= 0], cell[cell >= 0]
    counts = part.column("deaths") or part.column("value")
    if not counts:
        return
    try:
        numbers = parse_numbers(cells[counts], file.facts["decimal"][0], part.source, counts)
    except InputError:  # a fault in rows that the user did not ask for
        return
    sex = Factor.of(cells[column]).relabelled(keys.get)
    # Some files give zero for both sexes, for a cancer of one.
    is_total = sex.among(["both"]) & (numbers.to_numpy() > 0)
    totals = pd.Index(cell[is_total])
    if totals.empty or totals.has_duplicates:
        return
    total_of = totals.get_indexer(cell)
    is_part = sex.among(["female", "male"]) & (total_of >= 0)
    values = numbers.to_numpy()
    rows = cells.index.to_numpy()[is_total]
    comparison = compared(
        part.source, "sex", rows, values[is_total], total_of[is_part], values[is_part], 2
    )
    comparison = replace(comparison, are_estimates=part.records.estimates)
    check_totals(comparison, part.account, None, "sums" in part.options.accept)
