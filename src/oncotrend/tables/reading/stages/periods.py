"""Turns the labels of years into periods, and keeps those that are needed."""

import datetime
import re

import numpy as np

from oncotrend.tables.bands import Band
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.cells.numbers import EXACT
from oncotrend.tables.reading.records import each
from oncotrend.tables.reading.stages.label_bands import around_midpoints, read_bands
from oncotrend.tables.reading.stages.part import Part
from oncotrend.tables.spans import is_provisional, parse_period


def _midpoints(part: Part, labels: list[str]) -> dict[str, Band]:
    texts = [label.removesuffix(EXACT).replace(",", ".") for label in labels]
    if not all(re.fullmatch(r"(1[89]|2[012])\d\d\.50*", text) for text in texts):
        return {}
    points = sorted(set(map(float, texts)))
    if part.meaning == "population" and not part.file.options.period_width:
        bands = {point: Band(int(point), int(point)) for point in points}  # mid-year
    else:
        bands = dict(zip(points, around_midpoints(points), strict=True))
    part.notes.append(
        f"The years in {part.source} were taken as midpoints: {points[0]} is {bands[points[0]]}."
    )
    return {label: bands[float(text)] for label, text in zip(labels, texts, strict=True)}


def read_periods(part: Part, span: Band | None) -> None:
    """For a population, `span` is the years of the deaths."""
    labels, width = part.found["period"].unique().tolist(), part.file.options.period_width
    earliest = span.first - 5 if span else datetime.date.today().year - 99
    if provisional := list(filter(is_provisional, labels)):
        part.notes.append(
            f"{part.source} has provisional years, which may still rise: {listing(provisional)}. "
            "--years leaves them out."
        )
    firsts = sorted({p.band.first for x in labels if (p := parse_period(x, earliest)) and p.bare})
    if span and width and np.diff(firsts).min(initial=width) < width:
        width = None  # a yearly population, for deaths by period
    periods = read_bands(
        part.found["period"],
        lambda label: parse_period(label, earliest),
        "period",
        part.source,
        width,
        _midpoints(part, labels),
    )
    part.found["period"] = periods.to_numpy()
    if span:  # earlier populations are not needed, so their faults do not matter
        given = periods[part.found["population"].notna().to_numpy()].unique()
        start = max((band.first for band in given if band.first <= span.first), default=0)
        part.drop(each(periods, lambda band: band.first < start, bool))
