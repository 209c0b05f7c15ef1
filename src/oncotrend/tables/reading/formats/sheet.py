"""A table as rows of text, whatever format it came in, and the limits on its size."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from oncotrend.errors import InputError

MAX_BYTES = 500 * 1024**2  # once unpacked
MAX_ROWS = 5_000_000
MAX_COLUMNS = 2000
EDGE_ROWS = 400  # at each end of a long table, where its titles, header and footer are
LONG_ROWS = 5 * EDGE_ROWS  # from here on, it is faster to work by column than by row

Source: TypeAlias = str | Path | pd.DataFrame


@dataclass(frozen=True)
class Sheet:
    """The rows that are not empty, with their numbers in the file. Cells are trimmed text.

    A long table keeps the regular rows of its middle apart in `bulk`, by column and indexed by
    their numbers, which takes a fraction of the time and memory.
    """

    source: str
    numbers: list[int]
    rows: list[list[str]]
    notes: list[str] = field(default_factory=list)
    bulk: pd.DataFrame | None = None
    name: str = ""  # in its workbook or R file, if that has several tables

    @classmethod
    def of(
        cls, source: str, rows: Iterable[tuple[int, list[str]]], notes: Iterable[str] = ()
    ) -> "Sheet":
        sheet = cls(source, [], [], list(notes))
        for number, row in rows:
            cells = list(map(str.strip, row))
            if not any(cells):
                continue
            if len(cells) > MAX_COLUMNS:
                check_size(f"{source}, row {number}", columns=len(cells))
            sheet.numbers.append(number)
            sheet.rows.append(cells)
        if not sheet.rows:
            raise InputError(f"{source}: the file is empty.")
        return sheet

    def with_bulk(self, bulk: pd.DataFrame) -> "Sheet":
        """Add untrimmed rows. Those without a number may be notes or headers, so they stay rows."""
        bulk = pd.DataFrame({i: bulk[column].str.strip() for i, column in enumerate(bulk)})
        odd = np.ones(len(bulk), dtype=bool)
        for column in bulk:
            if not odd.any():
                break
            odd &= ~bulk[column].str.fullmatch(r"[0-9][0-9.,]*(e0)?").to_numpy(bool)
        rest = self._and_rows(bulk[odd])
        if odd.all():
            return rest
        return Sheet(self.source, rest.numbers, rest.rows, rest.notes, bulk[~odd])

    def _and_rows(self, frame: pd.DataFrame) -> "Sheet":
        added = zip(frame.index.tolist(), frame.to_numpy(object).tolist(), strict=True)
        rows = sorted([*zip(self.numbers, self.rows, strict=True), *added])
        return Sheet.of(self.source, rows, self.notes)

    def whole(self) -> "Sheet":
        """Return the sheet with every row in `rows`."""
        return self if self.bulk is None else self._and_rows(self.bulk)


class NoSuchSheet(InputError):
    """A workbook lacks the sheet that was asked for."""


def check_size(source: str, size: int = 0, rows: int = 0, columns: int = 0) -> None:
    for given, limit, what in (
        (size, MAX_BYTES, f"{MAX_BYTES // 1024**2} MB, unpacked"),
        (rows, MAX_ROWS, f"{MAX_ROWS:,} rows"),
        (columns, MAX_COLUMNS, f"{MAX_COLUMNS:,} columns"),
        (rows * columns, 20 * MAX_ROWS, f"{20 * MAX_ROWS:,} cells"),
    ):
        if given > limit:
            raise InputError(f"{source}: over the limit of {what}.")


def bytes_allowed() -> int:
    return MAX_BYTES


def flat_frame(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the DataFrame with its index as a column, unless that only numbers the rows."""
    meaningless = (
        frame.index.names == [None]
        and frame.index.dtype.kind == "i"
        and not frame.index.min() > 1700
    )
    return frame if meaningless else frame.reset_index()
