"""A file's records: one row of text for each cell, with the role of each column."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.bands import Band
from oncotrend.tables.labels import folded
from oncotrend.tables.reading.cells import names
from oncotrend.tables.reading.factor import Factor
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.recipe import Layout
from oncotrend.tables.subject import Subject

VALUES = ("deaths", "population", "expected", "value")
_CODE_HEADING = re.compile(r"id|code|codigo|fips|geoid|name|nombre")


@dataclass(frozen=True)
class Records:
    """Text cells, indexed by their row in the file. `roles` lists each role's likely columns.

    The fields after `notes` hold what a source knows of its files, which their cells do not say.
    """

    source: str
    layout: str
    cells: pd.DataFrame
    roles: dict[str, list[str]]
    notes: list[str] = field(default_factory=list)
    title: str = ""  # the lines above the table
    footer: str = ""
    headings: tuple[str, ...] = ()  # the file's own, if the cells have others
    implied: dict[str, str] = field(default_factory=dict)  # a sex or cause that has no column
    defaults: dict[str, str] = field(default_factory=dict)  # selected, unless the user selects
    thousands: bool = False  # the population's unit
    decimal: str | None = None
    dash: str | None = None  # zero or missing
    suppressed: Band | None = None  # what a count marked as suppressed can be
    age_labels: str | None = None
    nested: bool = False  # age groups are offered at several levels
    estimates: bool = False  # counts need not be whole
    cases: bool = False  # a row is one case
    undated: bool = False  # it has no years, and its one period is a stand-in
    in_parts: bool = False  # a download may be cut into files anywhere
    flags: dict[str, str] = field(default_factory=dict)  # what each letter in `flag` stands for
    omits_zeros: bool = True  # a cause may have no row where it had no deaths
    layout_note: str = ""  # in place of the usual note that names the layout
    stated: Layout | None = None  # its layout, if a recipe can state that outright
    set_aside: dict[str, int] = field(default_factory=dict)  # numbers not in `cells`, by reason
    subject: Subject | None = None  # what is counted, if the source knows
    # For coded files: makes their `Selector`, from the records of each file and the options
    open_with: Callable[..., Any] | None = None

    @property
    def legend(self) -> list[str]:
        """The lines above and below the table."""
        return f"{self.title}\n{self.footer}".splitlines()


def each(column: pd.Series, function: Callable[[Any], Any], kind: Any = object) -> Array:
    """Return the function's value in every row, worked out once for each different label."""
    return Factor.of(column).each(function, kind)


def relabelled(column: pd.Series, function: Callable[[str], str]) -> pd.Series:
    """Return a column of text, with each label replaced by the function's value for it."""
    labels = Factor.of(column)
    texts = pd.array(list(map(function, labels.levels)), dtype="str")
    return pd.Series(texts.take(labels.codes), column.index)


def _named_roles(headings: Sequence[str], options: Options) -> dict[str, list[str]]:
    """Return the roles that the user gave to these headings with --column."""
    if unknown := sorted(set(options.columns) - set(names.ROLES) - {"year", names.NOT_COUNTS}):
        raise InputError(
            f"--column: no role {unknown[0]!r}; the roles are {', '.join(names.ROLES)}."
        )
    named = {}
    for role, wanted in options.columns.items():
        for heading in headings:
            if folded(heading) == folded(wanted):
                named["period" if role == "year" else role] = [heading]
    return named


def find_roles(headings: Sequence[str], options: Options) -> dict[str, list[str]]:
    """Return the headings that may have each role. Those that the user named override the rest."""
    named = _named_roles(headings, options)
    by_lower_case = {folded(heading): heading for heading in headings}
    has_lexis_letters = set(names.LEXIS_LETTERS) <= set(by_lower_case)
    roles: dict[str, list[str]] = {}
    for heading in headings:
        role = names.role_of(heading)
        if not role and has_lexis_letters:
            role = names.LEXIS_LETTERS.get(folded(heading))
        if role and [heading] not in named.values():
            roles.setdefault(role, []).append(heading)
    if set(VALUES).isdisjoint(roles | named) and "x" not in by_lower_case:
        for count, exposure, role in names.LETTER_PAIRS:
            if count in by_lower_case and exposure in by_lower_case:
                roles["deaths"] = [by_lower_case[count]]
                roles[role] = [by_lower_case[exposure]]
                break
    return roles | named


def role_in(roles: dict[str, list[str]], heading: str) -> str | None:
    """Return the role that a heading has, if any."""
    return next((role for role, headings in roles.items() if heading in headings), None)


def area_columns(records: Records) -> list[str]:
    """Return the columns that have the role of area, or else one with a heading such as ID."""
    coded = [c for c in records.cells if _CODE_HEADING.fullmatch(names.heading_key(c))]
    return records.roles.get("area") or coded[:1]


def melt(frame: pd.DataFrame, labels: dict[str, list[str]], **values: list[str]) -> pd.DataFrame:
    """Turn columns into rows. Each list has an entry for each of a row's new records.

    `labels` gives new columns their text, and `values` names the old columns that fill new ones.
    """
    records_per_row = len(next(iter(values.values())))
    old_row, entry = np.divmod(np.arange(len(frame) * records_per_row), records_per_row)
    added = {name: pd.array(texts, dtype="str").take(entry) for name, texts in labels.items()}
    for name, old_columns in values.items():
        stacked = pd.concat([frame[column] for column in old_columns]).array
        added[name] = stacked.take(entry * len(frame) + old_row)
    used = {column for old_columns in values.values() for column in old_columns}
    return frame.drop(columns=list(used)).iloc[old_row].assign(**added)
