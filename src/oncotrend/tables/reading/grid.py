"""Numbers by area, age and period, on their way from one file to the table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.bands import Band
from oncotrend.tables.labels import WHOLE
from oncotrend.tables.reading.account import Account
from oncotrend.tables.reading.file_rows import place
from oncotrend.tables.reading.totals import AreaTotals
from oncotrend.tables.subject import Subject

MAX_CELLS = 5_000_000
COUNTS = ("deaths", "least", "most")
Selection = Mapping[str, Sequence[str]]


@dataclass
class Grid:
    """One file's numbers, each (area, age, period). `rows` is 0 where the file has no such cell.

    `values` has deaths, population, or both. If a count is known only by its bounds, it also has
    `least` and `most`, which equal the deaths where those are exact.
    """

    source: str
    areas: list[str]
    ages: list[Band]
    periods: list[Band]
    values: dict[str, Array]
    rows: Array
    notes: list[str] = field(default_factory=list)
    strata: dict[str, list[str]] = field(default_factory=dict)  # its sex, cause and so on
    centroids: Array | None = None
    expected: bool = False  # its `population` is expected deaths
    top_may_be_open: bool = False  # the last age is a bare number
    derived: bool = False  # its population was worked out from rates
    cases: bool = False  # it was counted from a listing, so a cell without a row is zero
    aliases: list[list[str]] = field(default_factory=list)  # the areas, in each column of them
    subject: Subject = field(default_factory=Subject)
    account: Account | None = None
    area_totals: AreaTotals | None = None  # that its file gives

    @property
    def total(self) -> float:
        """The sum of its exact counts."""
        return float(np.nansum(self.values.get("deaths", 0)))

    @property
    def counted(self) -> Array:
        """Where there is a count, or bounds on one."""
        return np.isfinite(self.values.get("most", self.values["deaths"]))

    @property
    def bounds(self) -> tuple[Array, Array] | None:
        return (self.values["least"], self.values["most"]) if "most" in self.values else None

    @property
    def past_periods(self) -> int:
        return int(np.flatnonzero(self.counted.any(axis=(0, 1))).max(initial=-1)) + 1

    def place(self, *cell: int) -> str:
        """Return the file and row of a cell, or of the nearest cell that has a row."""
        for depth in range(len(cell), -1, -1):
            rows = np.array(self.rows[cell[:depth]])
            if rows.any():
                return place(self.source, rows[rows > 0].min())
        return place(self.source, 0)

    def describe(self, area: int, age: int, period: int) -> str:
        return describe_cell(self.areas[area], self.ages[age], self.periods[period])

    def only(self, axis: int, kept: Array) -> "Grid":
        """Return the grid with only the areas, ages or periods that a mask keeps."""
        name = ("areas", "ages", "periods")[axis]
        grid = replace(
            self,
            values={key: values.compress(kept, axis) for key, values in self.values.items()},
            rows=self.rows.compress(kept, axis),
        )
        setattr(grid, name, [x for x, keep in zip(getattr(self, name), kept, strict=True) if keep])
        if axis == 0:
            grid.aliases = []
            grid.centroids = None if self.centroids is None else self.centroids[kept]
        return grid

    def spread(self, axis: int, labels: list, counts: float = np.nan) -> "Grid":
        """Return the grid on a longer axis. The new cells have these counts, and no population."""
        name = ("areas", "ages", "periods")[axis]
        position = {label: i for i, label in enumerate(getattr(self, name))}
        source = [position.get(label, len(position)) for label in labels]
        shape = [len(labels) if k == axis else n for k, n in enumerate(self.rows.shape)]
        check_cells(self.source, shape)

        def widened(values: Array, fill: float) -> Array:
            filler = np.full_like(values.take([0], axis), fill)
            return np.concatenate([values, filler], axis).take(source, axis)

        values = {k: widened(v, counts if k in COUNTS else np.nan) for k, v in self.values.items()}
        grid = replace(self, values=values, rows=widened(self.rows, 0))
        setattr(grid, name, labels)
        return grid


def check_cells(source: str, shape: Sequence[int]) -> None:
    if np.prod(shape, dtype=float) > MAX_CELLS:
        raise InputError(
            f"{source}: {' × '.join(map(str, shape))} cells is over the limit of {MAX_CELLS:,}."
        )


def describe_cell(area: str, age: Band, period: Band) -> str:
    if area == WHOLE:
        return f"age {age}, {period}"
    return f"area {area}, age {age}, {period}"


def regrouped(values: Array, old: Sequence[Band], new: Sequence[Band], axis: int) -> Array:
    """Sum into wider bands. A band that the old ones do not make up exactly is NaN."""
    if list(old) == list(new):
        return values.copy()
    sums = []
    for band in new:
        inside = [i for i, part in enumerate(old) if band.holds(part)]
        total = values.take(inside, axis).sum(axis)
        if not inside or (old[inside[0]].first, old[inside[-1]].stop) != (band.first, band.stop):
            total = np.full(total.shape, np.nan)
        sums.append(total)
    return np.stack(sums, axis)
