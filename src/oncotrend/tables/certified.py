"""Deaths as they were certified, within a group of causes that has an ill-defined member."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.bands import Band, members
from oncotrend.tables.table import Span


class DeathsByCause(Protocol):
    """A country's deaths, such as `WhoDeaths`. Counts are (age, year), with unknown ages last."""

    def counts(self, cause: Any, ages: Sequence[Band], years: Sequence[int]) -> Array: ...

    def complete_counts(self, cause: Any, ages: Sequence[Band], years: Sequence[int]) -> Array: ...


@dataclass(frozen=True)
class Certified:
    """One country's yearly deaths, each array (age, year).

    `total` is the whole group (uterus), `target` the cause of interest (cervix) and `other` the
    remaining well-defined causes (corpus). What is left is ill-defined. `other` is NaN in years
    whose codes merge it with the ill-defined deaths.
    """

    name: str
    ages: list[Band]
    years: range
    total: Array
    target: Array
    other: Array
    person_years: Array | None = None  # a template needs none
    unknown_age: float = 0.0  # deaths of the group that the arrays leave out

    def __post_init__(self) -> None:
        for wrong, cause in (
            (~(self.total >= 0) | ~(self.target >= 0), "the count is missing or negative"),
            (
                self.target + np.nan_to_num(self.other) > self.total + 1e-6,
                "the parts exceed the total",
            ),
        ):
            if wrong.any():
                a, y = np.argwhere(wrong)[0]
                raise InputError(f"{self.name}, age {self.ages[a]}, {self.years[y]}: {cause}.")

    @classmethod
    def from_who(
        cls,
        deaths: DeathsByCause,
        name: str,
        ages: Sequence[Band],
        years: range,
        causes: Sequence[Any] = ("uterus", "cervix", "corpus"),
    ) -> "Certified":
        """`causes` are the total, the target and the other well-defined causes."""
        total, target = (deaths.complete_counts(cause, ages, years) for cause in causes[:2])
        other = deaths.counts(causes[2], ages, years)
        unknown = float(total[-1].sum())
        return cls(name, list(ages), years, total[:-1], target[:-1], other[:-1], None, unknown)

    @property
    def unspecified_share(self) -> Array:
        """The ill-defined share of each year's deaths; NaN where the codes do not tell."""
        total = self.total.sum(axis=0)
        return 1 - (self.target + self.other).sum(axis=0) / np.where(total > 0, total, np.nan)

    def at_ages(self, ages: Span | None) -> "Certified":
        if ages is None:
            return self
        keep = members(self.ages, Band(*ages), "ages")
        return replace(
            self,
            ages=[band for band, kept in zip(self.ages, keep, strict=True) if kept],
            total=self.total[keep],
            target=self.target[keep],
            other=self.other[keep],
            person_years=None if self.person_years is None else self.person_years[keep],
        )

    def without_detail(self, years: Sequence[int]) -> "Certified":
        """Return the deaths as if these years had one code for `other` and the ill-defined."""
        return replace(self, other=np.where(np.isin(self.years, years), np.nan, self.other))
