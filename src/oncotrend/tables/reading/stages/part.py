"""The selected records of one file, as the stages of reading pass them on."""

from dataclasses import dataclass, field

import pandas as pd

from oncotrend.arrays import Array
from oncotrend.tables.reading.file_rows import place
from oncotrend.tables.reading.selection import Selector


@dataclass
class Part:
    """`cells` is the file's text. `found` has the same rows, and gains a column at each stage."""

    file: Selector
    meaning: str  # deaths or population
    cells: pd.DataFrame
    summed: dict[str, bool]  # as `Selector.summed`
    notes: list[str] = field(default_factory=list)
    lenient: bool = False  # only its population and its extent are wanted
    found: pd.DataFrame = field(init=False)

    def __post_init__(self) -> None:
        self.found = pd.DataFrame(index=self.cells.index)

    @property
    def source(self) -> str:
        return self.file.source

    def column(self, role: str) -> str | None:
        return self.file.choose(self.cells, role)

    def drop(self, unwanted: Array) -> None:
        if unwanted.any():
            self.cells, self.found = self.cells[~unwanted], self.found[~unwanted]

    def place(self, wrong: Array | None = None) -> str:
        """The file and row of the first record, or of the first that a mask marks."""
        return place(self.source, self.cells.index[0 if wrong is None else wrong.argmax()])
