"""Tells what ages written as one number are: years, first ages, midpoints, groups or a code."""

import math
import re
from collections.abc import Iterable
from itertools import pairwise

import numpy as np
import pandas as pd

from oncotrend.errors import InputError, Question
from oncotrend.tables.bands import Band
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.cells.numbers import EXACT
from oncotrend.tables.reading.stages.label_bands import around_midpoints
from oncotrend.tables.reading.stages.part import Part
from oncotrend.tables.spans import parse_age

_LAST_GROUP = 22  # the highest number that a five-year group is given
_ADVICE = "Say what they are with --age-labels years, starts, midpoints or groups."
_GROUPS = "Add --age-labels groups if 1 is 0-4 and 18 is 85+, or --age-labels years."
_IF_CODE = "If 99 is the code for an unknown age, drop it with --select 'age!=99'."
_IF_AGE = "If it is an age, add --age-labels years."
_KINDS = ("starts", "midpoints", "years", "groups")

Numbers = dict[str, float]  # the labels that are one number, with that number


def age_numbers(labels: Iterable[str]) -> Numbers:
    """Return the labels that are one number, such as 40 or 42.5, each with its number."""
    numbers: Numbers = {}
    for label in labels:
        text = label.removesuffix(EXACT)
        if re.fullmatch(r"\d{1,3}[.,]50*", text):
            numbers[label] = float(text.replace(",", "."))
        elif (age := parse_age(label)) and age.bare:
            numbers[label] = age.band.first
    return numbers


def _sums_by_age(part: Part, name: str, numbers: Numbers) -> pd.Series:
    ages = part.labels["age"].each(lambda label: numbers.get(label, np.nan), float)
    return pd.Series(part.numbers[name]).groupby(ages).sum()


def _is_out_of_step(age: float, others: list[float]) -> bool:
    """Whether 98 or 99 cannot belong to the series of the other ages."""
    if others and others[-1] <= _LAST_GROUP:
        return True
    if len(others) < 3:
        return False
    regular = others[2:] if others[2] == 5 else others  # after 0 and 1
    are_groups = min(np.diff(regular), default=5) > 1
    return bool(are_groups) and age - 5 not in others


def is_code_for_unknown(part: Part, label: str, numbers: Numbers) -> bool:
    """Whether a label is 98 or 99 and stands for an unknown age. If it only may, raise an error."""
    if numbers[label] not in (98, 99) or re.search(r"[^\W\d]", label):  # "99 years" is no code
        return False
    ages = part.labels["age"]
    bands = [age.band for age in map(parse_age, ages.levels) if age and not age.bare]
    if any(band.first < 99 < band.stop or band.stop - band.first == 5 for band in bands):
        return True
    others = sorted(set(numbers.values()) - {98, 99})
    if Band(100, None) in bands and 97 in others:
        return False
    if _is_out_of_step(numbers[label], others):
        return True
    if numbers[label] == 98 or "deaths" not in part.numbers or part.options.age_labels:
        return False
    deaths = _sums_by_age(part, "deaths", numbers)
    if "population" in part.numbers and not _sums_by_age(part, "population", numbers)[99]:
        return bool(deaths[99])
    mean_before = deaths.reindex([96, 97, 98], fill_value=0).mean()
    if others and deaths[99] > 3 * mean_before + 3 * math.sqrt(mean_before) + 3:
        raise InputError(
            f"{part.place(ages.among([label]))}: age 99 has {deaths[99]:,.0f} deaths, against "
            f"{mean_before:,.0f} at each age from 96 to 98.",
            Question("select", part.source, "age!", (label,), advice=_IF_CODE),
            Question("age_labels", part.source, values=("years",), advice=_IF_AGE),
        )
    return False


def _may_be_numbered_groups(part: Part, numbers: Numbers) -> bool:
    """Whether small consecutive ages behave like five-year groups."""
    ages = sorted(set(numbers.values()))
    if ages == list(range(1, len(ages) + 1)):
        return True
    if len(ages) < 4:
        return False
    if "population" in part.numbers:
        people = _sums_by_age(part, "population", numbers)
        if people.iloc[-1] < 0.65 * people.median():
            return True
        if ages[-1] >= 16:
            return False
    if "deaths" not in part.numbers:
        return False
    deaths = _sums_by_age(part, "deaths", numbers)
    third = len(ages) // 3
    rises_steeply = deaths.iloc[-third:].sum() > 4 * deaths.iloc[:third].sum() + 10
    return bool(rises_steeply) or (1 < ages[0] < 12 and ages[-1] in (17, 18))


def guess_kind(part: Part, numbers: Numbers) -> str:
    """Return "years", "midpoints" or "even starts". It is an error if the numbers do not tell."""
    ages = sorted(set(numbers.values()))
    regular = ages[2:] if ages[:3] == [0, 1, 5] else ages
    steps = np.diff(regular) if len(regular) > 1 else np.array([5])
    step = steps.min()
    if any(age % 1 for age in ages):
        return "midpoints"
    if step == 5 and all(age % 5 == 2 for age in ages[:-1]):
        return "midpoints"
    if step == 1:
        if ages[-1] <= _LAST_GROUP and _may_be_numbered_groups(part, numbers):
            raise InputError(
                f"{part.place()}: it is ambiguous whether {ages[0]:g} to {ages[-1]:g} are ages "
                "or the numbers of age groups.",
                Question("age_labels", part.source, values=("groups", "years"), advice=_GROUPS),
            )
        return "years"
    if part.records.cases and any(age % 5 for age in regular):
        return "years"
    may_have_gaps = part.options.absent is not None or part.records.cases
    share_needed = 0.5 if may_have_gaps else 1
    is_even = (steps == step).mean() >= share_needed and not (steps % step).any()
    starts_oddly = step in (5, 10) and regular[0] % 5 != 0
    if is_even and not starts_oddly:
        return "even starts"
    if may_have_gaps and step < 5:
        return "years"
    raise InputError(
        f"{part.place()}: it is ambiguous whether the ages {listing(numbers, 4)} are single "
        "years with gaps, or the first ages or midpoints of groups.",
        Question("age_labels", part.source, values=_KINDS, advice=_ADVICE),
    )


def can_be(kind: str, ages: list[float], are_cases: bool) -> bool:
    """Whether numbers can be of a kind that was named for several files at once."""
    if len(ages) < 3:
        return True
    steps = np.diff(ages)
    are_whole = not any(age % 1 for age in ages)
    if kind == "groups":
        return are_whole and ages[0] >= 1 and ages[-1] <= _LAST_GROUP
    if kind == "midpoints":
        return not (ages[0] == 0 and steps.max() > 1) and not (are_cases and steps.min() == 1)
    if kind == "starts":
        return are_whole and not (are_cases and steps.min() == 1)
    return are_whole and (are_cases or any(age % 5 for age in ages if age != 1))


def _numbered_groups(numbers: list[int], where: str) -> list[Band]:
    if not 0 < numbers[0] <= numbers[-1] <= _LAST_GROUP:
        raise InputError(f"{where}: age groups are numbered from 1, for 0-4, to {_LAST_GROUP}.")
    bands = [Band(5 * k - 5, 5 * k - 1) for k in numbers]
    if numbers[-1] >= 18:
        bands[-1] = Band(bands[-1].first, None)
    return bands


def bands_of_numbers(kind: str, ages: list[float], open_from: int | None, where: str) -> list[Band]:
    """Return a band for each number. `open_from` starts an open band that follows them."""
    if kind == "midpoints":
        return around_midpoints(ages)
    if any(age % 1 for age in ages):
        raise InputError(f"{where}: ages that are not whole can only be midpoints.")
    firsts = list(map(int, ages))
    if open_from is not None:
        firsts.append(open_from)
    if kind == "groups":
        return _numbered_groups(firsts, where)[: len(ages)]
    if kind == "years" or len(firsts) < 2:
        return [Band(age, age) for age in firsts[: len(ages)]]
    steps = [later - earlier for earlier, later in pairwise(firsts)]
    if kind == "starts":
        lengths = [*steps, steps[-1]]
    else:  # a longer step is a gap
        width = min(steps[2:], default=5) if firsts[:3] == [0, 1, 5] else min(steps)
        lengths = [min(step, width) for step in [*steps, width]]
    bands = [Band(age, age + length - 1) for age, length in zip(firsts, lengths, strict=True)]
    return bands[: len(ages)]
