"""What to ask when a column has several values in one cell of the table."""

import re

import numpy as np
import pandas as pd

from oncotrend.errors import InputError, Question
from oncotrend.tables.labels import folded
from oncotrend.tables.reading.cells.names import sex_of
from oncotrend.tables.reading.cells.numbers import looks_numeric
from oncotrend.tables.reading.records import area_columns
from oncotrend.tables.reading.selection import EVERY
from oncotrend.tables.reading.stages.part import Part
from oncotrend.tables.spans import is_total, is_unknown, parse_age

_ALTERNATIVES = re.compile(
    r"variant|scenari|szenari|escenari|project|source|edition|version|record|reliab|method"
    r"|\b(low|medium|high|estimate|census)\b"
)


def could_be_ages(part: Part, column: str) -> bool:
    """Whether a table has no ages, and a column without a role could hold them."""
    if part.file.role(column) or {"age", "age_from"} & set(part.records.roles):
        return False
    labels = [x for x in part.texts(column).levels[:200] if not is_total(x) and not is_unknown(x)]
    return len(labels) > 3 and sum(map(bool, map(parse_age, labels))) >= 0.8 * len(labels)


def could_be_people(column: pd.Series) -> bool:
    """Whether a column has numbers that vary, and are large enough to be a population."""
    texts = [text for text in column.iloc[:500].unique() if text]
    are_large = [looks_numeric(text) and len(text) > 3 for text in texts]
    return len(texts) > min(len(column), 500) / 10 and 2 * sum(are_large) > len(texts)


def _are_alternatives(part: Part, column: str) -> bool:
    """Whether a population's labels are versions of the same people, and not parts of them."""
    labels = part.texts(column)
    if _ALTERNATIVES.search(folded(" ".join([column, *labels.levels]))):
        return True
    if "population" not in part.numbers:
        return False
    sums = np.bincount(labels.codes, np.nan_to_num(part.numbers["population"]))
    return bool(sums.min() > 0.9 * sums.max())


def ask_area(part: Part) -> list[Question]:
    """Return the question of whether a column such as ID holds the areas, if there is one."""
    if "area" in part.records.roles or not (columns := area_columns(part.records)):
        return []
    advice = f"If {columns[0]} holds the areas, add --column 'area={columns[0]}'."
    return [Question("columns", part.source, "area", tuple(columns), advice=advice)]


def _question(part: Part, column: str, values: list[str]) -> Question:
    if could_be_ages(part, column):
        advice = f"If it holds the ages, add --column 'age={column}'."
        return Question("columns", part.source, "age", (column,), advice=advice)
    role = part.file.role(column)
    totals = [value for value in values if is_total(value) or sex_of(value) == "both"]
    parts = [value for value in values if value not in totals]
    # One part of the people over all of them, or the reverse, would be a wrong rate.
    ordered = [*parts, *totals] if role and part.meaning == "deaths" else [*totals, *parts]
    if part.meaning == "deaths":
        advice = (
            f"Choose one with --select '{column}={ordered[0]}', or fit each with --by '{column}'."
        )
        return Question("select", part.source, column, tuple(ordered), advice=advice)
    advice = f"Choose one with --population-select '{column}={ordered[0]}'."
    if not role and not totals and not _are_alternatives(part, column):
        ordered.insert(0, EVERY)
        advice = f"Add them up with --population-select '{column}={EVERY}', or choose one."
    return Question("population_select", part.source, column, tuple(ordered), advice=advice)


def refuse_mixture(part: Part, column: str) -> InputError:
    """Return the error for a column with several values, with the question that settles it."""
    values = list(filter(None, part.texts(column).levels))
    areas = [question for question in ask_area(part) if column in question.values]
    return part.file.refuse_mixture(part.cells, column, *areas, _question(part, column, values))
