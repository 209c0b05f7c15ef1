"""Says where a record is, also when several files were read as one."""

import re
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

from oncotrend.tables.labels import listing

_ROWS_APART = 100_000_000


class Parts(str):
    """The name of several files. Their rows are numbered so that each tells its file."""

    names: Sequence[str]

    def __new__(cls, names: Sequence[str]) -> "Parts":
        archive, *others = {name.rpartition(" (")[0] for name in names}
        zipped = f"{archive} ({len(names)} tables)" if archive and not others else ""
        source = super().__new__(cls, zipped or listing(names, 4))
        source.names = names
        return source

    def __getnewargs__(self) -> tuple[Any]:
        return (self.names,)

    @staticmethod
    def rows(part: int, rows: Any) -> Any:
        return part * _ROWS_APART + rows

    @staticmethod
    def part(rows: Any) -> Any:
        return rows // _ROWS_APART


def place(source: str, row: int) -> str:
    """Return a place such as `deaths.csv, row 12`. Row 0 stands for a cell that has no row."""
    part, number = divmod(int(row), _ROWS_APART)
    name = source.names[part] if isinstance(source, Parts) and row else source
    return f"{name}, row {number}" if number else name


def is_named(source: str, file: str) -> bool:
    """Whether a source is this file, in whatever folder, or has it as a part or in a zip."""
    names = source.names if isinstance(source, Parts) else [source]
    pattern = rf"(^|[/\\(]){re.escape(PurePath(file).name)}(\)?$| \()"
    return any(re.search(pattern, name) for name in names)


def row_name(source: str, row: int) -> str:
    """Return a name such as `row 12`, with its file if there are several."""
    return place(source, row) if isinstance(source, Parts) else f"row {row}"
