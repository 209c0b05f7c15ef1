"""Eurostat's two downloads: the bulk TSV with years across, and SDMX-CSV."""

import re

import pandas as pd

from oncotrend.errors import InputError
from oncotrend.tables.reading.formats.files import File
from oncotrend.tables.reading.formats.text import from_text
from oncotrend.tables.reading.layouts.data_rows import body
from oncotrend.tables.reading.records import Records, find_roles, melt, relabelled

BY_HEAD = True
_BULK = re.compile(r'"?\w+(,\w+)+\\(TIME_PERIOD|time)"?([\t,;])')
_FLAGS = {
    "b": "a break in the series",
    "p": "provisional",
    "e": "estimated",
    "d": "of another definition",
    "u": "unreliable",
}
_ABOUT = re.compile(r"DATAFLOW|LAST UPDATE|STRUCTURE.*|CONF_STATUS|freq", re.IGNORECASE)


def recognises(file: File) -> bool:
    first = file.head.partition("\n")[0]
    return bool(_BULK.match(first)) or ("TIME_PERIOD" in first and "OBS_VALUE" in first)


def _bulk(file: File, separator: str) -> pd.DataFrame:
    sheet = from_text(file.read(), file.name, file.options.encoding, separator)
    frame = body(sheet, 0)
    first, *years = frame.columns
    names = first.partition("\\")[0].split(",")
    if (wrong := frame[first].str.count(",") != len(names) - 1).any():
        raise InputError(f"{file.name}, row {wrong.idxmax()}: the first cell is not {first}.")
    labels = frame[first].str.split(",", expand=True).set_axis(names, axis=1).astype("str")
    cells = melt(labels.join(frame[years]), {"TIME_PERIOD": years}, OBS_VALUE=years)
    value = cells["OBS_VALUE"]  # a number or a colon, then letters
    return cells.assign(
        OBS_VALUE=value.str.replace(r" *[a-z@A-Z]+$", "", regex=True),
        flag=value.str.replace(r"^[^a-z]*", "", regex=True),
    )


def _sdmx(file: File) -> pd.DataFrame:
    frame = body(file.sheet, 0)
    if "STRUCTURE_NAME" in frame:  # each column of codes is followed by one of labels
        codes = list(frame.columns[frame.columns.get_loc("STRUCTURE_NAME") + 1 :])
        names = dict(zip(codes[1::2], (f"{code} name" for code in codes[::2]), strict=False))
        wanted = ("geo name", "icd10 name")
        frame = frame.rename(columns=names).drop(columns=set(names.values()).difference(wanted))
    for column in frame.columns.difference(["OBS_VALUE"]):  # or a cell holds both: "F:Females"
        frame[column] = relabelled(frame[column], lambda c: re.sub(r"^([\w-]+): ?\S.*", r"\1", c))
    return frame.rename(columns={"OBS_FLAG": "flag"})


def read(file: File) -> Records:
    bulk = _BULK.match(file.head)
    cells = _bulk(file, bulk[3]) if bulk else _sdmx(file)
    cells = cells[[column for column in cells if not _ABOUT.fullmatch(column)]]
    if "age" in cells:
        single = [int(age[1:]) for age in cells["age"].unique() if re.fullmatch(r"Y\d+", age)]
        top = f"Y_GE{max(single) + 1}" if single else "Y_OPEN"  # which follows the last single age
        cells["age"] = cells["age"].replace({"Y_OPEN": top, "Open-ended age class": top})
    return Records(
        file.name,
        "a Eurostat download",
        cells,
        find_roles(list(cells), file.options),
        nested=True,
        flags=_FLAGS,
    )
