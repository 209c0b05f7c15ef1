"""Finds what a selection's counts are of: the place, the site, and whether they are new cases."""

import re
from collections.abc import Iterator
from functools import lru_cache
from pathlib import PurePath

from oncotrend.tables.labels import WHOLE, folded, listing
from oncotrend.tables.reading.cells.names import sex_named_in
from oncotrend.tables.reading.stages.part import Part
from oncotrend.tables.spans import is_total
from oncotrend.tables.subject import Subject

_WORDS = {
    "cases": re.compile(
        r"\b(inciden\w*|inzidenz|cases|casos|cas|casi|gevallen|diagnos\w*|dx|registrations?"
        r"|(neu)?erkrankungen)\b|发病|罹患"
    ),
    "deaths": re.compile(
        r"\b(deaths?|mortal\w*|defunciones|muertes?|fallec\w+|deces\w*|morts|sterf\w+|overl\w+"
        r"|doden|gestorbene|sterbe\w+|todes\w+|obitos)\b|死亡"
    ),
}
_LONGEST = 120


@lru_cache(1024)
def _outcome_named_in(text: str) -> str | None:
    """Return "cases" or "deaths", if the text has words for just one of them."""
    words = re.sub(r"[_\W]+", " ", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))
    outcomes = [outcome for outcome, pattern in _WORDS.items() if pattern.search(words)]
    return outcomes[0] if len(outcomes) == 1 else None


def _clues(part: Part, strata: dict[str, list[str]]) -> Iterator[str]:
    """Yield texts that may say what is counted, the most reliable first.

    Many a column called "cases" holds deaths, so that heading comes late.
    """
    records = part.records
    yield " ".join(strata.get("measure", []))
    without_role = [part.texts(c) for c in part.file.column_names if part.file.role(c) is None]
    yield " ".join(texts[0] for texts in without_role if len(texts.levels) == 1)
    yield records.title
    yield " ".join(c for role in ("age", "period", "cause") for c in records.roles.get(role, []))
    if records.headings:
        yield " ".join(records.headings)
    elif records.layout == "a long table":
        yield part.column("deaths") or ""
    else:
        counts = records.roles.get("deaths") or records.roles.get("value", [])
        yield " ".join(column for column in counts[:1] if column != "deaths")
    name = PurePath(part.source)
    if name.suffix:  # messages call any DataFrame "deaths", which says nothing about it
        yield name.stem


def _outcome(part: Part, strata: dict[str, list[str]]) -> str:
    for clue in _clues(part, strata):
        if outcome := _outcome_named_in(clue):
            return outcome
    return "cases" if part.records.cases else ""


def _label(labels: list[str]) -> str:
    if not labels or is_total(labels[0]):
        return ""
    return listing(labels, 3)[:_LONGEST]


def _place(part: Part, strata: dict[str, list[str]]) -> str:
    if strata.get("area"):
        return _label(strata["area"][:1])
    if part.labels["area"].levels != [WHOLE]:
        for column in part.records.roles.get("area", []):  # the country that holds the areas
            if len(part.texts(column).levels) == 1:
                return _label(part.texts(column).levels)
    return ""


def _sex(part: Part, strata: dict[str, list[str]]) -> str:
    sexes = set(strata.get("sex", []))
    if {"female", "male"} <= sexes:
        return "both"
    return _label(sorted(sexes)) or sex_named_in(PurePath(part.source).stem) or ""


def subject_of(part: Part, strata: dict[str, list[str]]) -> Subject:
    """Return what the counts are of, from the file's labels, title, headings and name."""
    first_line = part.records.title.partition("\n")[0].strip()
    is_heading = len(first_line.split()) > 2 and len(first_line) <= _LONGEST
    return Subject(
        place=_place(part, strata),
        site=_label(strata.get("cause", [])),
        sex=_sex(part, strata),
        outcome=_outcome(part, strata),
        heading=first_line if is_heading else "",
    )
