"""Reads a table of individuals and a table of their populations' totals."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from oncotrend.errors import InputError
from oncotrend.tables.labels import area_key, folded, listing
from oncotrend.tables.reading.cells.names import heading_key, role_of
from oncotrend.tables.reading.cells.numbers import find_decimal, looks_numeric, parse_numbers
from oncotrend.tables.reading.formats.files import read_sheet
from oncotrend.tables.reading.formats.sheet import Sheet, Source
from oncotrend.tables.reading.layouts.data_rows import body
from oncotrend.tables.reading.opening import options_of
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.recipe import FileRecipe
from oncotrend.tables.reading.records import Records
from oncotrend.tables.reading.selection import Selector
from oncotrend.tables.spans import is_total
from oncotrend.tables.survey import Survey

MAX_COVARIATES = 100
_NAMES = {
    "group": r"(population|pop|town|city|group|grupo|groupe|groep|cluster)( (id|code|name))?",
    "outcome": r"outcome|died|dead|y|case|event|status|muerte|fallecido|decede|overleden",
    "size": r"n|size|people|at risk|total",
    "weight": r"((survey|sampling|sample|design|person|final|p) ?)?(weights?|wt|wgt)"
    r"|peso|poids|gewicht",
    "person": r"(person |subject |individual )?id|individual|person|column \d+",
}
_ANSWERS = {"0": "no|false|non|nee|alive", "1": "yes|true|si|oui|ja|dead|died"}


def _header_position(sheet: Sheet) -> int:
    """Return the position of the row above the first row of data."""
    for position, row in enumerate(sheet.rows[1:]):
        if len(row) - row.count("") > 1 and any(map(looks_numeric, row)):
            return position
    return 0


class _Table:
    def __init__(self, source: Source, options: Options, name: str) -> None:
        meaning = "deaths" if name == "individuals" else "population"
        options, entry = options_of(source, meaning, options)
        if entry != FileRecipe(options=entry.options):
            raise InputError(f"The table of {name} takes a recipe's options, and not a layout.")
        sheet = read_sheet(source, options, f"the DataFrame of {name}")
        self.source = sheet.source
        self.options = options
        self.notes = sheet.notes
        self.file = Selector(
            Records(sheet.source, "", body(sheet, _header_position(sheet)), {}), options
        )
        self.cells = self.file.rows(options.select)

    def _candidates(self, role: str, pattern: str, usual_role: str, free: list[str]) -> list[str]:
        named = [h for h in free if folded(h) == folded(self.options.columns.get(role, ""))]
        return (
            named
            or [h for h in free if role_of(h) == usual_role]
            or [h for h in free if re.fullmatch(pattern, heading_key(h))]
        )

    def optional_column(self, role: str, usual_role: str, taken: Sequence[str]) -> str | None:
        """Return the heading as `column` does, or None if none is named and none has the role."""
        free = [heading for heading in self.cells if heading not in taken]
        named = self.options.columns.get(role)
        if named and folded(named) not in map(folded, free):
            raise InputError(
                f"{self.source}: no column {named!r} is free to be the {role}; there are "
                f"{listing(free)}."
            )
        if not self._candidates(role, _NAMES[role], usual_role, free):
            return None
        return self.column(role, _NAMES[role], usual_role, taken)

    def column(self, role: str, pattern: str, usual_role: str, taken: Sequence[str] = ()) -> str:
        """Return the heading that --column names, or else the one with this role or pattern."""
        free = [heading for heading in self.cells if heading not in taken]
        candidates = self._candidates(role, pattern, usual_role, free)
        if len(candidates) != 1:
            raise InputError(
                f"{self.source}: cannot tell which column is the {role}, among "
                f"{listing(candidates or free)}. "
                f"Name it with --column {role}=NAME."
            )
        return candidates[0]

    def numbers(self, columns: Sequence[str], signed: bool = False) -> list[pd.Series]:
        decimal = self.options.decimal or find_decimal(
            (self.cells[c] for c in columns), self.source
        )
        parsed = [parse_numbers(self.cells[c], decimal, self.source, c, signed) for c in columns]
        for column, values in zip(columns, parsed, strict=True):
            if values.isna().any():
                raise InputError(
                    f"{self.source}, row {values.isna().idxmax()}: {column} is missing."
                )
        return parsed

    def covariates(self, columns: Sequence[str]) -> pd.DataFrame:
        """Return numbers as they are, and text as an indicator for each level but the first."""
        numeric = [c for c in columns if self.cells[c].map(looks_numeric).mean() > 0.5]
        values = dict(zip(numeric, self.numbers(numeric, signed=True), strict=True))
        for column in (c for c in columns if c not in numeric):
            labels = self.cells[column]
            if (labels == "").any():
                raise InputError(
                    f"{self.source}, row {(labels == '').idxmax()}: {column} is missing."
                )
            first, *levels = sorted(labels.unique())
            if len(levels) > 20:
                raise InputError(
                    f"{self.source}: {column} has {len(levels) + 1} levels. Name the covariates "
                    "with -p covariates A,B."
                )
            values |= {
                f"{column}: {level} against {first}": (labels == level).astype(float)
                for level in levels
            }
        return pd.DataFrame(values, self.cells.index)


def _population_rows(people: _Table, group: str, totals: _Table, key: str) -> pd.Series:
    """Return the row of each individual's population in the table of totals."""
    keys = totals.cells[key].map(area_key)
    if keys.duplicated().any():
        row = keys.duplicated().idxmax()
        raise InputError(
            f"{totals.source}, row {row}: a duplicate of population {totals.cells[key][row]}."
        )
    rows = people.cells[group].map(area_key).map(dict(zip(keys, keys.index, strict=True)))
    if rows.isna().any():
        row = rows.isna().idxmax()
        raise InputError(
            f"{people.source}, row {row}: population {people.cells[group][row]!r} is not in "
            f"{totals.source}."
        )
    return rows


def _as_digits(texts: pd.Series) -> pd.Series:
    digits = {f"^({words})$": digit for digit, words in _ANSWERS.items()}
    return texts.map(area_key).replace(digits, regex=True)


def _check_none_is_the_outcome(people: _Table, columns: Sequence[str], risk: float) -> None:
    """Refuse to take a column for a covariate if it is yes or no, and about as rare as a death."""
    for column in columns:
        answers = _as_digits(people.cells[column])
        if answers.isin(list(_ANSWERS)).all() and (answers == "1").mean() < 3 * risk:
            raise InputError(
                f"{people.source}: cannot tell whether {column} is the outcome. If so, say "
                f"--column outcome={column}. If the survey has no outcomes, name the covariates "
                "with -p covariates A,B."
            )


def _weights(people: _Table, column: str) -> pd.Series:
    (weights,) = people.numbers([column], signed=True)
    if (weights <= 0).any():
        row = (weights <= 0).idxmax()
        raise InputError(
            f"{people.source}, row {row}: {column} is {weights[row]:g}, but a survey weight must "
            "be positive."
        )
    return weights


def _outcomes(people: _Table, column: str | None) -> pd.Series:
    """Return each individual's outcome as "0" or "1", or NaN if there is no such column."""
    if column is None:
        return pd.Series(np.nan, people.cells.index)
    texts = people.cells[column]
    outcomes = _as_digits(texts)
    wrong = ~outcomes.isin(list(_ANSWERS))
    if wrong.any():
        row = wrong.idxmax()
        raise InputError(f"{people.source}, row {row}: {column} is {texts[row]!r}, not 0 or 1.")
    return outcomes


def _covariate_names(
    people: _Table, totals: _Table, used: Sequence[str | None], asked: Sequence[str] | None
) -> list[str]:
    """Return the covariates that were asked for, or else the individuals' unused columns."""
    selected = [c for name in people.options.select for c in people.file.columns(name.rstrip("!"))]
    unused = [
        heading
        for heading in people.cells
        if heading not in (*used, *selected)
        and not re.fullmatch(_NAMES["person"], heading_key(heading))
    ]
    names = list(asked or unused)
    if unknown := [name for name in names if name not in people.cells and name not in totals.cells]:
        raise InputError(
            f"{people.source}: no covariate {listing(unknown)}; there are {listing(unused)}."
        )
    return names


def read_survey(
    individuals: Source, totals: Source, options: Options, covariates: Sequence[str] | None = None
) -> tuple[Survey, list[str]]:
    """Return the survey and notes.

    `covariates` names columns of either table. By default they are the individuals' other columns.
    The individuals may have survey weights, and may lack an outcome.
    """
    people = _Table(individuals, options, "individuals")
    populations = _Table(totals, options, "totals")
    group = people.column("area", _NAMES["group"], "area")
    outcome = people.optional_column("outcome", "deaths", [group, *(covariates or ())])
    weight = people.optional_column("weight", "weight", [group, *(covariates or ())])
    same = [heading for heading in populations.cells if heading_key(heading) == heading_key(group)]
    key = same[0] if same else populations.column("area", _NAMES["group"], "area")
    populations.cells = populations.cells[~populations.cells[key].map(is_total)]
    deaths_column = populations.column("deaths", "o", "deaths", [key])
    size_column = populations.column("population", _NAMES["size"], "population", [key])
    deaths, size = populations.numbers([deaths_column, size_column])
    population_rows = _population_rows(people, group, populations, key)
    outcomes = _outcomes(people, outcome)

    names = _covariate_names(people, populations, [group, outcome, weight], covariates)
    if outcome is None and not covariates:
        _check_none_is_the_outcome(people, names, deaths.sum() / max(size.sum(), 1))
    of_populations = populations.covariates([name for name in names if name not in people.cells])
    of_individuals = people.covariates([name for name in names if name in people.cells])
    values = of_individuals.join(of_populations.loc[population_rows].set_axis(people.cells.index))
    sample = population_rows.value_counts().sort_index()
    if not 0 < values.shape[1] <= min(MAX_COVARIATES, len(sample) - 2):
        raise InputError(
            f"{people.source}: {values.shape[1]} covariates and {len(sample)} populations. There "
            f"must be 1 to {MAX_COVARIATES} covariates, and two more populations than that."
        )

    notes = [*people.notes, *populations.notes]
    notes.append(f"The covariates are {listing(values.columns, MAX_COVARIATES)}.")
    if outcome is None:
        notes.append(
            "No column of the individuals was taken for an outcome. If one is, name it with "
            "--column outcome=NAME."
        )
    if weight is not None:
        notes.append(
            f"The column {weight} was taken for survey weights. If it is a risk factor, name it "
            "among the covariates with -p covariates A,B."
        )
    labels = populations.cells[key]
    if len(unsampled := labels.drop(sample.index)):
        notes.append(f"Populations without a sample were left out: {listing(unsampled)}.")
    order = np.argsort(population_rows.to_numpy(), kind="stable")
    survey = Survey(
        populations=list(labels[sample.index]),
        covariates=list(values.columns),
        z=values.to_numpy(float)[order].T,
        outcome=outcomes.to_numpy(float)[order],
        sample=sample.to_numpy(),
        deaths=deaths[sample.index].to_numpy(),
        size=size[sample.index].to_numpy(),
        origins=[f"{populations.source}, row {row}: " for row in sample.index],
        weights=None if weight is None else _weights(people, weight).to_numpy(float)[order],
    )
    return survey, notes
