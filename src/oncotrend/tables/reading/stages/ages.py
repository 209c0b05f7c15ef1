"""Turns the labels of ages into bands, after leaving out unknown ages and gathering infants."""

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.bands import Band
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.account import INFANTS, UNKNOWN_AGE
from oncotrend.tables.reading.notes import NoteOnCounts
from oncotrend.tables.reading.stages.age_numbers import (
    Numbers,
    age_numbers,
    bands_of_numbers,
    can_be,
    guess_kind,
    is_code_for_unknown,
)
from oncotrend.tables.reading.stages.label_bands import as_bands
from oncotrend.tables.reading.stages.part import Part
from oncotrend.tables.spans import infant_days, is_unknown, parse_age


def _note_unknown(part: Part, unknown: Array) -> None:
    if "deaths" not in part.numbers:
        if people := np.nansum(part.numbers["population"][unknown]):
            part.notes.append(f"Left out for unknown age: a population of {people:,.0f}.")
        return
    deaths = part.numbers["deaths"][unknown]
    start = "Left out for unknown age"
    codes = [label for label in part.labels["age"].only(unknown).levels if label[-1:].isdigit()]
    if codes:
        start += f" (coded {listing(codes)})"
    if "" in part.labels["age"].only(unknown).levels:
        start += " (an empty cell)"
    end = "."
    if withheld := np.isnan(deaths).sum():
        end = f", and {withheld:,} counts that are withheld."
    part.notes.append(NoteOnCounts(f"{start}: {np.nansum(deaths):,.0f} ", end))


def _empty_is_unknown(part: Part) -> bool:
    """Whether the rows without an age hold too little to be totals or a lost age group."""
    numbers = part.numbers[part.meaning]
    return bool(np.nansum(numbers[part.labels["age"].among([""])]) <= 0.05 * np.nansum(numbers))


def _drop_unknown(part: Part) -> None:
    ages = part.labels["age"]
    numbers = age_numbers(label for label in ages.levels if not is_unknown(label))
    codes = [label for label in numbers if is_code_for_unknown(part, label, numbers)]
    if "" in ages.levels and _empty_is_unknown(part):
        codes.append("")
    unknown = ages.each(lambda label: is_unknown(label) or label in codes)
    if unknown.any():
        _note_unknown(part, unknown)
    if unknown.all():
        raise InputError(f"{part.source}: no row has a known age.")
    part.of_unknown_age = part.positions[unknown]
    part.drop(unknown, UNKNOWN_AGE)


def _pieces_of_first_year(days: dict[str, tuple[int, int]]) -> list[str]:
    """Return labels whose days make up the first year of life; none if they do not."""
    pieces = []
    reached = 0
    for label in sorted(days, key=lambda label: (days[label][0], -days[label][1])):
        first, stop = days[label]
        if first == reached:
            pieces.append(label)
            reached = stop
    return pieces if reached == 365 else []


def _gather_infants(part: Part) -> None:
    """Make ages in days and months pieces of the first year, unless the file has that too."""
    labels = part.labels["age"].levels
    days = {}
    for label in labels:
        if not parse_age(label) and (first_and_stop := infant_days(label)):
            days[label] = first_and_stop
    if not days:
        return
    has_first_year = any(age and age.band == Band(0, 0) for age in map(parse_age, labels))
    pieces = [] if has_first_year else _pieces_of_first_year(days)
    if unused := [label for label in days if label not in pieces]:
        part.notes.append(f"Left out of {part.source}, as parts of age 0: {listing(unused)}.")
        part.drop(part.labels["age"].among(unused), INFANTS)
        if part.cells.empty:
            raise InputError(f"{part.source}: no age is given in years.")
    if pieces:
        part.notes.append(f"{listing(pieces)} in {part.source} were summed into age 0.")
        ages = part.labels["age"]
        numbered = {label: k for k, label in enumerate(pieces, start=1)}
        part.numbers["piece"] = ages.each(lambda label: numbered.get(label, 0), int)
        part.labels["age"] = ages.relabelled(lambda label: "<1" if label in pieces else label)


def _bands_of_bare_labels(part: Part, numbers: Numbers) -> dict[str, Band]:
    """Return the bands of the labels that are one number, if all the others are open bands."""
    others = [parse_age(label) for label in part.labels["age"].levels if label not in numbers]
    open_starts = [age.band.first for age in others if age and age.band.last is None]
    ages = sorted(set(numbers.values()))
    kind = part.options.age_labels
    if (
        kind
        and "age_labels" in part.options.optional
        and not can_be(kind, ages, part.records.cases)
    ):
        if ages:
            part.notes.append(f"--age-labels {kind} does not fit the ages of {part.source}.")
        kind = None
    kind = kind or part.records.age_labels
    if not ages or len(open_starts) < len(others) or (len(ages) == 1 and not kind):
        return {}
    kind = kind or guess_kind(part, numbers)
    open_from = next((first for first in reversed(open_starts) if first > ages[-1]), None)
    bands = dict(zip(ages, bands_of_numbers(kind, ages, open_from, part.place()), strict=True))
    if kind != "years":
        what = {"midpoints": "midpoints", "groups": "the numbers"}.get(kind, "the first ages")
        part.notes.append(
            f"The ages in {part.source} were taken as {what} of groups, so that "
            f"{ages[-1]:g} is {bands[ages[-1]]}. --age-labels overrides that."
        )
    return {label: bands[number] for label, number in numbers.items()}


def read_ages(part: Part) -> bool:
    """Turn the labels of ages into bands. Return whether the last was a bare number."""
    _drop_unknown(part)
    _gather_infants(part)
    texts = part.labels["age"]
    numbers = age_numbers(texts.levels)
    known = _bands_of_bare_labels(part, numbers)
    bands = as_bands(texts, part.row_numbers, parse_age, "age", part.source, known=known)
    part.labels["age"] = bands
    oldest = max(bands.levels, key=lambda band: band.first)
    bare = {known.get(label, Band(int(n), int(n))) for label, n in numbers.items()}
    return oldest in bare and oldest.last is not None
