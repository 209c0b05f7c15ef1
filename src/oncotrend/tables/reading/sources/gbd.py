"""IHME's Global Burden of Disease results, its populations, and its population forecast."""

from dataclasses import replace

from oncotrend.errors import InputError
from oncotrend.tables.reading.formats.files import File
from oncotrend.tables.reading.layouts.recognition import read_records
from oncotrend.tables.reading.records import Records


def recognises(file: File) -> bool:
    return "val" in file.headings and bool(
        {"location", "location_name", "location_id"} & file.headings
    )


def read(file: File) -> Records:
    records = read_records(file.sheet, file.options)
    for role in ("measure", "metric", "age"):
        if (columns := records.roles.get(role)) and all(c.endswith("_id") for c in columns):
            raise InputError(
                f"{file.name}, row 1: {columns[0]} has IHME's numbers and no names. Download the "
                "table again with names, or with both."
            )
    scenario = next((c for c in ("scenario_name", "scenario") if c in records.cells), None)
    named = set(file.options.columns.values())
    unused = {"upper", "lower"}
    if scenario == "scenario_name":
        unused.add("scenario")
    return replace(
        records,
        layout="an IHME export, without its uncertainty limits",
        cells=records.cells.drop(columns=list(unused - named), errors="ignore"),
        defaults={scenario: "Reference"} if scenario else {},
        nested=True,
        estimates=True,
        in_parts=True,
    )
