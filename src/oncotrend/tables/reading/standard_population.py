"""A user's own standard population: a column of ages, and one of weights."""

from itertools import pairwise, zip_longest
from pathlib import Path

import pandas as pd

from oncotrend.errors import InputError
from oncotrend.tables.bands import Band
from oncotrend.tables.reading.cells.names import role_of
from oncotrend.tables.reading.cells.numbers import find_decimal, looks_numeric, parse_numbers
from oncotrend.tables.reading.formats.files import read_sheet
from oncotrend.tables.reading.options import Options
from oncotrend.tables.spans import is_total, parse_age, whole_number


def _columns(path: Path) -> tuple[pd.Series, pd.Series]:
    """Return the ages and the weights as text, indexed by row."""
    sheet = read_sheet(path, Options())
    columns = zip_longest(*sheet.rows, fillvalue="")
    cells = pd.DataFrame(columns, columns=sheet.numbers).T.astype("str")
    cells = cells.loc[:, (cells != "").any()]
    numeric = cells.map(looks_numeric).any(axis=1).to_numpy()
    headings = cells.iloc[: numeric.argmax()].tail(1)
    roles = {role_of(text): c for c in headings for text in headings[c]}
    cells = cells.iloc[numeric.argmax() : len(cells) - numeric[::-1].argmax()]
    ages = cells.pop(roles.get("age_from", roles.get("age", cells.columns[0])))
    ages = ages.map(whole_number)
    if "age_to" in roles:
        last = cells.pop(roles["age_to"]).map(whole_number)
        ages = (ages + "-" + last).where(last.map(looks_numeric), ages + "+")
    if cells.shape[1] != 1 or not numeric.any():
        raise InputError(f"{path}: a standard needs a column of ages and one column of weights.")
    kept = ~ages.map(lambda text: is_total(text.rstrip("+")))
    return ages[kept], cells.iloc[:, 0][kept]


def read_weights(path: Path) -> dict[Band, float]:
    """Return each age group's weight. An age that is one number lasts until the next starts."""
    ages, texts = _columns(path)
    weights = parse_numbers(texts, find_decimal([texts], str(path)), str(path), "the weight")
    labels = {}
    for row, text in ages.items():
        if not (label := parse_age(text)):
            raise InputError(f"{path}, row {row}: {text[:40]!r} is not an age group.")
        if pd.isna(weights[row]):
            raise InputError(f"{path}, row {row}: the weight is missing.")
        labels[row] = label
    rows = sorted(labels, key=lambda row: labels[row].band.first)
    ends = [*(labels[row].band.first - 1 for row in rows[1:]), None]
    bands = {
        row: Band(labels[row].band.first, end) if labels[row].bare else labels[row].band
        for row, end in zip(rows, ends, strict=True)
    }
    for (_, before), (row, band) in pairwise(bands.items()):
        if band.first != before.stop or band.first == before.first:
            raise InputError(f"{path}, row {row}: the ages {band} do not follow on from {before}.")
    if not weights.sum() > 0:
        raise InputError(f"{path}: every weight is zero.")
    return {band: float(weights[row]) for row, band in bands.items()}
