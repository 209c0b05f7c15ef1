"""Joins the records of files that continue each other."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.account import DUPLICATES
from oncotrend.tables.reading.file_rows import Parts
from oncotrend.tables.reading.formats.sheet import check_size
from oncotrend.tables.reading.records import VALUES, Records


def _in_an_earlier_file(cells: pd.DataFrame, roles: dict[str, list[str]]) -> Array:
    """Return a mask of the rows that an earlier one of the files has too."""
    value_columns = [column for role in VALUES for column in roles.get(role, [])]
    candidates = cells.duplicated(value_columns[:1] or None, keep=False).to_numpy()
    group = cells[candidates].groupby(list(cells), sort=False).ngroup().to_numpy()
    file = pd.Series(Parts.part(cells.index[candidates]))
    repeated = np.zeros(len(cells), dtype=bool)
    repeated[candidates] = (file != file.groupby(group).transform("first")).to_numpy()
    return repeated


def combined(parts: Sequence[Records]) -> Records:
    """Return files with the same columns as one. A row that two of them hold is taken once."""
    first, *others = parts
    if not others:
        return first
    for other in others:
        if set(other.cells) != set(first.cells) or other.implied != first.implied:
            raise InputError(
                f"{other.source} cannot continue {first.source}: its columns or its subject "
                f"differ ({listing(other.cells)}, against {listing(first.cells)}). A population "
                "is given with --population, and one table of a zip is chosen with --sheet."
            )
    source = Parts([part.source for part in parts])
    check_size(source, rows=sum(len(part.cells) for part in parts))
    cells = pd.concat(
        part.cells.set_axis(source.rows(k, part.cells.index)) for k, part in enumerate(parts)
    )
    notes = list(dict.fromkeys(note for part in parts for note in part.notes))
    set_aside: Counter[str] = Counter()
    for part in parts:
        set_aside.update(part.set_aside)
    if not first.cases:
        repeated = _in_an_earlier_file(cells, first.roles)
        if repeated.any():
            notes.append(f"{repeated.sum():,} rows are in two of the files, and were taken once.")
            cells = cells[~repeated]
            set_aside[DUPLICATES] += int(repeated.sum())
    return replace(first, source=source, cells=cells, notes=notes, set_aside=dict(set_aside))
