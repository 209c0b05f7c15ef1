"""Finds what a selection's counts are of: the place, the site, and whether they are new cases."""

import re
from collections.abc import Iterator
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


def _words(text: str) -> str:
    return re.sub(r"[_\W]+", " ", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)))


def _clues(part: Part, strata: dict[str, list[str]]) -> Iterator[str]:
    """The most telling first. Many a column called "cases" holds deaths, so that comes late."""
    records = part.file.records
    yield " ".join(strata.get("measure", []))
    plain = [c for c in part.cells if part.file.role(c) is None]
    yield " ".join(part.cells[c].iloc[0] for c in plain if part.cells[c].nunique() == 1)
    yield records.title
    yield " ".join(c for role in ("age", "period", "cause") for c in records.roles.get(role, []))
    if records.headings:
        yield " ".join(records.headings)
    elif records.layout == "a long table":
        yield part.column("deaths") or ""
    else:
        yield " ".join(c for c in records.roles.get("deaths", [])[:1] if c != "deaths")
    yield PurePath(part.source).stem


def _outcome(part: Part, strata: dict[str, list[str]]) -> str:
    for clue in map(_words, _clues(part, strata)):
        if len(found := [name for name, words in _WORDS.items() if words.search(clue)]) == 1:
            return found[0]
    return "cases" * part.file.records.cases


def _label(labels: list[str]) -> str:
    return listing(labels, 3)[:_LONGEST] if labels and not is_total(labels[0]) else ""


def subject_of(part: Part, strata: dict[str, list[str]]) -> Subject:
    places, sexes = strata.get("area", [])[:1], set(strata.get("sex", []))
    for column in part.file.records.roles.get("area", []):  # the country that holds the areas
        if not places and (part.found["area"] != WHOLE).any() and part.cells[column].nunique() == 1:
            places = [part.cells[column].iloc[0]]
    heading = part.file.records.title.partition("\n")[0].strip()
    sex = "both" if {"female", "male"} <= sexes else _label(sorted(sexes))
    return Subject(
        _label(places),
        _label(strata.get("cause", [])),
        sex or sex_named_in(PurePath(part.source).stem) or "",
        _outcome(part, strata),
        heading if len(heading.split()) > 2 and len(heading) <= _LONGEST else "",
    )
