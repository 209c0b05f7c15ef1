"""The Human Mortality Database."""

from dataclasses import replace

from oncotrend.tables.labels import listing
from oncotrend.tables.reading.formats.files import File
from oncotrend.tables.reading.layouts.recognition import read_records
from oncotrend.tables.reading.records import Records


def recognises(file: File) -> bool:
    header = ["Year", "Age", "Female", "Male", "Total"]
    return header in file.sheet.rows[:3]


def read(file: File) -> Records:
    records = read_records(file.sheet, file.options)
    cells = records.cells
    notes = list(records.notes)
    implied = {}
    if "protocol" in records.title.lower():
        implied["area"] = records.title.partition(",")[0]
    if "population size" in records.title.lower():
        notes.append(
            f"{file.name} counts people on 1 January, and that was taken as the year's "
            "population. The file of exposures is the better one."
        )
    # A change of territory gives 1 January twice: 1959- before it, and 1959+ after.
    if (before := cells["Year"].str.fullmatch(r"\d{4}-")).any():
        years = listing(cells["Year"][before].str[:4].unique())
        notes.append(f"The territory changed in {years}; the population after the change was used.")
    cells = cells[~before].assign(Year=lambda rows: rows["Year"].str.removesuffix("+"))
    return replace(records, cells=cells, notes=notes, implied=implied, estimates=True)
