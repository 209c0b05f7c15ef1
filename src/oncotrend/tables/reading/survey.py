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
from oncotrend.tables.reading.formats.sheet import Source
from oncotrend.tables.reading.layouts.data_rows import body
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.records import Records
from oncotrend.tables.reading.selection import Selector
from oncotrend.tables.spans import is_total
from oncotrend.tables.survey import Survey

MAX_COVARIATES = 100
_NAMES = {
    "group": r"(population|pop|town|city|group|grupo|groupe|groep|cluster)( (id|code|name))?",
    "outcome": r"outcome|died|dead|y|case|event|status|muerte|fallecido|decede|overleden",
    "size": r"n|size|people|at risk|total",
    "person": r"(person |subject |individual )?id|individual|person|column \d+",
}
_ANSWERS = {"0": "no|false|non|nee|alive", "1": "yes|true|si|oui|ja|dead|died"}


class _Table:
    def __init__(self, source: Source, options: Options, name: str) -> None:
        sheet = read_sheet(source, options, f"the DataFrame of {name}")
        numeric = next(
            (
                i
                for i, row in enumerate(sheet.rows)
                if i and sum(map(bool, row)) > 1 and any(map(looks_numeric, row))
            ),
            1,
        )
        self.source, self.options, self.notes = sheet.source, options, sheet.notes
        self.file = Selector(Records(sheet.source, "", body(sheet, numeric - 1), {}), options)
        self.cells = self.file.rows(options.select)

    def column(self, role: str, pattern: str, usual: str, taken: Sequence[str] = ()) -> str:
        free = [heading for heading in self.cells if heading not in taken]
        named = [h for h in free if folded(h) == folded(self.options.columns.get(role, ""))]
        found = (
            named
            or [h for h in free if role_of(h) == usual]
            or [h for h in free if re.fullmatch(pattern, heading_key(h))]
        )
        if len(found) != 1:
            raise InputError(
                f"{self.source}: cannot tell which column is the {role}, among "
                f"{listing(found or free)}. "
                f"Name it with --column {role}=NAME."
            )
        return found[0]

    def numbers(self, columns: Sequence[str], signed: bool = False) -> list[pd.Series]:
        decimal = self.options.decimal or find_decimal(
            (self.cells[c] for c in columns), self.source
        )
        found = [parse_numbers(self.cells[c], decimal, self.source, c, signed) for c in columns]
        for column, values in zip(columns, found, strict=True):
            if values.isna().any():
                raise InputError(
                    f"{self.source}, row {values.isna().idxmax()}: {column} is missing."
                )
        return found

    def covariates(self, columns: Sequence[str]) -> pd.DataFrame:
        """Numbers as they are, and text as an indicator for each level but the first."""
        numeric = [c for c in columns if self.cells[c].map(looks_numeric).mean() > 0.5]
        found = dict(zip(numeric, self.numbers(numeric, signed=True), strict=True))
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
            found |= {
                f"{column}: {level} against {first}": 1.0 * (labels == level) for level in levels
            }
        return pd.DataFrame(found, self.cells.index)


def read_survey(
    individuals: Source, totals: Source, options: Options, covariates: Sequence[str] | None = None
) -> tuple[Survey, list[str]]:
    """The covariates are the individuals' other columns, or any named ones of either table."""
    people, whole = _Table(individuals, options, "individuals"), _Table(totals, options, "totals")
    group = people.column("area", _NAMES["group"], "area")
    outcome = people.column("outcome", _NAMES["outcome"], "deaths", [group])
    same = [heading for heading in whole.cells if heading_key(heading) == heading_key(group)]
    key = same[0] if same else whole.column("area", _NAMES["group"], "area")
    whole.cells = whole.cells[~whole.cells[key].map(is_total)]
    counts = [
        whole.column("deaths", "o", "deaths", [key]),
        whole.column("population", _NAMES["size"], "population", [key]),
    ]
    deaths, size = whole.numbers(counts)
    keys = whole.cells[key].map(area_key)
    if keys.duplicated().any():
        row = keys.duplicated().idxmax()
        raise InputError(
            f"{whole.source}, row {row}: a duplicate of population {whole.cells[key][row]}."
        )
    home = people.cells[group].map(area_key).map(dict(zip(keys, keys.index, strict=True)))
    if home.isna().any():
        row = home.isna().idxmax()
        raise InputError(
            f"{people.source}, row {row}: population {people.cells[group][row]!r} is not in "
            f"{whole.source}."
        )
    answers = (
        people.cells[outcome]
        .map(area_key)
        .replace({f"^({v})$": k for k, v in _ANSWERS.items()}, regex=True)
    )
    if (wrong := ~answers.isin(list(_ANSWERS))).any():
        raise InputError(
            f"{people.source}, row {wrong.idxmax()}: {outcome} is "
            f"{people.cells[outcome][wrong.idxmax()]!r}, not 0 or 1."
        )
    selected = [
        column for name in options.select for column in people.file.columns(name.rstrip("!"))
    ]
    rest = [
        h
        for h in people.cells
        if h not in (group, outcome, *selected)
        and not re.fullmatch(_NAMES["person"], heading_key(h))
    ]
    wanted = list(covariates or rest)
    if unknown := [name for name in wanted if name not in people.cells and name not in whole.cells]:
        raise InputError(
            f"{people.source}: no covariate {listing(unknown)}; there are {listing(rest)}."
        )
    shared = (
        whole.covariates([name for name in wanted if name not in people.cells])
        .loc[home]
        .set_axis(home.index)
    )
    z = people.covariates([name for name in wanted if name in people.cells]).join(shared)
    order, sample = np.argsort(home.to_numpy(), kind="stable"), home.value_counts().sort_index()
    if not 0 < z.shape[1] <= min(MAX_COVARIATES, len(sample) - 2):
        raise InputError(
            f"{people.source}: {z.shape[1]} covariates and {len(sample)} populations. There must "
            "be 1 to "
            f"{MAX_COVARIATES} covariates, and two more populations than that."
        )
    notes = [
        *people.notes,
        *whole.notes,
        f"The covariates are {listing(z.columns, MAX_COVARIATES)}.",
    ]
    if len(unsampled := whole.cells[key].drop(sample.index)):
        notes.append(f"Populations without a sample were left out: {listing(unsampled)}.")
    used = sample.index
    survey = Survey(
        list(whole.cells[key][used]),
        list(z.columns),
        z.to_numpy(float)[order].T,
        answers.to_numpy(float)[order],
        sample.to_numpy(),
        deaths[used].to_numpy(),
        size[used].to_numpy(),
        [f"{whole.source}, row {row}: " for row in used],
    )
    return survey, notes
