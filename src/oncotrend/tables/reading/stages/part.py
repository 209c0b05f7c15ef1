"""The selected records of one file, as the stages of reading pass them on."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.tables.reading.account import NOT_SELECTED, Account
from oncotrend.tables.reading.factor import Factor
from oncotrend.tables.reading.file_rows import place
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.records import Records
from oncotrend.tables.reading.selection import Selector


@dataclass(frozen=True)
class Snapshot:
    """Some records with their labels as text, and their counts or else their population."""

    rows: Array  # in the file
    positions: Array  # among the selected records
    labels: dict[str, Factor]  # area, age and period, and the columns that are summed
    numbers: Array


@dataclass
class Part:
    """`cells` is the file's text. The stages fill `labels` and `numbers`, for the same rows.

    `labels` gains area, age and period; the last two are text at first, and then bands. `numbers`
    gains deaths, population, and the bounds `least` and `most` of withheld counts.
    """

    file: Selector
    meaning: str  # deaths or population
    cells: pd.DataFrame
    summed: dict[str, bool]  # as `Selector.summed`
    notes: list[str] = field(default_factory=list)
    lenient: bool = False  # only its population and its extent are wanted
    labels: dict[str, Factor] = field(default_factory=dict, init=False)
    numbers: dict[str, Array] = field(default_factory=dict, init=False)
    rate_texts: pd.Series | None = field(default=None, init=False)  # the rate beside each count
    drops_ages: bool = field(default=False, init=False)  # its selection does
    totals: Snapshot | None = field(default=None, init=False)  # the rows that are totals
    of_unknown_age: Array = field(init=False)  # the positions of such rows
    _texts: dict[str, Factor] = field(default_factory=dict, init=False, repr=False)

    def __post_init__(self) -> None:
        self.positions = np.arange(len(self.cells))  # of the rows that are still there
        self.of_unknown_age = self.positions[:0]
        numbers = len(self.records.cells)
        self.account = Account(self.source, numbers + sum(self.records.set_aside.values()))
        self.account.uncounted.update({NOT_SELECTED: numbers - len(self.cells)})
        self.account.uncounted.update(self.records.set_aside)

    @property
    def source(self) -> str:
        return self.file.source

    @property
    def records(self) -> Records:
        return self.file.records

    @property
    def options(self) -> Options:
        return self.file.options

    @property
    def row_numbers(self) -> Array:
        return self.cells.index.to_numpy()

    def column(self, role: str) -> str | None:
        """Return the heading of the column that has a role, if there is one."""
        return self.file.choose(self.cells, role)

    def texts(self, column: str) -> Factor:
        """Return one column of the cells."""
        if column not in self._texts:
            self._texts[column] = Factor.of(self.cells[column])
        return self._texts[column]

    def snapshot(self) -> Snapshot:
        """Return the records as they are now."""
        labels = self.labels | {f"{column} summed": self.texts(column) for column in self.summed}
        numbers = self.numbers.get(self.meaning, np.empty(0))
        return Snapshot(self.row_numbers, self.positions, labels, numbers)

    def only(self, kept: Array) -> "Part":
        """Return a copy with the rows that a mask keeps, and with notes of its own."""
        other = Part(self.file, self.meaning, self.cells[kept], self.summed)
        other.labels = {name: labels.only(kept) for name, labels in self.labels.items()}
        return other

    def drop(self, unwanted: Array, reason: str = NOT_SELECTED) -> None:
        """Remove the rows that a mask marks, and enter them in the account."""
        if not unwanted.any():
            return
        if "deaths" in self.numbers:
            self.account.leave_out(reason, np.nansum(self.numbers["deaths"][unwanted]))
        else:
            self.account.uncounted[reason] += int(unwanted.sum())
        kept = ~unwanted
        self.positions = self.positions[kept]
        self.cells = self.cells[kept]
        self.labels = {name: labels.only(kept) for name, labels in self.labels.items()}
        self.numbers = {name: numbers[kept] for name, numbers in self.numbers.items()}
        self._texts = {}
        if self.rate_texts is not None:
            self.rate_texts = self.rate_texts[kept]

    def place(self, wrong: Array | None = None) -> str:
        """Return the file and row of the first record, or of the first that a mask marks."""
        position = 0 if wrong is None else wrong.argmax()
        return place(self.source, self.cells.index[position])
