"""Tells what the labels of ages are: years, first ages, midpoints, codes or infants' days."""

import math
import re
from itertools import pairwise

import numpy as np
import pandas as pd

from oncotrend.errors import InputError
from oncotrend.tables.bands import Band
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.cells.numbers import EXACT
from oncotrend.tables.reading.notes import NoteOnCounts
from oncotrend.tables.reading.records import each, relabelled
from oncotrend.tables.reading.stages.label_bands import around_midpoints, read_bands
from oncotrend.tables.reading.stages.part import Part
from oncotrend.tables.spans import infant_days, is_unknown, parse_age

_LAST_GROUP = 22  # the highest number that a five-year group is given
_SAY = "Say what they are with --age-labels years, starts, midpoints or groups."


def _number(label: str) -> float | None:
    if re.fullmatch(r"\d{1,3}[.,]50*", text := label.removesuffix(EXACT)):
        return float(text.replace(",", "."))
    return age.band.first if (age := parse_age(label)) and age.bare else None


def _by_age(part: Part, name: str, numbers: dict[str, float]) -> pd.Series:
    ages = each(part.found["age"], lambda label: numbers.get(label, np.nan), float)
    return part.found[name].groupby(ages).sum()


def _is_code(part: Part, label: str, numbers: dict[str, float]) -> bool:
    """Whether 98 or 99 stands for an unknown age. If it only may, that is an error."""
    others = sorted(set(numbers.values()) - {98, 99})
    bands = [age.band for age in map(parse_age, part.found["age"].unique()) if age and not age.bare]
    if any(band.first < 99 < band.stop or band.stop - band.first == 5 for band in bands):
        return True
    grouped = (
        len(others) > 2 and min(np.diff(others[2:] if others[2] == 5 else others), default=5) > 1
    )
    if (grouped and numbers[label] - 5 not in others) or (others and others[-1] <= _LAST_GROUP):
        return True
    if numbers[label] == 98 or "deaths" not in part.found or part.file.options.age_labels:
        return False
    deaths = _by_age(part, "deaths", numbers)
    if "population" in part.found and not _by_age(part, "population", numbers)[99]:
        return bool(deaths[99])
    usual = deaths.reindex([96, 97, 98], fill_value=0).mean()
    if others and deaths[99] > 3 * usual + 3 * math.sqrt(usual) + 3:
        raise InputError(
            f"{part.place((part.found['age'] == label).to_numpy())}: age 99 has "
            f"{deaths[99]:,.0f} deaths, against {usual:,.0f} at each age from 96 to 98. If 99 is "
            "the code for an unknown age, drop it with --select 'age!=99'. If it is an age, add "
            "--age-labels years."
        )
    return False


def _drop_unknown(part: Part, numbers: dict[str, float]) -> None:
    codes = [
        x for x, number in numbers.items() if number in (98, 99) and _is_code(part, x, numbers)
    ]
    unknown = each(part.found["age"], lambda label: is_unknown(label) or label in codes, bool)
    if unknown.any() and "deaths" in part.found:
        deaths = part.found["deaths"][unknown]
        withheld = int(deaths.isna().sum())
        hidden = f", and {withheld:,} counts that are withheld" * bool(withheld)
        labels = [x for x in part.found["age"][unknown].unique() if x[-1:].isdigit()]
        coded = f" (coded {listing(labels)})" * bool(labels)
        part.notes.append(
            NoteOnCounts(f"Left out for unknown age{coded}: {deaths.sum():,.0f} ", f"{hidden}.")
        )
    elif unknown.any() and (people := part.found["population"][unknown].sum()):
        part.notes.append(f"Left out for unknown age: a population of {people:,.0f}.")
    if unknown.all():
        raise InputError(f"{part.source}: no row has a known age.")
    part.drop(unknown)


def _gather_infants(part: Part) -> None:
    """Ages in days and months become pieces of the first year, unless the file has that too."""
    labels = part.found["age"].unique().tolist()
    days = {x: found for x in labels if not parse_age(x) and (found := infant_days(x))}
    if not days:
        return
    pieces: list[str] = []
    reached = 0
    for label, (first, stop) in sorted(days.items(), key=lambda item: (item[1][0], -item[1][1])):
        if first == reached:
            pieces, reached = [*pieces, label], stop
    whole = any((age := parse_age(x)) and age.band == Band(0, 0) for x in labels)
    pieces = pieces if reached == 365 and not whole else []
    if unused := [label for label in days if label not in pieces]:
        part.notes.append(f"Left out of {part.source}, as parts of age 0: {listing(unused)}.")
        part.drop(part.found["age"].isin(unused).to_numpy())
        if part.found.empty:
            raise InputError(f"{part.source}: no age is given in years.")
    if pieces:
        part.notes.append(f"{listing(pieces)} in {part.source} were summed into age 0.")
        numbered = {label: k for k, label in enumerate(pieces, start=1)}
        part.found["piece"] = each(part.found["age"], lambda label: numbered.get(label, 0), int)
        part.found["age"] = relabelled(part.found["age"], lambda x: "<1" if x in pieces else x)


def _may_be_numbered(part: Part, numbers: dict[str, float]) -> bool:
    """Whether small consecutive ages behave like five-year groups."""
    ages = sorted(set(numbers.values()))
    if ages == list(range(1, len(ages) + 1)):
        return True
    if len(ages) < 4:
        return False
    if "population" in part.found:
        people = _by_age(part, "population", numbers)
        if people.iloc[-1] < 0.65 * people.median():
            return True
        if ages[-1] >= 16:
            return False
    if "deaths" not in part.found:
        return False
    deaths, third = _by_age(part, "deaths", numbers), len(ages) // 3
    rising = deaths.iloc[-third:].sum() > 4 * deaths.iloc[:third].sum() + 10
    return bool(rising) or (1 < ages[0] < 12 and ages[-1] in (17, 18))


def _guess(part: Part, numbers: dict[str, float], starts: list[float]) -> str:
    regular = starts[2:] if starts[:3] == [0, 1, 5] else starts
    steps = np.diff(regular) if len(regular) > 1 else np.array([5])
    if any(age % 1 for age in starts) or (
        steps.min() == 5 and all(a % 5 == 2 for a in starts[:-1])
    ):
        return "midpoints"
    if steps.min() == 1:
        if starts[-1] <= _LAST_GROUP and _may_be_numbered(part, numbers):
            raise InputError(
                f"{part.place()}: it is ambiguous whether {starts[0]:g} to {starts[-1]:g} are ages "
                "or the numbers of age groups. Add --age-labels groups if 1 is 0-4 and 18 is 85+, "
                "or --age-labels years."
            )
        return "years"
    sparse = part.file.options.absent is not None or part.file.records.cases
    even = (steps == steps.min()).mean() >= (0.5 if sparse else 1) and not (
        steps % steps.min()
    ).any()
    if part.file.records.cases and any(age % 5 for age in regular):
        return "years"
    if not even or (steps.min() in (5, 10) and regular[0] % 5):
        if sparse and steps.min() < 5:
            return "years"
        raise InputError(
            f"{part.place()}: it is ambiguous whether the ages {listing(numbers, 4)} are single "
            f"years with gaps, or the first ages or midpoints of groups. {_SAY}"
        )
    return "even starts"


def _bands(kind: str, starts: list[float], top_is_open: bool, where: str) -> list[Band]:
    """A band for each number. If an open band follows them, its first age ends `starts`."""
    if kind == "midpoints":
        return around_midpoints(starts[: len(starts) - top_is_open])
    if any(age % 1 for age in starts):
        raise InputError(f"{where}: ages that are not whole can only be midpoints.")
    whole = list(map(int, starts))
    if kind == "years" or (len(whole) < 2 and kind != "groups"):
        return [Band(age, age) for age in whole]
    if kind == "groups":
        if not 0 < whole[0] <= whole[-1] <= _LAST_GROUP:
            raise InputError(f"{where}: age groups are numbered from 1, for 0-4, to {_LAST_GROUP}.")
        return [Band(5 * k - 5, None if k == whole[-1] >= 18 else 5 * k - 1) for k in whole]
    steps = [b - a for a, b in pairwise(whole)]
    width = min(steps[2:] or [5]) if whole[:3] == [0, 1, 5] else min(steps)
    steps = [*steps, steps[-1]] if kind == "starts" else [min(s, width) for s in [*steps, width]]
    return [Band(age, age + step - 1) for age, step in zip(whole, steps, strict=True)]


def read_ages(part: Part) -> bool:
    """Turn the labels of ages into bands. True if the last was a bare number."""
    numbers = {x: n for x in part.found["age"].unique() if (n := _number(x)) is not None}
    _drop_unknown(part, {x: n for x, n in numbers.items() if not is_unknown(x)})
    _gather_infants(part)
    labels = part.found["age"].unique().tolist()
    numbers = {label: numbers[label] for label in labels if label in numbers}
    others = [parse_age(label) for label in labels if label not in numbers]
    tops = [age.band.first for age in others if age and age.band.last is None]
    starts, known = sorted(set(numbers.values())), {}
    kind = part.file.options.age_labels or part.file.records.age_labels
    if starts and len(tops) == len(others) and (kind or len(starts) > 1):
        after = [top for top in tops if top > starts[-1]][-1:]
        kind = kind or _guess(part, numbers, starts)
        found = _bands(kind, [*starts, *after], bool(after), part.place())
        bands = dict(zip(starts, found, strict=False))
        known = {label: bands[number] for label, number in numbers.items()}
        if kind != "years":
            what = {"midpoints": "midpoints", "groups": "the numbers"}.get(kind, "the first ages")
            part.notes.append(
                f"The ages in {part.source} were taken as {what} of groups, so that "
                f"{starts[-1]:g} is {bands[starts[-1]]}. --age-labels overrides that."
            )
    part.found["age"] = read_bands(
        part.found["age"], parse_age, "age", part.source, known=known
    ).to_numpy()
    oldest = max(part.found["age"].unique(), key=lambda band: band.first)
    bare = {known.get(label, Band(int(n), int(n))) for label, n in numbers.items()}
    return oldest in bare and oldest.last is not None
