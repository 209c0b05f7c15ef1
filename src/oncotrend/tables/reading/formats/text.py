"""From delimited or aligned text to a sheet."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from oncotrend.errors import InputError
from oncotrend.tables.reading.cells.numbers import looks_numeric
from oncotrend.tables.reading.formats.encoding import as_utf8
from oncotrend.tables.reading.formats.sheet import EDGE_ROWS, LONG_ROWS, Sheet, check_size

_INVISIBLE = "\u200b\u200e\u200f\u2060"
_ODD_ROWS = 20_000  # of another width than the rest; past this, a table is read row by row

Rows = list[tuple[int, list[str]]]


def _split(text: str, separator: str, first: int = 1) -> Iterator[tuple[int, list[str]]]:
    if separator == "  ":
        for number, line in enumerate(text.split("\n"), start=first):
            yield number, [cell.strip('"') for cell in re.split(" {2,}", line.strip())]
        return
    if separator == " ":
        text = re.sub(r"(?m)[ ]+$", "", text.replace("\t", " "))
    rows = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    start = first
    for row in rows:
        yield start, row
        start = rows.line_num + first


def _separator(raw: bytes) -> str:
    """Return the separator that cuts the first lines into the most numbers, in equal rows."""
    head = (raw[:30_000].rpartition(b"\n")[0] if len(raw) > 30_000 else raw).decode()
    present = [character for character in "\t;|, " if character in head]
    if present in ([","], [";"]):
        return present[0]
    numbers, regular, has_header = {}, {}, {}
    for separator in ("\t", ";", "|", ",", " ", "  "):
        rows = []
        if separator in head or (separator == " " and "\t" in head):
            rows = [row for _, row in _split(head, separator) if len(row) > 1]
        by_width: Counter[int] = Counter()
        for row in rows:
            by_width[len(row)] += sum(map(looks_numeric, row))
        width, numbers[separator] = by_width.most_common(1)[0] if rows else (0, 0)
        regular[separator] = sum(len(row) == width for row in rows)
        first = next((row for row in rows if len(row) == width), [""])
        has_header[separator] = all(re.match(r"[^\W\d]", cell) for cell in first)
    # Labels with spaces in them look like more numbers, but then the header does not line up.
    aligned = "  " if regular["  "] > regular[" "] and 2 * numbers["  "] >= numbers[" "] else " "
    if not any(numbers.values()):
        return max(",;\t", key=head.count)
    weights = {"\t": 3, ";": 3, "|": 3, ",": 1.5, aligned: 1}
    is_delimited = any(has_header[s] and regular[s] > regular[aligned] for s in "\t;|,")
    if is_delimited and not has_header[aligned]:  # the spaces are in labels, as in 1 Jan 1945
        del weights[aligned]
    return max(weights, key=lambda separator: weights[separator] * numbers[separator])


def _by_column(raw: bytes, separator: str, source: str, notes: list[str]) -> Sheet | None:
    """Read a long table, its middle with Arrow. Return None if that could differ from `_split`."""
    import pyarrow as pa
    from pyarrow import csv as arrow

    start, stop = 0, len(raw)
    for _ in range(EDGE_ROWS):
        start, stop = raw.index(b"\n", start) + 1, raw.rindex(b"\n", 0, stop - 1) + 1
    if raw.count(b'"', 0, start) % 2 or raw.count(b'"', stop) % 2:
        return None
    lines = raw.count(b"\n", start, stop)
    odd: dict[int, str] = {}  # the rows of another width, by number
    rows = list(_split(raw[:start].decode(), separator))
    width = Counter(len(row) for _, row in rows).most_common(1)[0][0]

    def set_aside(row: Any) -> str:
        odd[EDGE_ROWS + row.number] = row.text
        return "skip" if len(odd) < _ODD_ROWS else "error"

    names = list(map(str, range(width)))
    try:
        table = arrow.read_csv(
            pa.BufferReader(memoryview(raw)[start:stop]),
            arrow.ReadOptions(use_threads=False, block_size=1 << 24, column_names=names),
            arrow.ParseOptions(
                delimiter=separator, ignore_empty_lines=False, invalid_row_handler=set_aside
            ),
            arrow.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string())),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows + len(odd) != lines:  # a quoted cell runs over lines
        return None
    rows += [row for number, text in odd.items() for row in _split(text, separator, number)]
    rows += _split(raw[stop:].decode(), separator, EDGE_ROWS + lines + 1)
    for i, name in enumerate(names):  # one at a time, so that the table is never held twice
        table = table.set_column(i, name, table[name].combine_chunks())
    bulk = table.to_pandas()
    del table
    bulk.index = np.delete(np.arange(lines), np.array([*odd], int) - EDGE_ROWS - 1) + EDGE_ROWS + 1
    return Sheet.of(source, rows, notes).with_bulk(bulk)


def from_text(raw: bytes, source: str, encoding: str | None, separator: str | None = None) -> Sheet:
    """Return the cells of a text file. The separator is inferred if it is not given."""
    raw, notes = as_utf8(raw, encoding, source)
    if b"\r" in raw:
        for ending in (b"\r\r\n", b"\r\n", b"\r"):
            raw = raw.replace(ending, b"\n")
    if not raw.isascii():
        for character in _INVISIBLE:
            raw = raw.replace(character.encode(), b"")
    lines = raw.count(b"\n")
    check_size(source, rows=lines)
    if declared := re.match(rb'"?sep=([ -~\t])"?\n', raw):
        raw, separator = raw[declared.end() - 1 :], declared[1].decode()
    try:
        separator = separator or _separator(raw)
        padded = separator.startswith(" ") or f'{separator} "'.encode() in raw
        sheet = None
        if lines > LONG_ROWS and not padded:
            sheet = _by_column(raw, separator, source, notes)
        if sheet is None:
            sheet = Sheet.of(source, _split(raw.decode(), separator), notes)
    except InputError:
        raise
    except (csv.Error, ValueError) as error:
        raise InputError(
            f"{source}: cannot be split into cells ({error}). Is a quote left open?"
        ) from None
    if b'"' in raw:
        for number, row in zip(sheet.numbers, sheet.rows, strict=True):
            if row[-1].count("\n") > 2 or (row is sheet.rows[-1] and "\n" in row[-1]):
                raise InputError(f"{source}, row {number}: a quote is opened and not closed.")
    return sheet
