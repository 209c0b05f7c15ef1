"""CDC WONDER's exports, whose footer says what was asked for."""

import re
from dataclasses import replace

from oncotrend.tables.bands import Band
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.cells.names import sex_of
from oncotrend.tables.reading.formats.files import File
from oncotrend.tables.reading.layouts.recognition import read_records
from oncotrend.tables.reading.notes import NoteOnCounts
from oncotrend.tables.reading.records import Records

_UNUSED = re.compile(r"Notes|(Crude|Age.Adjusted) Rate.*|% of .*")


def recognises(file: File) -> bool:
    return "notes" in file.headings and any(
        h == "crude rate" or h == "year code" or h.endswith("groups code") for h in file.headings
    )


def read(file: File) -> Records:
    records = read_records(file.sheet, file.options)
    cells = records.cells
    notes = list(records.notes)
    query = dict(re.findall(r"(?m)^([^:\n]+): (.*)$", records.footer))
    causes = [value for name, value in query.items() if re.search("ICD|Sites", name)]
    implied = {"cause": causes[0]} if causes else {}
    if "Notes" in cells and (totals := cells["Notes"] == "Total").any() and not totals.all():
        notes.append(f"Totals in {file.name} were left out, from row {totals.idxmax()} on.")
        cells = cells[~totals]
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
        implied=implied,
        # Deaths are withheld below 10, and the cancer registries' counts below 16.
        suppressed=Band(0, 15 if "Count" in cells else 9),
    )
