"""Merges small areas into zones that reach a minimum population (the thesis's appendix A.5).

The thesis finished its zones by hand. Here each rule is applied to the smallest zone that it can
help, and ties go to the first label, so the result does not depend on the order of the input.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.labels import listing
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.table import RateTable

MINIMUM = 3500  # people in a zone of the thesis


@dataclass(frozen=True)
class Zones:
    """The zones that `build_zones` made.

    Attributes
    ----------
    areas : DataFrame
        Each area's `population`, `income` and `zone`, which is named after its most populous area.
        `rule` is the first that joined the area to another.
    short : list of str
        The zones that could not reach the minimum.

    Examples
    --------
    >>> areas = pd.DataFrame({"population": [3000, 900], "zone": "A"}, index=["A", "B"])
    >>> Zones(areas, short=[]).populations.to_dict()
    {'A': 3900}
    """

    areas: pd.DataFrame
    short: list[str]

    @property
    def populations(self) -> pd.Series:
        return self.areas.groupby("zone")["population"].sum()

    def merge(self, table: RateTable) -> RateTable:
        """Return a table of these areas, summed by zone."""
        zone = self.areas["zone"].reindex(table.areas)
        if zone.isna().any():
            raise InputError(f"No zone holds {listing(zone.index[zone.isna()])}.")
        sums = (
            table.data.assign_coords(zone=("area", zone.to_numpy(object)))
            .groupby("zone")
            .sum(skipna=False)
        )
        deaths = sums["deaths"].transpose("zone", ...).values
        exposure = sums["person_years"].transpose("zone", ...).values
        return RateTable.from_arrays(
            deaths, exposure, table.ages, table.periods, list(sums["zone"].values)
        )


class _Builder:
    """Joins zones, and has a method for each rule that returns a zone's partner or None.

    A zone takes the number, the income class and the place of its most populous area.
    """

    def __init__(
        self, people: Array, income: Array, neighbours: Neighbours, minimum: float, large: float
    ) -> None:
        self.people = people
        self.income = income
        self.minimum = minimum
        self.large = large
        self.places = neighbours.locations()
        self.zone = np.arange(len(people))  # of each area
        self.rule = np.full(len(people), "", dtype=object)
        self.size = dict(enumerate(people))  # of each zone
        self.touching = {
            area: set(np.flatnonzero(row).tolist()) for area, row in enumerate(neighbours.adjacency)
        }

    def _income_gap(self, one: int, other: int) -> float:
        return abs(self.income[one] - self.income[other])

    def _neighbour(self, zone: int, widest_gap: int, population_limit: float) -> int | None:
        candidates = [
            other
            for other in self.touching[zone]
            if self._income_gap(zone, other) <= widest_gap and self.people[other] < population_limit
        ]

        def preference(other: int) -> tuple[float, float, int]:
            return self._income_gap(zone, other), self.size[other], other

        return min(candidates, key=preference, default=None)

    def same_income(self, zone: int) -> int | None:
        return self._neighbour(zone, 0, self.minimum)

    def enclave(self, zone: int) -> int | None:
        if len(self.touching[zone]) != 1:
            return None
        (surrounding,) = self.touching[zone]
        return surrounding if self.people[surrounding] < self.large else None

    def neighbourhood(self, zone: int) -> int | None:
        return self._neighbour(zone, 1, self.large)

    def proximity(self, zone: int) -> int | None:
        candidates = [
            other for other in self.size if other != zone and self.people[other] < self.large
        ]
        distance = np.hypot(*(self.places - self.places[zone]).T)

        def preference(other: int) -> tuple[bool, float, float, int]:
            is_apart = other not in self.touching[zone]  # a zone stays in one piece where it can
            return is_apart, self._income_gap(zone, other), distance[other], other

        return min(candidates, key=preference, default=None)

    def _join(self, zone: int, partner: int, rule: str) -> None:
        self.rule[(self.zone == zone) & (self.rule == "")] = rule
        kept, absorbed = sorted((zone, partner), key=lambda one: (-self.people[one], one))
        self.zone[self.zone == absorbed] = kept
        self.size[kept] += self.size.pop(absorbed)
        for other in self.touching.pop(absorbed):
            self.touching[other].discard(absorbed)
            if other != kept:
                self.touching[other].add(kept)
                self.touching[kept].add(other)

    def short(self) -> list[int]:
        """Return the zones under the minimum, smallest first."""
        zones = [zone for zone, size in self.size.items() if size < self.minimum]
        return sorted(zones, key=lambda zone: (self.size[zone], zone))

    def _next_pair(self, rule: Callable[[int], int | None]) -> tuple[int, int] | None:
        for zone in self.short():
            partner = rule(zone)
            if partner is not None:
                return zone, partner
        return None

    def apply(self, name: str, rule: Callable[[int], int | None]) -> None:
        """Join zones by one rule, until it helps no more."""
        while pair := self._next_pair(rule):
            self._join(*pair, name)


def build_zones(
    neighbours: Neighbours,
    population: Mapping[str, float],
    income: Mapping[str, int],
    minimum: float = MINIMUM,
    large: float = 10_000,
) -> Zones:
    """Merge small areas into zones, without mixing rich and poor.

    A zone that is too small joins, in this order: a small neighbour of its own class; the one zone
    that surrounds it; a neighbour at most one class away; any neighbour, or else the zone of the
    most similar class that lies nearest.

    Parameters
    ----------
    neighbours : Neighbours
        With the areas' shapes or coordinates.
    population, income : mapping
        By area. Income is an ordered class, such as 1 to 4.
    minimum : float
        The population that a zone should reach.
    large : float
        No zone joins an area of this many people or more.

    Returns
    -------
    Zones

    Examples
    --------
    >>> neighbours = Neighbours.from_centroids(list("ABC"), np.array([[0, 0], [1, 0], [0, 1]]))
    >>> people = {"A": 900, "B": 3000, "C": 20_000}
    >>> build_zones(neighbours, people, {"A": 1, "B": 1, "C": 2}).areas["zone"].tolist()
    ['B', 'B', 'C']
    """
    if not 0 < minimum <= large:
        raise InputError(
            f"The minimum ({minimum}) must be positive, and at most `large` ({large})."
        )
    areas = sorted(neighbours.areas)
    values = pd.DataFrame({"population": dict(population), "income": dict(income)}).reindex(areas)
    is_invalid = values.isna().any(axis=1) | (values["population"] < 0)
    if is_invalid.any():
        raise InputError(
            f"No valid population or income class for {listing(values.index[is_invalid])}."
        )
    people, classes = values.to_numpy(float).T
    builder = _Builder(people, classes, neighbours.matched(areas), minimum, large)
    builder.apply("same income", builder.same_income)
    builder.apply("enclave", builder.enclave)
    builder.apply("neighbourhood", builder.neighbourhood)
    builder.apply("proximity", builder.proximity)
    values = values.assign(zone=[areas[zone] for zone in builder.zone], rule=builder.rule)
    return Zones(values.rename_axis("area"), [areas[zone] for zone in builder.short()])
