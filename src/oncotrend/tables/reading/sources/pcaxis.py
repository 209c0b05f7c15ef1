"""PC-Axis files, which the statistical offices of Spain and the Nordic countries give."""

import codecs
import math
import re
from typing import Any

import numpy as np
import pandas as pd

from oncotrend.errors import InputError
from oncotrend.tables.reading.formats.encoding import decode
from oncotrend.tables.reading.formats.files import File
from oncotrend.tables.reading.formats.sheet import check_size
from oncotrend.tables.reading.records import Records, find_roles

BY_HEAD = True


def recognises(file: File) -> bool:
    return bool(re.match(r'\s*(CHARSET|AXIS-VERSION|CODEPAGE|MATRIX|LANGUAGE) ?= ?"', file.head))


def _text(file: File) -> tuple[str, list[str]]:
    raw, encoding = file.read(), file.options.encoding
    if not encoding and (declared := re.search(r'CODEPAGE ?= ?"([\w-]+)"', file.head)):
        try:
            raw.decode()  # files are often saved as UTF-8 and keep their old declaration
        except UnicodeDecodeError:
            try:
                encoding = codecs.lookup(declared[1]).name
            except LookupError:
                encoding = None
    return decode(raw, encoding, file.name)


def _keywords(head: str, source: str) -> tuple[dict[str, Any], list[str], list[list[str]]]:
    # Not pyaxis.parse, which would print to standard output and set up the root logger
    from pyaxis.data_processing import get_dimensions
    from pyaxis.metadata_processing import metadata_extract, metadata_split_to_dict

    try:
        keywords = metadata_split_to_dict(metadata_extract(head + "DATA=")[0])
        names, labels = get_dimensions(keywords)
    except (KeyError, ValueError, IndexError) as error:
        raise InputError(f"{source}: its PC-Axis keywords cannot be read ({error}).") from None
    if not names or any(key.startswith("KEYS") for key in keywords):
        raise InputError(f"{source}: only a PC-Axis file with a full DATA section can be read.")
    return keywords, names, labels


def read(file: File) -> Records:
    text, notes = _text(file)
    if not (start := re.search(r"(?m)(?:^|(?<=;))\s*DATA ?=", text)):
        raise InputError(f"{file.name}: the PC-Axis file has no DATA. Is it cut short?")
    keywords, names, labels = _keywords(text[: start.start()], file.name)
    size = math.prod(map(len, labels))
    check_size(file.name, rows=size)
    lines = [re.findall(r'[^\s,;"]+', line) for line in text[start.end() :].split("\n")]
    values = [value for line in lines for value in line]
    if len(values) != size:
        raise InputError(
            f"{file.name}: {len(values):,} numbers follow DATA, and its variables call for "
            f"{size:,}. Is it cut short?"
        )
    rows = np.repeat(np.arange(len(lines)), list(map(len, lines)))
    cells = pd.MultiIndex.from_product(labels, names=names).to_frame(index=False).astype("str")
    cells = cells.assign(value=values).set_axis(rows + text.count("\n", 0, start.end()) + 1)
    roles = find_roles(list(cells), file.options)
    for name in names:
        if f"TIMEVAL({name})" in keywords:
            roles.setdefault("period", [name])
        if keywords.get("CONTVARIABLE") == [name]:
            roles.setdefault("measure", [name])
    units = [" ".join(v) for key, v in keywords.items() if re.fullmatch(r"UNITS(\(.*\))?", key)]
    title = list(keywords.get("CONTENTS", []))
    if len(set(units)) == 1:
        title += units
    return Records(
        file.name,
        "a PC-Axis file",
        cells,
        roles,
        notes,
        title=" ".join(title),
        decimal=".",
        dash="zero",
    )
