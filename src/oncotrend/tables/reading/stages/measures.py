"""Keeps the rows that hold counts, in files that also hold rates, DALYs or the population."""

import re

import numpy as np
import pandas as pd

from oncotrend.errors import InputError, Question
from oncotrend.tables.labels import folded, listing
from oncotrend.tables.reading.account import OTHER_MEASURES
from oncotrend.tables.reading.cells.names import heading_key, role_of
from oncotrend.tables.reading.cells.quantities import is_burden, is_rate
from oncotrend.tables.reading.records import VALUES
from oncotrend.tables.reading.selection import Selector
from oncotrend.tables.reading.stages.part import Part

ACCEPT = (
    "If they are counts all the same, add --accept measure. For the trend of rates, DALYs and the "
    "like, run the chapter joinpoint."
)
_UNIT = re.compile(r"units?( of measure)?|uom|scalar factor|einheit|unidad|unite")


def ask_measure(source: str) -> Question:
    """Return the question of whether numbers that seem to be something else are counts."""
    return Question("accept", source, values=("measure",), advice=ACCEPT)


def speaks_of(text: str, role: str) -> bool:
    """Whether a text has a word that, as a heading, would have this role."""
    return any(role_of(word) == role for word in re.findall(r"[^\W\d_]{4,}", text))


def is_people(label: str) -> bool:
    """Whether the label of a measure stands for a population."""
    return speaks_of(label, "population") and not is_rate(label) and not speaks_of(label, "deaths")


def kind_columns(file: Selector) -> list[str]:
    """Return the columns that say what a row's number is: its measure, metric and unit."""
    roles = file.records.roles
    columns = [file.readable(roles[role]) for role in ("measure", "metric") if role in roles]
    return columns + [c for c in file.column_names if _UNIT.fullmatch(heading_key(c))]


def holds_population(file: Selector) -> bool:
    """Whether some rows of a file of deaths give the population."""
    roles = file.records.roles
    if "population" in roles or "measure" not in roles:
        return False
    measures = file.keys(file.readable(roles["measure"]))
    return 0 < sum(map(is_people, measures)) < len(measures)


def _labels_of_counts(part: Part, column: str, labels: list[str]) -> list[str]:
    counts = [label for label in labels if not is_rate(label)]
    if not part.lenient:
        counts = [label for label in counts if not is_burden(label)]
    if part.file.role(column) != "measure":
        return counts
    if part.meaning == "deaths":
        return [label for label in counts if not is_people(label)]
    if populations := list(filter(is_people, counts)):
        return populations
    return [x for x in counts if not speaks_of(x, "deaths") and "incid" not in folded(x)]


def _pair_with_rates(part: Part, column: str) -> None:
    """Give each row the text of the rate that has the same labels."""
    is_rate_row = part.texts(column).each(lambda metric: folded(metric) == "rate")
    value_column = part.column("value")
    if not value_column or not is_rate_row.any() or part.meaning != "deaths":
        return
    label_columns = [
        c
        for c in part.cells
        if part.file.role(c) not in ("metric", *VALUES) and folded(c) not in ("upper", "lower")
    ]
    group = part.cells.groupby(label_columns, sort=False).ngroup().to_numpy()
    rate_row = np.full(group.max() + 1, -1)
    rate_row[group[is_rate_row]] = np.flatnonzero(is_rate_row)
    texts = part.cells[value_column].array.take(rate_row[group], allow_fill=True, fill_value="")
    part.rate_texts = pd.Series(texts, part.cells.index, dtype="str")


def keep_counts(part: Part) -> None:
    """Drop the rows of other measures. It is an error if there are no others."""
    if part.meaning == "population" and "population" in part.records.roles:
        return
    for column in kind_columns(part.file):
        labels = part.texts(column).levels
        wanted = _labels_of_counts(part, column, labels)
        is_metric = part.file.role(column) == "metric"
        if not wanted and "measure" in part.options.accept:
            part.notes.append(f"{listing(labels)} in {part.source} was taken as a count, as asked.")
        elif not wanted:
            needed = "Number" if is_metric else f"a count of {part.meaning}"
            raise InputError(
                f"{part.place()}: the {column} is {listing(labels)}, and {needed} is needed.",
                ask_measure(part.source),
            )
        elif wanted != labels:
            if is_metric:
                _pair_with_rates(part, column)
            part.drop(~part.texts(column).among(wanted), OTHER_MEASURES)
            part.notes.append(f"Of {column} in {part.source}, {listing(wanted)} gave the counts.")
