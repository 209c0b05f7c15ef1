"""The flat CSV of GENESIS, the German statistical offices' database, in its old and new form."""

import re

import pandas as pd

from oncotrend.errors import InputError
from oncotrend.tables.reading.formats.files import File
from oncotrend.tables.reading.layouts.data_rows import body
from oncotrend.tables.reading.records import Records, find_roles

# A variable's code, its name, and its value's code and label
_FORMS = {
    "time": "variable_code variable_label variable_attribute_code variable_attribute_label",
    "Zeit": "Merkmal_Code Merkmal_Label Auspraegung_Code Auspraegung_Label",
}
_ROLES = {
    "sex": "GES",
    "age": "ALT.*",
    "cause": "TODUR.*|ICD.*",
    "area": "DINSG|DLAND.*|REGBEZ|KREISE|GEMEIN",
}


def recognises(file: File) -> bool:
    return bool({"1_variable_attribute_label", "1_auspraegung_label"} & file.headings)


def read(file: File) -> Records:
    frame = body(file.sheet, 0)
    time = next((heading for heading in _FORMS if heading in frame), None)
    if time is None:
        raise InputError(f"{file.name}, row 1: a GENESIS flat file without its column of time.")
    columns = {"year": frame[time]}
    roles = {}
    k = 1  # the variables are numbered
    while set(parts := [f"{k}_{part}" for part in _FORMS[time].split()]) <= set(frame):
        code, name = frame[parts[:2]].iloc[0]
        columns[name] = frame[parts[3]]
        if role := next((r for r, codes in _ROLES.items() if re.fullmatch(codes, code)), None):
            roles[role] = [name]
        if role == "area" and code != "DINSG":
            columns[f"{name} code"] = frame[parts[2]]
            roles[role] = [name, f"{name} code"]
        k += 1
    named = {"value": "value", "value_unit": "unit", "value_variable_label": "measure"}
    columns |= {name: frame[heading] for heading, name in named.items() if heading in frame}
    for heading in frame:  # the old form's values: BEV002__Gestorbene__Anzahl
        if (match := re.fullmatch(r"\w+?__(.+)__(.+)", heading)) and match[2] != "q":
            unit = "in 1000" if match[2] == "1000" else match[2]
            columns[f"{match[1]} ({unit})"] = frame[heading]
            roles.setdefault("value", []).append(f"{match[1]} ({unit})")
    cells = pd.DataFrame(columns)
    taken = {column for chosen in roles.values() for column in chosen}
    roles |= find_roles([c for c in cells if c not in taken], file.options)
    for role, name in file.options.columns.items():
        if name in taken:
            roles[role] = [name]
    return Records(
        file.name, "a GENESIS flat file", cells, roles, list(file.sheet.notes), dash="zero"
    )
