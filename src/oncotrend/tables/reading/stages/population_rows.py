"""Chooses the rows of a population file that belong to the deaths, and refuses another's."""

import re
from pathlib import Path

from oncotrend.errors import InputError, Question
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
_SAME_PEOPLE = "If the two belong together, add --accept sex."
_WHICH_AREA = "Choose it with --population-select area=NAME."
_SEXES = ("female", "male", "both")


def _sex(deaths: Grid) -> str | None:
    sexes = set(deaths.strata.get("sex", []))
    known = sexes.intersection(_SEXES)
    return "both" if len(known) > 1 else next(iter(known), None)


def _sex_of_cause(deaths: Grid) -> str | None:
    causes = deaths.strata.get("cause", [])
    for sex, (words, codes) in _OF_ONE_SEX.items():
        codes_of_sex = icd.parse_codes(codes)
        if causes and all(
            re.search(words, folded(cause)) or icd.within(icd.codes_in(cause), codes_of_sex)
            for cause in causes
        ):
            return sex
    return None


def _sexes_in(file: Selector, deaths: Grid, notes: list[str]) -> list[str] | None:
    """Return the population's labels for the sex of the deaths, if it has them."""
    labels = deaths.strata.get("sex", [])
    sex = _sex(deaths)
    if labels and all(file.match("sex", label) for label in labels):
        return labels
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
    """Return what to select in a population file, given what was selected among the deaths."""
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

    selected_roles = {role_of(name.rstrip("!")) for name in options.population_select}
    if file.columns("sex") and "sex" not in selected_roles and deaths.strata.get("sex"):
        if sexes := _sexes_in(file, deaths, notes):
            set_for("sex", sexes)
        elif "sex" not in map(role_of, chosen):
            chosen["sex"] = deaths.strata["sex"]
    if file.columns("area") and "area" not in selected_roles:
        labels = deaths.strata.get("area") or deaths.strata.get("country", [])
        if matching := [label for label in labels if file.match("area", label)]:
            set_for("area", matching[:1])
    for name, values in options.population_select.items():
        if file.columns(name.rstrip("!")):
            set_for(name, values)
    return chosen


def _short(label: str) -> str:
    """Return a country's short name: `iran` for Iran (Islamic Republic of)."""
    return re.split(r" of |,| \(", folded(label).removeprefix("the "))[0]


def _kind(label: str) -> str:
    """Return the kind of an area's label. Only labels of one kind can be compared."""
    if label.isdigit():
        return "number"
    return "name" if len(label) > 3 else f"code of {len(label)} letters"


def _check_area(deaths: Grid, people: Grid, options: Options, notes: list[str]) -> None:
    of_deaths, of_people = (
        g.strata.get("area") or g.strata.get("country", []) for g in (deaths, people)
    )
    is_selected = "area" in map(role_of, options.population_select)
    if not (of_deaths and of_people) or set(map(value_key, of_deaths)) & set(
        map(value_key, of_people)
    ):
        return
    pairs = [(a, b) for a in of_deaths for b in of_people if _kind(a) == _kind(b)]
    alike = any(_short(a) == folded(b) or _short(b) == folded(a) for a, b in pairs)
    if pairs and not (alike or is_selected):
        raise InputError(
            f"{people.place()}: the population is that of {pairs[0][1]}, and the deaths in "
            f"{deaths.source} are of {pairs[0][0]}. If those are the same, add "
            f"--population-select 'area={pairs[0][1]}'."
        )
    notes.append(
        NoteOnCounts(f"The population of {of_people[0]} was used for the ", f" of {of_deaths[0]}.")
    )


def _check_sex(deaths: Grid, people: Grid, options: Options, notes: list[str]) -> None:
    of_deaths = _sex(deaths) or _sex_of_cause(deaths)
    of_people = _sex(people)
    if not people.strata.get("sex") and of_deaths != "both":
        of_people = sex_named_in(Path(people.source).stem)
    is_accepted = "sex" in options.accept or "sex" in map(role_of, options.population_select)
    differ = of_deaths and of_people and of_deaths != of_people
    if differ and not is_accepted and (of_people != "both" or _sex(deaths)):
        raise InputError(
            f"{people.place()}: the population's sex is {of_people}, and that of the deaths in "
            f"{deaths.source} is {of_deaths}.",
            Question("accept", people.source, values=("sex",), advice=_SAME_PEOPLE),
        )
    if of_people and of_people != of_deaths:
        notes.append(
            NoteOnCounts(
                f"The population's sex is {of_people}; the ", f"' is {of_deaths or 'not stated'}."
            )
        )
    elif _sex(deaths) in ("female", "male") and not people.strata.get("sex"):
        notes.append(f"{people.source} names no sex, and was taken as the {of_deaths} population.")


def check_match(deaths: Grid, people: list[Grid], options: Options, notes: list[str]) -> None:
    """Refuse a population of another area or sex than the deaths, and note what was assumed."""
    for grid in people:
        _check_area(deaths, grid, options, notes)
        _check_sex(deaths, grid, options, notes)
        if deaths.areas == [WHOLE] != grid.areas:
            raise InputError(
                f"{grid.source} has several areas ({listing(grid.areas, 4)}) and {deaths.source} "
                "has one.",
                Question(
                    "population_select", grid.source, "area", tuple(grid.areas), advice=_WHICH_AREA
                ),
            )
    sexes = [_sex(grid) for grid in people or [deaths]]
    if (sex := _sex_of_cause(deaths)) and "both" in sexes:
        notes.append(
            f"The cause, {listing(deaths.strata['cause'], 3)}, is of one sex, and the population "
            f"is of both. The rates are about half of those in the {sex} population."
        )
