"""The selected records of one file, as the stages of reading pass them on."""

from dataclasses import dataclass, field

import pandas as pd

from oncotrend.arrays import Array
from oncotrend.tables.reading.factor import Factor
from oncotrend.tables.reading.file_rows import place
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.records import Records
from oncotrend.tables.reading.selection import Selector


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
    _texts: dict[str, Factor] = field(default_factory=dict, init=False, repr=False)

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

    def drop(self, unwanted: Array) -> None:
        """Remove the rows that a mask marks."""
        if not unwanted.any():
            return
        kept = ~unwanted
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
