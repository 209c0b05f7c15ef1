"""The NCI APC Web Tool's text layout: a few `name: value` lines, then count and population pairs.

Its workbook names every column, and is read as a wide table.
"""

import re

import pandas as pd

from oncotrend.errors import InputError
from oncotrend.tables.labels import folded
from oncotrend.tables.reading.cells.numbers import looks_numeric
from oncotrend.tables.reading.formats.files import File
from oncotrend.tables.reading.records import Records
from oncotrend.tables.spans import is_total


def _settings(file: File) -> dict[str, tuple[int, str]]:
    """Return the start year, start age and interval, each as its row's position and its text."""
    lines = [folded(" ".join(row)) for row in file.sheet.rows[:20]]
    matches = [re.match(r"(start year|start age|interval)[^:]*:\s*(\S*)", line) for line in lines]
    return {match[1]: (at, match[2]) for at, match in enumerate(matches) if match}


def recognises(file: File) -> bool:
    return len(_settings(file)) == 3


def read(file: File) -> Records:
    sheet, settings = file.sheet.whole(), _settings(file)
    for name, (at, value) in settings.items():
        if not re.fullmatch(r"\d{1,4}", value) or (name == "interval" and not int(value)):
            raise InputError(f"{sheet.source}, row {sheet.numbers[at]}: the {name} is {value!r}.")
    year, age, step = (int(settings[name][1]) for name in ("start year", "start age", "interval"))
    start = max(at for at, _ in settings.values()) + 1
    rows = [
        (n, row)
        for n, row in zip(sheet.numbers[start:], sheet.rows[start:], strict=True)
        if any(map(looks_numeric, row)) and not is_total(row[0])
    ]
    used = [
        i
        for i in range(max((len(row) for _, row in rows), default=0))
        if any(row[i:] and row[i] for _, row in rows)
    ]
    records = []
    for age_number, (number, row) in enumerate(rows):
        if len(used) % 2 or len(row) <= used[-1]:
            raise InputError(
                f"{sheet.source}, row {number}: each period needs a count and a population."
            )
        for period_number, (count, people) in enumerate(zip(used[::2], used[1::2], strict=True)):
            spans = (
                f"{first}-{first + step - 1}"
                for first in (age + age_number * step, year + period_number * step)
            )
            records.append((number, *spans, row[count], row[people]))
    titles = (" ".join(row) for row in sheet.rows[:start])
    columns = ["age", "period", "deaths", "population"]
    cells = pd.DataFrame(records, columns=["row", *columns]).set_index("row").astype("str")
    return Records(
        sheet.source,
        "the NCI APC tool's layout",
        cells,
        {c: [c] for c in columns},
        list(sheet.notes),
        title=next((t[6:].strip() for t in titles if t.lower().startswith("title:")), ""),
    )
