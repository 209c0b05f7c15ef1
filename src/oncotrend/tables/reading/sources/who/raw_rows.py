"""Reads the raw files of the WHO Mortality Database, zipped or not.

Only national rows are kept. Ages are regrouped from whichever age format each row uses.
"""

import csv
import gzip
import io
import zipfile
import zlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import pairwise
from pathlib import Path
from typing import TextIO

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.bands import Band, span_text

MAX_BYTES = 1024**3  # unpacked
SEXES = {"male": "1", "female": "2", "unspecified": "9"}
_COLUMN_AGES = [0, 1, 2, 3, 4, *range(5, 100, 5)]  # first age of columns 2 to 25
UNKNOWN_AGE = 26


def _format(infants: Sequence[int], step: int, open_at: int) -> list[Band]:
    starts = [*infants, *range(5, open_at + 1, step)]
    return [Band(a, b - 1) for a, b in pairwise(starts)] + [Band(open_at, None)]


_SINGLY, _MERGED = (0, 1, 2, 3, 4), (0, 1)
AGE_FORMATS = {
    0: _format(_SINGLY, 5, 95),
    1: _format(_SINGLY, 5, 85),
    2: _format(_MERGED, 5, 85),
    3: _format(_SINGLY, 5, 75),
    4: _format(_MERGED, 5, 75),
    5: _format(_MERGED, 5, 70),
    6: _format(_MERGED, 5, 65),
    7: _format(_MERGED, 10, 75),
    8: _format(_MERGED, 10, 65),
    9: [Band(0, None)],  # no ages: only the total
}


@contextmanager
def _open(path: Path) -> Iterator[TextIO]:
    try:
        with ExitStack() as stack:
            if zipfile.is_zipfile(path):
                archive = stack.enter_context(zipfile.ZipFile(path))
                names = [n for n in archive.namelist() if not n.startswith("__") and n[-1] != "/"]
                if len(names) != 1:
                    raise InputError(
                        f"{path}: expected one table inside, found {len(names)} files."
                    )
                size = archive.getinfo(names[0]).file_size
                raw = stack.enter_context(archive.open(names[0]))
            else:
                size = path.stat().st_size
                raw = stack.enter_context(path.open("rb"))
                if raw.read(2) == b"\x1f\x8b":  # gzip ends with the unpacked size
                    raw.seek(-4, io.SEEK_END)
                    size = max(size, int.from_bytes(raw.read(4), "little"))
                    raw = stack.enter_context(gzip.open(path))  # type: ignore[arg-type]
                raw.seek(0)
            if size > MAX_BYTES:
                raise InputError(f"{path}: over the limit of {MAX_BYTES // 1024**2} MB.")
            wide = raw.read(2) in (b"\xff\xfe", b"\xfe\xff")
            raw.seek(0)
            yield io.TextIOWrapper(raw, "utf-16" if wide else "utf-8-sig", "replace", newline="")
    except (OSError, zipfile.BadZipFile, zlib.error, EOFError, csv.Error) as error:
        raise InputError(f"{path}: cannot be read ({error}).") from error


def _header(stream: TextIO) -> tuple[list[str], str]:
    line = stream.readline(10_000)
    separator = max(",;\t", key=line.count)
    headings = next(csv.reader([line], delimiter=separator), [])
    return [heading.strip().lower() for heading in headings], separator


def is_who_file(path: Path) -> bool:
    """Whether the file has the header of WHO's deaths or population."""
    try:
        with _open(path) as stream:
            return {"country", "admin1", "subdiv", "frmat"} <= set(_header(stream)[0])
    except InputError:
        return False


def _national_fields(
    path: Path, wanted: list[str], countries: Collection[int] | None
) -> Iterator[list[str | int]]:
    codes = None if countries is None else set(map(str, countries))
    with _open(path) as stream:
        header, separator = _header(stream)
        if absent := [n for n in ("admin1", "subdiv", *wanted) if n not in header]:
            raise InputError(f"{path}, row 1: not WHO's layout; it has no column {absent[0]}.")
        country, admin, subdivision = map(header.index, ("country", "admin1", "subdiv"))
        picks = [header.index(name) for name in wanted]
        for row, line in enumerate(stream, start=2):
            # Most rows belong to other countries, and are passed over without being parsed.
            code = line.split(separator, country + 1)[: country + 1][-1].strip(' "\r\n')
            if code and (codes is None or code in codes):
                fields = [field.strip() for field in next(csv.reader([line], delimiter=separator))]
                if len(fields) <= max(picks):
                    raise InputError(f"{path}, row {row}: the row is cut short.")
                if not (fields[admin] or fields[subdivision]):
                    yield [str(path), row, *(fields[i] for i in picks)]


def national_rows(
    paths: Iterable[Path], countries: Collection[int] | None, prefix: str
) -> pd.DataFrame:
    """Return the national rows of these countries, or of all. `prefix` is "deaths" or "pop".

    Columns: `file`, `row`, `country`, `year`, `sex`, `format`, `list`, `cause` and 1 to 26.
    """
    labels = ["country", "year", "sex", "frmat"]
    if prefix == "deaths":
        labels += ["list", "cause"]
    wanted = [*labels, *(f"{prefix}{i}" for i in range(1, UNKNOWN_AGE + 1))]
    kept = [fields for path in paths for fields in _national_fields(path, wanted, countries)]
    columns = [*("format" if n == "frmat" else n for n in labels), *range(1, UNKNOWN_AGE + 1)]
    rows = pd.DataFrame(kept, columns=["file", "row", *columns])
    for name in ("country", "year", "format", *range(1, UNKNOWN_AGE + 1)):
        numbers = pd.to_numeric(rows[name], errors="coerce")
        valid = numbers.isin(AGE_FORMATS) if name == "format" else numbers.between(0, 1e12)
        is_label = isinstance(name, str)
        if not is_label:
            valid |= rows[name] == ""
        if not valid.all():
            first = rows[~valid].iloc[0]
            heading = name if is_label else f"{prefix}{name}"
            raise InputError(f"{first['file']}, row {first['row']}: {heading} is {first[name]!r}.")
        rows[name] = numbers.astype(int if is_label else float)
    return rows


def of_sex(rows: pd.DataFrame, sex: str) -> pd.DataFrame:
    """Return the rows of `female`, `male` or `both` (which includes unspecified sex)."""
    if sex not in ("female", "male", "both"):
        raise InputError(f"Sex is female, male or both, not {sex!r}.")
    return rows if sex == "both" else rows[rows["sex"] == SEXES[sex]]


def common_ages(formats: Iterable[int]) -> list[Band]:
    """Return the finest age groups that all these formats can give."""
    starts = sorted(set.intersection(*({b.first for b in AGE_FORMATS[f]} for f in set(formats))))
    ends: list[int | None] = [start - 1 for start in starts[1:]]
    return list(map(Band, starts, [*ends, None]))


def by_age(rows: pd.DataFrame, ages: Sequence[Band]) -> Array:
    """Return the rows' numbers in these age groups, (rows, ages)."""
    result = np.empty((len(rows), len(ages)))
    for code, positions in rows.groupby("format").indices.items():
        bands, part = AGE_FORMATS[code], rows.iloc[positions]
        edges = {band.first for band in bands} | {np.inf}
        for age in ages:
            if not {age.first, age.stop} <= edges:
                first = part.iloc[0]
                raise InputError(
                    f"{first['file']}, row {first['row']}: {first['year']} has age format "
                    f"{code:02}, which cannot give ages {age}. Choose wider ages or other years."
                )
        columns = [1] if code == 9 else [_COLUMN_AGES.index(band.first) + 2 for band in bands]
        inside = np.array([[age.holds(band) for age in ages] for band in bands])
        result[positions] = part[columns].fillna(0).to_numpy() @ inside
    return result


def in_years(rows: pd.DataFrame, years: Sequence[int], source: str, what: str) -> pd.DataFrame:
    """Return the rows of these years, all of which must be there."""
    if rows.empty:
        raise InputError(f"{source}: no national {what}.")
    if absent := set(years) - set(rows["year"]):
        present = span_text(rows["year"])
        raise InputError(f"{source}: no {what} in {span_text(absent)}; there are {present}.")
    return rows[rows["year"].isin(years)]


def refuse_repeats(rows: pd.DataFrame, keys: list[str]) -> None:
    if (repeated := rows.duplicated(keys)).any():
        first = rows[repeated].iloc[0]
        described = ", ".join(f"{key} {first[key]}" for key in keys)
        raise InputError(f"{first['file']}, row {first['row']}: a second row for {described}.")


def yearly_population(rows: pd.DataFrame, ages: Sequence[Band]) -> pd.DataFrame:
    """Return one country's rows as years × ages, summed over their sexes."""
    refuse_repeats(rows, ["year", "sex"])
    return pd.DataFrame(by_age(rows, ages), rows["year"]).groupby(level=0).sum()


def read_population(
    path: Path, country: int, sex: str, ages: Sequence[Band], years: Sequence[int]
) -> Array:
    """Return the mid-year population, (ages, years)."""
    rows = of_sex(national_rows([path], [country], "pop"), sex)
    rows = in_years(rows, years, str(path), f"{sex} population for country {country}")
    return yearly_population(rows, ages).loc[list(years)].to_numpy().T
