"""IARC's Cancer Incidence in Five Continents, where sexes and age groups are numbered."""

from dataclasses import replace

from oncotrend.tables.labels import folded
from oncotrend.tables.reading.formats.files import File
from oncotrend.tables.reading.layouts.recognition import read_records
from oncotrend.tables.reading.records import Records, relabelled

_SEXES = {"1": "Male", "2": "Female"}


def recognises(file: File) -> bool:
    long = {"id_code", "sex", "cancer_code", "age", "py"} <= file.headings
    return long or ({"registry", "sex"} <= file.headings and bool({"n0_4", "p0_4"} & file.headings))


def read(file: File) -> Records:
    records = read_records(file.sheet, file.options)
    cells = records.cells
    sex = records.roles["sex"][0]
    registry = [column for column in cells if folded(column) == "id_code"]
    roles = records.roles | {"sex": ["sex name", sex]}
    if registry:
        roles["area"] = registry
        age = roles["age"][0]  # the 19th group is that of unknown age
        cells = cells.assign(**{age: cells[age].replace("19", "unknown")})
    return replace(
        records,
        layout="Cancer Incidence in Five Continents",
        cells=cells.assign(**{"sex name": relabelled(cells[sex], lambda s: _SEXES.get(s, s))}),
        roles=roles,
        age_labels="groups" if registry else None,
    )
