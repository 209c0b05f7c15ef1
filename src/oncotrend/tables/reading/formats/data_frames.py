"""From a DataFrame, or a file that holds one (Parquet, Stata, SPSS, SAS, R), to a sheet."""

import datetime
import io
import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.errors import InputError, Question
from oncotrend.tables.labels import listing
from oncotrend.tables.reading.cells.numbers import EXACT
from oncotrend.tables.reading.cells.quantities import is_rate, scale_of
from oncotrend.tables.reading.formats.sheet import (
    EDGE_ROWS,
    LONG_ROWS,
    Sheet,
    check_size,
    flat_frame,
)

Load = Callable[[bytes, str], dict[str, pd.DataFrame]]


def _float_text(value: float | np.floating) -> str:
    text = str(value)
    if text == "nan":
        return ""
    if value.is_integer() or "e" in text:
        return text.removesuffix(".0")
    return text + EXACT


def cell_text(value: Any) -> str:
    """Return a value of any type as the text of a cell. A missing value is empty."""
    if isinstance(value, str):
        return value
    if isinstance(value, int):
        return str(value)
    if isinstance(value, float | np.floating):
        return _float_text(value)
    if np.ndim(value) == 0 and pd.isna(value):
        return ""
    if isinstance(value, datetime.date):
        return f"{value:%Y-%m-%d}"
    return str(value)


def _coded_texts(column: pd.Series) -> tuple[Array, list[str]]:
    """Return a code for each row, and the text that each code stands for."""
    try:
        codes, values = pd.factorize(column, use_na_sentinel=False)
    except (TypeError, NotImplementedError):  # cells that hold lists
        codes, values = np.arange(len(column)), column
    return codes, list(map(cell_text, values))


def from_frame(frame: pd.DataFrame, source: str) -> Sheet:
    """Return a DataFrame as a sheet, with its headings in row 1."""
    check_size(source, rows=len(frame), columns=frame.shape[1])
    frame = flat_frame(frame)
    columns = [_coded_texts(column) for _, column in frame.items()]
    top = EDGE_ROWS if len(frame) > LONG_ROWS else len(frame)
    top_columns = [[texts[code] for code in codes[:top].tolist()] for codes, texts in columns]
    rows = [list(map(cell_text, frame.columns)), *map(list, zip(*top_columns, strict=True))]
    sheet = Sheet.of(source, enumerate(rows, start=1))
    if top == len(frame):
        return sheet
    rest = [pd.array(texts, dtype="str").take(codes[top:]) for codes, texts in columns]
    return sheet.with_bulk(pd.DataFrame(dict(enumerate(rest)), np.arange(top, len(frame)) + 2))


def _parquet(raw: bytes, source: str) -> dict[str, pd.DataFrame]:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(raw))
    metadata = file.metadata
    size = sum(metadata.row_group(k).total_byte_size for k in range(metadata.num_row_groups))
    check_size(source, size, metadata.num_rows, metadata.num_columns)
    return {"": file.read().to_pandas()}


def _labelled(function_name: str, raw: bytes, source: str) -> dict[str, pd.DataFrame]:
    """Read with pyreadstat. Codes become labels, and a column's label is kept if it has a unit."""
    import pyreadstat

    read = getattr(pyreadstat, function_name)
    metadata = read(io.BytesIO(raw), metadataonly=True)[1]
    check_size(source, rows=metadata.number_rows or 0, columns=metadata.number_columns)
    frame, metadata = read(io.BytesIO(raw))
    for name, labels in metadata.variable_value_labels.items():
        frame[name] = frame[name].astype(object).replace(labels)
    units = {
        name: f"{name} ({label})"
        for name, label in metadata.column_names_to_labels.items()
        if label and (scale_of(label) > 1 or is_rate(label))
    }
    return {"": frame.rename(columns=units)}


def _r_objects(raw: bytes, source: str) -> dict[str, pd.DataFrame]:
    import rdata

    def dates(days: Any, attributes: Any) -> Any:
        return pd.to_datetime(np.ma.filled(np.ma.asarray(days, float), np.nan), unit="D")

    workspace = raw.startswith(b"RD")
    parsed = rdata.parser.parse_data(raw, extension=".rda" if workspace else ".rds")
    objects = rdata.conversion.convert(
        parsed, {**rdata.conversion.DEFAULT_CLASS_MAP, "Date": dates}, default_encoding="utf-8"
    )
    tables = {}
    for name, value in (objects if isinstance(objects, dict) else {"": objects}).items():
        if hasattr(value, "to_pandas") and value.ndim == 2:  # a matrix with dimnames
            value = value.to_pandas().rename_axis(index=None, columns=None)
        if isinstance(value, pd.DataFrame):
            tables[str(name)] = value.rename(columns=str)
    return tables


_FORMATS: list[tuple[str, bytes, Load]] = [
    ("Parquet", rb"PAR1", _parquet),
    ("Stata", rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01[\x00\x01]", partial(_labelled, "read_dta")),
    ("SPSS", rb"\$FL[23]", partial(_labelled, "read_sav")),
    ("SAS", rb"\x00{12}\xc2\xea\x81\x60", partial(_labelled, "read_sas7bdat")),
    ("R", rb"RD[AX][23]\r?\n|X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}", _r_objects),
]


def from_data_file(raw: bytes, source: str, wanted: str | None) -> Sheet | None:
    """Return the sheet, or None for another format. `wanted` names one of several tables."""
    recognised = next((entry for entry in _FORMATS if re.match(entry[1], raw)), None)
    if recognised is None:
        return None
    name, _, load = recognised
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about classes that a table does not need
            tables = load(raw, source)
    except InputError:
        raise
    except Exception as error:  # each library has errors of its own for a damaged file
        raise InputError(f"{source}: cannot be read as {name} data ({error}).") from None
    if not tables:
        raise InputError(f"{source}: it holds no data frame, and no matrix with named rows.")
    if len(tables) > 1 and wanted not in tables:
        raise InputError(
            f"{source}: it holds {listing(tables)}.",
            Question("sheet", source, values=tuple(tables), advice="Choose one with --sheet."),
        )
    if len(tables) > 1:
        return replace(from_frame(tables[str(wanted)], source), name=str(wanted))
    return from_frame(tables.popitem()[1], source)
