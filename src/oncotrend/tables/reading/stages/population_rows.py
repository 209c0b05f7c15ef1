"""Chooses the rows of a population file that belong to the deaths, and refuses another's."""

import re
from pathlib import Path

from oncotrend.errors import InputError
from oncotrend.tables import icd
from oncotrend.tables.labels import WHOLE, folded, listing
from oncotrend.tables.reading.cells.names import role_of, sex_named_in, value_key
from oncotrend.tables.reading.grid import Grid, Selection
from oncotrend.tables.reading.notes import NoteOnCounts
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.selection import Selector

_OF_ONE_SEX = {
    "female": (r"cervi[cx]|uter[iou]|ovar|endometr|vulva|vagin|gebarmutter", "C51-C58"),
    "male": (r"prostat|testi[sc]|peni[ls]", "C60-C63"),
}
_SEXES = ("female", "male", "both")


def _sex(deaths: Grid) -> str | None:
    sexes = set(deaths.strata.get("sex", []))
    known = sexes.intersection(_SEXES)
    return "both" if len(known) > 1 else next(iter(known), None)


def _sex_of_cause(deaths: Grid) -> str | None:
    causes = deaths.strata.get("cause", [])
    for sex, (words, codes) in _OF_ONE_SEX.items():
        own = icd.parse_codes(codes)
        if causes and all(
            re.search(words, folded(cause)) or icd.within(icd.codes_in(cause), own)
            for cause in causes
        ):
            return sex
    return None


def _sexes_in(file: Selector, deaths: Grid, notes: list[str]) -> list[str] | None:
    """The population's labels for the sex of the deaths, if it has them."""
    own, sex = deaths.strata.get("sex", []), _sex(deaths)
    if own and all(file.match("sex", label) for label in own):
        return own
    if sex and file.match("sex", sex):
        return [sex]
    if sex == "both" and file.match("sex", "female") and file.match("sex", "male"):
        notes.append(
            NoteOnCounts("The ", f" are of both sexes, so the two in {file.source} were added.")
        )
        return ["female", "male"]
    return None


def for_population(
    file: Selector, deaths: Grid, select: Selection, options: Options, notes: list[str]
) -> Selection:
    """What to select in a population file, given what was selected among the deaths."""
    chosen = {}
    for name, values in select.items():
        column, role = name.rstrip("!"), role_of(name.rstrip("!"))
        if not file.columns(column) or role in ("measure", "metric"):
            continue
        if name != column:  # the code of an unknown age is a true age here
            values = [v for v in values if not (role == "age" and v.isdecimal())]
            chosen[name] = [value for value in values if file.match(column, value)]
        elif role not in ("cause", "age", "period") or all(file.match(name, v) for v in values):
            chosen[name] = list(values)

    def set_for(name: str, values: list[str]) -> None:
        for other in [n for n in chosen if set(file.columns(n)) & set(file.columns(name))]:
            del chosen[other]
        chosen[name] = values

    told = {role_of(name.rstrip("!")) for name in options.population_select}
    if file.columns("sex") and "sex" not in told and deaths.strata.get("sex"):
        if sexes := _sexes_in(file, deaths, notes):
            set_for("sex", sexes)
        elif "sex" not in map(role_of, chosen):
            chosen["sex"] = deaths.strata["sex"]
    if file.columns("area") and "area" not in told:
        labels = deaths.strata.get("area") or deaths.strata.get("country", [])
        if there := [label for label in labels if file.match("area", label)]:
            set_for("area", there[:1])
    for name, values in options.population_select.items():
        if file.columns(name.rstrip("!")):
            set_for(name, values)
    return chosen


def _short(label: str) -> str:
    """`united states` for the United States of America, and `iran` for Iran (Islamic Republic)."""
    return re.split(r" of |,| \(", folded(label).removeprefix("the "))[0]


def _kind(label: str) -> tuple[bool, int]:
    """Only labels of one kind can be compared: names, or codes of one length."""
    return label.isdigit(), min(len(label), 4) * (not label.isdigit())


def _check_area(deaths: Grid, people: Grid, options: Options, notes: list[str]) -> None:
    ours, theirs = (g.strata.get("area") or g.strata.get("country", []) for g in (deaths, people))
    told = "area" in map(role_of, options.population_select)
    if not (ours and theirs) or set(map(value_key, ours)) & set(map(value_key, theirs)):
        return
    pairs = [(a, b) for a in ours for b in theirs if _kind(a) == _kind(b)]
    alike = any(_short(a) == folded(b) or _short(b) == folded(a) for a, b in pairs)
    if pairs and not (alike or told):
        raise InputError(
            f"{people.place()}: the population is that of {pairs[0][1]}, and the deaths in "
            f"{deaths.source} are of {pairs[0][0]}. If those are the same, add "
            f"--population-select 'area={pairs[0][1]}'."
        )
    notes.append(
        NoteOnCounts(f"The population of {theirs[0]} was used for the ", f" of {ours[0]}.")
    )


def _check_sex(deaths: Grid, people: Grid, options: Options, notes: list[str]) -> None:
    ours, theirs = _sex(deaths) or _sex_of_cause(deaths), _sex(people)
    if not people.strata.get("sex") and ours != "both":
        theirs = sex_named_in(Path(people.source).stem)
    told = "sex" in options.accept or "sex" in map(role_of, options.population_select)
    if ours and theirs and ours != theirs and not told and (theirs != "both" or _sex(deaths)):
        raise InputError(
            f"{people.place()}: the population's sex is {theirs}, and that of the deaths in "
            f"{deaths.source} is {ours}. If the two belong together, add --accept sex."
        )
    if theirs and theirs != ours:
        notes.append(
            NoteOnCounts(f"The population's sex is {theirs}; the ", f"' is {ours or 'not stated'}.")
        )
    elif _sex(deaths) in ("female", "male") and not people.strata.get("sex"):
        notes.append(f"{people.source} names no sex, and was taken as the {ours} population.")


def check_match(deaths: Grid, people: list[Grid], options: Options, notes: list[str]) -> None:
    for grid in people:
        _check_area(deaths, grid, options, notes)
        _check_sex(deaths, grid, options, notes)
        if deaths.areas == [WHOLE] != grid.areas:
            raise InputError(
                f"{grid.source} has several areas ({listing(grid.areas, 4)}) and {deaths.source} "
                "has one. Choose it with --select area=NAME, or --population-select area=NAME."
            )
    sexes = [_sex(grid) for grid in people or [deaths]]
    if (sex := _sex_of_cause(deaths)) and "both" in sexes:
        notes.append(
            f"The cause, {listing(deaths.strata['cause'], 3)}, is of one sex, and the population "
            f"is of both. The rates are about half of those in the {sex} population."
        )
