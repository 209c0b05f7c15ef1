"""Tells what a column is from its values, where its heading does not say."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import pandas as pd

from oncotrend.tables import icd
from oncotrend.tables.labels import folded
from oncotrend.tables.reading.cells.names import role_of, sex_of
from oncotrend.tables.reading.cells.numbers import looks_numeric
from oncotrend.tables.reading.cells.quantities import is_burden, is_rate
from oncotrend.tables.reading.records import Records, role_in
from oncotrend.tables.spans import (
    are_reference_days,
    is_total,
    is_unknown,
    parse_age,
    parse_period,
)

_SAMPLE = 200  # rows, which rule out most columns
_MOST_LABELS = 3000
_OF_BIRTH = re.compile(r"birth|born|cohort|\byob\b|nacim|naiss|gebo|geburt|source|edition|version")
_NOT_AGES = re.compile(r"size|since|duration|time|delay|follow|score|nodes|income|percent|bmi")
_CANCER = re.compile(r"cancer|neoplas|\btumou?r|tumeur|krebs|kanker|neubildung|\bbn de[rs]\b")
_COUNTED = re.compile(r"incidences?|mortality|number( of \w+( \w+)?)?|anzahl|aantal")


def _named(labels: Sequence[str]) -> list[str]:
    return [label for label in labels if label and not is_total(label) and not is_unknown(label)]


def are_ages(labels: Sequence[str]) -> bool:
    """Whether labels are age groups that follow each other, and more than bare numbers."""
    named = _named(labels)
    ages = [age for age in map(parse_age, named) if age]
    if len(ages) < max(2, 0.8 * len(named)) or all(map(looks_numeric, named)):
        return False
    if are_reference_days(named):
        return False
    starts = {age.band.first for age in ages}
    following = sum(
        age.band.stop in starts or age.band.last in starts - {age.band.first} for age in ages
    )
    return max(starts) >= 10 and following >= (len(ages) - 1) / 2


def are_periods(labels: Sequence[str]) -> bool:
    """Whether labels are calendar years, periods or dates, most of them at even steps."""
    named = _named(labels)
    if not named or not all(re.search(r"(18|19|20|21)\d\d", label) for label in named):
        return False
    if are_reference_days(named):
        return True
    periods = [period for label in named if (period := parse_period(label, 1900))]
    if len(periods) < len(named):
        return False
    steps = [b - a for a, b in pairwise(sorted({period.band.first for period in periods}))]
    return not steps or (min(steps) <= 10 and 2 * steps.count(min(steps)) > len(steps))


def _are_sexes(labels: Sequence[str]) -> bool:
    named = _named(labels)
    if set(map(folded, named)) == {"f", "m"}:
        return True
    sexes = {sex_of(label) if len(label) > 1 or not label.isascii() else None for label in named}
    return None not in sexes and bool(sexes - {"both"})


def _are_causes(labels: Sequence[str]) -> bool:
    """Whether many labels name a cancer, or most have ICD-10 codes and some of neoplasms."""
    cancers = sum(bool(_CANCER.search(folded(label))) for label in labels)
    if cancers >= max(2, 0.15 * len(labels)):
        return True
    coded = [x for x in labels if re.search(r"[A-Z]\d\d(?!\d)", x) and icd.codes_in(x)]
    has_words_or_range = any(len(label) > 3 for label in coded)
    has_cancer = any(re.search(r"\bC\d\d", label) for label in coded)
    return has_cancer and has_words_or_range and 2 * len(coded) > len(labels)


def _are_measures(labels: Sequence[str]) -> bool:
    def is_counted(label: str) -> bool:
        return role_of(label) in ("deaths", "population") or bool(_COUNTED.fullmatch(folded(label)))

    is_measure = all(is_counted(x) or is_rate(x) or is_burden(x) for x in labels)
    return len(labels) > 1 and is_measure and any(map(is_counted, labels))


_TESTS: dict[str, Callable[[Sequence[str]], bool]] = {
    "sex": _are_sexes,
    "period": are_periods,
    "age": are_ages,
    "cause": _are_causes,
    "measure": _are_measures,
}


def role_of_labels(labels: Sequence[str], heading: str = "") -> str | None:
    """Return the role that these different labels show, if any."""
    if len(labels) > _MOST_LABELS:
        return None
    role = next((role for role, test in _TESTS.items() if test(labels)), None)
    if role == "period" and _OF_BIRTH.search(folded(heading)):
        return None
    if role == "age" and _NOT_AGES.search(folded(heading)):
        return None
    return role


def role_by_values(column: pd.Series) -> str | None:
    """Return the role that a column's values show, if any."""
    return role_of_labels(column.unique()[: _MOST_LABELS + 1].tolist(), str(column.name))


def taken_as(column: str, role: str, source: str) -> str:
    """Return the note on a role that was found in this way."""
    return f"By its values, {column} in {source} was taken as the {role}."


def with_roles_by_values(records: Records) -> Records:
    """Return the records with the age, sex, cause or measure that only a column's values show."""
    roles = dict(records.roles)
    notes = list(records.notes)
    for heading in records.cells:
        if role_in(roles, heading):
            continue
        column = records.cells[heading]
        if all(looks_numeric(text) or not text for text in column.array[:_SAMPLE].unique()):
            continue
        role = role_by_values(column)
        is_second_cause = role == "cause" and "icd" in folded(heading)
        if role in (None, "period") or (role in roles and not is_second_cause):
            continue
        if (role == "age" and "age_from" in roles) or (role == "measure" and "value" not in roles):
            continue
        roles[role] = [*roles.get(role, []), heading]
        notes.append(taken_as(heading, role, records.source))
    return replace(records, roles=roles, notes=notes)
