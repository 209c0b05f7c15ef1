"""Keeps the rows that hold counts, in files that also hold rates, DALYs or the population."""

import re

import numpy as np
import pandas as pd

from oncotrend.errors import InputError
from oncotrend.tables.labels import folded, listing
from oncotrend.tables.reading.cells.names import heading_key, role_of
from oncotrend.tables.reading.cells.quantities import is_burden, is_rate
from oncotrend.tables.reading.records import VALUES, each
from oncotrend.tables.reading.selection import Selector
from oncotrend.tables.reading.stages.part import Part

ACCEPT = "If they are counts all the same, add --accept measure."
_UNIT = re.compile(r"units?( of measure)?|einheit|unidad|unite")


def speaks_of(text: str, role: str) -> bool:
    return any(role_of(word) == role for word in re.findall(r"[^\W\d_]{4,}", text))


def is_people(label: str) -> bool:
    return speaks_of(label, "population") and not is_rate(label) and not speaks_of(label, "deaths")


def kind_columns(file: Selector) -> list[str]:
    """The columns that say what a row's number is."""
    roles = file.records.roles
    units = [column for column in file.records.cells if _UNIT.fullmatch(heading_key(column))]
    return [*(file.readable(roles[r]) for r in ("measure", "metric") if r in roles), *units]


def holds_population(file: Selector) -> bool:
    """Whether some rows of a file of deaths give the population."""
    roles = file.records.roles
    labels = file.keys(file.readable(roles["measure"])) if "measure" in roles else {}
    return "population" not in roles and 0 < sum(map(is_people, labels)) < len(labels)


def _wanted(part: Part, column: str, labels: list[str]) -> list[str]:
    counts = [x for x in labels if not is_rate(x) and (part.lenient or not is_burden(x))]
    if part.file.role(column) != "measure":
        return counts
    if part.meaning == "deaths":
        return [label for label in counts if not is_people(label)]
    events = [x for x in counts if speaks_of(x, "deaths") or "incid" in folded(x)]
    return list(filter(is_people, counts)) or [label for label in counts if label not in events]


def _pair_with_rates(part: Part, column: str) -> None:
    """Give each row the text of the rate that has its labels."""
    rates, value = (
        each(part.cells[column], lambda x: folded(x) == "rate", bool),
        part.column("value"),
    )
    if value and rates.any() and part.meaning == "deaths":
        labels = [
            c
            for c in part.cells
            if part.file.role(c) not in ("metric", *VALUES) and folded(c) not in ("upper", "lower")
        ]
        key = part.cells.groupby(labels, sort=False).ngroup().to_numpy()
        twin = np.full(key.max() + 1, -1)
        twin[key[rates]] = np.flatnonzero(rates)
        texts = part.cells[value].array.take(twin[key], allow_fill=True, fill_value="")
        part.found["rate"] = pd.array(texts, dtype="str")


def keep_counts(part: Part) -> None:
    if part.meaning == "population" and "population" in part.file.records.roles:
        return
    for column in kind_columns(part.file):
        labels = part.cells[column].unique().tolist()
        wanted = _wanted(part, column, labels)
        if not wanted and "measure" in part.file.options.accept:
            part.notes.append(f"{listing(labels)} in {part.source} was taken as a count, as asked.")
        elif not wanted:
            needed = (
                "Number" if part.file.role(column) == "metric" else f"a count of {part.meaning}"
            )
            raise InputError(
                f"{part.place()}: the {column} is {listing(labels)}, and {needed} is needed. "
                f"{ACCEPT}"
            )
        elif wanted != labels:
            if part.file.role(column) == "metric":
                _pair_with_rates(part, column)
            part.drop(~part.cells[column].isin(wanted).to_numpy())
            part.notes.append(f"Of {column} in {part.source}, {listing(wanted)} gave the counts.")
