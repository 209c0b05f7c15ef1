"""CDC WONDER's exports, whose footer says what was asked for."""

import re
from dataclasses import replace

import pandas as pd

from oncotrend.tables.bands import Band
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.account import TOTALS
from oncotrend.tables.reading.cells.names import sex_of
from oncotrend.tables.reading.formats.files import File
from oncotrend.tables.reading.layouts.recognition import read_records
from oncotrend.tables.reading.notes import NoteOnCounts
from oncotrend.tables.reading.records import VALUES, Records

_UNUSED = re.compile(r"Notes|(Crude|Age.Adjusted) Rate.*|% of .*")


def recognises(file: File) -> bool:
    return "notes" in file.headings and any(
        h == "crude rate" or h == "year code" or h.endswith("groups code") for h in file.headings
    )


def _with_usable_totals(records: Records, totals: pd.Series) -> pd.DataFrame:
    """Return the cells with only the totals over ages alone, which the table is checked against."""
    cells = records.cells
    ages = records.roles.get("age", [])
    numbers = [column for role in VALUES for column in records.roles.get(role, [])]
    others = [c for c in cells if c not in (*ages, *numbers) and not _UNUSED.fullmatch(c)]
    over_ages = totals & (cells[others] != "").all(axis=1) & bool(ages)
    cells = cells.assign(**{age: cells[age].mask(over_ages, "Total") for age in ages})
    return cells[~totals | over_ages]


def read(file: File) -> Records:
    records = read_records(file.sheet, file.options)
    cells = records.cells
    notes = list(records.notes)
    query = dict(re.findall(r"(?m)^([^:\n]+): (.*)$", records.footer))
    causes = [value for name, value in query.items() if re.search("ICD|Sites", name)]
    implied = {"cause": causes[0]} if causes else {}
    set_aside = {}
    if "Notes" in cells and (totals := cells["Notes"] == "Total").any() and not totals.all():
        notes.append(f"Totals in {file.name} were left out, from row {totals.idxmax()} on.")
        cells = _with_usable_totals(records, totals)
        set_aside = {TOTALS: len(records.cells) - len(cells)}
    if sex := query.get("Sex", query.get("Gender", "both" if query else "")):
        implied["sex"] = sex_of(sex) or "both"
    for year in records.roles.get("period", []):
        if (partial := cells[year].str.contains("partial")).any():
            notes.append(
                NoteOnCounts(
                    f"{listing(cells[year][partial].unique())} was left out: its ",
                    " are those of part of a year.",
                )
            )
            cells = cells[~partial]
            set_aside["of part of a year"] = int(partial.sum())
    if query.get("Show Suppressed", "").lower() == "false":
        notes.append(
            NoteOnCounts(
                "This export hides suppressed rows, so a cell without a row can hold up to 9 ",
                ". Export it again with Show Suppressed Values and Show Zero Values ticked.",
            )
        )
    named = set(file.options.columns.values())
    return replace(
        records,
        layout="a CDC WONDER export",
        cells=cells.drop(columns=[c for c in cells if _UNUSED.fullmatch(c) and c not in named]),
        roles={role: c for role, c in records.roles.items() if role != "rate"},
        notes=notes,
        footer="",
        set_aside=set_aside,
        implied=implied,
        # Deaths are withheld below 10, and the cancer registries' counts below 16.
        suppressed=Band(0, 15 if "Count" in cells else 9),
    )
