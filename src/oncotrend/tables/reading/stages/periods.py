"""Turns the labels of years into periods, and keeps those that are needed."""

import datetime
import re

import numpy as np

from oncotrend.tables.bands import Band
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.account import OTHER_YEARS
from oncotrend.tables.reading.cells.numbers import EXACT
from oncotrend.tables.reading.stages.label_bands import around_midpoints, as_bands
from oncotrend.tables.reading.stages.part import Part
from oncotrend.tables.spans import (
    Label,
    are_reference_days,
    calendar_day,
    is_provisional,
    parse_period,
)


def _midpoints(part: Part, labels: list[str]) -> dict[str, Band]:
    """Return each label's period if all are like 1992.5, and otherwise nothing."""
    texts = [label.removesuffix(EXACT).replace(",", ".") for label in labels]
    if not all(re.fullmatch(r"(1[89]|2[012])\d\d\.50*", text) for text in texts):
        return {}
    points = sorted(set(map(float, texts)))
    if part.meaning == "population" and not part.options.period_width:
        bands = {point: Band(int(point), int(point)) for point in points}  # mid-year
    else:
        bands = dict(zip(points, around_midpoints(points), strict=True))
    part.notes.append(
        f"The years in {part.source} were taken as midpoints: {points[0]} is {bands[points[0]]}."
    )
    return {label: bands[float(text)] for label, text in zip(labels, texts, strict=True)}


def _reference_days(part: Part) -> dict[str, Band]:
    """Return each label's year if all are dates. A population keeps the day nearest to 1 July."""
    labels = part.labels["period"].levels
    if not are_reference_days(labels):
        return {}
    days = {label: day for label in labels if (day := calendar_day(label))}
    if part.meaning == "population":
        by_distance = sorted(days, key=lambda x: -abs(days[x][1] + days[x][2] / 31 - 7))
        nearest = set({days[label][0]: label for label in by_distance}.values())
        first = next(label for label in labels if label in nearest)
        note = f"In {part.source}, a day's population (such as {first}) was taken as its year's."
        if len(nearest) < len(labels):
            note += " Of several days in a year, the nearest to 1 July was used."
        part.notes.append(note)
        part.drop(~part.labels["period"].among(nearest), OTHER_YEARS)
    width = part.options.period_width if part.meaning == "deaths" else None
    return {label: Band(year, year + (width or 1) - 1) for label, (year, _, _) in days.items()}


def read_periods(part: Part, span: Band | None) -> None:
    """Turn the labels of periods into bands. For a population, `span` is the deaths' years."""
    years_of_days = _reference_days(part)
    texts = part.labels["period"]
    earliest = span.first - 5 if span else datetime.date.today().year - 99

    def parse(text: str) -> Label | None:
        return parse_period(text, earliest)

    if provisional := list(filter(is_provisional, texts.levels)):
        part.notes.append(
            f"{part.source} has provisional years, which may still rise: {listing(provisional)}. "
            "--years leaves them out."
        )
    width = part.options.period_width
    if span and width:
        years = {label.band.first for label in map(parse, texts.levels) if label and label.bare}
        if np.diff(sorted(years)).min(initial=width) < width:
            width = None  # a yearly population, for deaths by period
    known = years_of_days or _midpoints(part, texts.levels)
    periods = as_bands(texts, part.row_numbers, parse, "period", part.source, width, known)
    part.labels["period"] = periods
    if span:  # earlier populations are not needed, so their faults do not matter
        given = periods.only(~np.isnan(part.numbers["population"])).levels
        start = max((band.first for band in given if band.first <= span.first), default=0)
        part.drop(periods.each(lambda band: band.first < start), OTHER_YEARS)
