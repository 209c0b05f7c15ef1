"""The CSV files of the UN's World Population Prospects."""

from oncotrend.tables.labels import folded
from oncotrend.tables.reading.formats.files import File
from oncotrend.tables.reading.layouts.data_rows import body
from oncotrend.tables.reading.records import Records, melt

_SEXES = {"popmale": "Male", "popfemale": "Female", "poptotal": "Both"}
_ROLES = {
    "area": ["location", "iso3_code", "iso2_code", "locid"],
    "period": ["time"],
    "age": ["agegrp"],
}


def recognises(file: File) -> bool:
    return {"location", "time"} <= file.headings and bool(set(_SEXES) & file.headings)


def read(file: File) -> Records:
    sheet = file.sheet
    at = next(i for i, row in enumerate(sheet.rows) if set(_SEXES) & set(map(folded, row)))
    frame = body(sheet, at)
    heading = {folded(column): column for column in frame}
    roles = {role: [heading[c] for c in names if c in heading] for role, names in _ROLES.items()}
    roles = {role: columns for role, columns in roles.items() if columns}
    sexes = [column for column in _SEXES if column in heading]
    if (named := folded(file.options.columns.get("population", ""))) in sexes:
        sexes = [named]
    variant = [heading["variant"]] if "variant" in heading else []
    values = [heading[column] for column in sexes]
    kept = frame[[*(c for columns in roles.values() for c in columns), *variant, *values]]
    return Records(
        sheet.source,
        "UN World Population Prospects",
        melt(kept, {"sex": [_SEXES[column] for column in sexes]}, population=values),
        roles | {"sex": ["sex"], "population": ["population"]},
        list(sheet.notes),
        headings=tuple(frame),
        defaults=dict.fromkeys(variant, "Medium"),
        thousands=True,
        estimates=True,
    )
