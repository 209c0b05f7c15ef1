"""The registry's table: counts and standardised rates of each stratum, and of every margin."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.batch import sums
from oncotrend.batch.columns import groups, of_kind
from oncotrend.batch.dependence import JointDraws
from oncotrend.batch.kept import BY_DRAW, LIMITS, Draws
from oncotrend.batch.parts import Parts
from oncotrend.chapters.summaries import OBSERVED_LIMITS
from oncotrend.measures.observed import gamma_limits
from oncotrend.measures.totals import PER
from oncotrend.tables.labels import listing

ALL = "all"  # a margin's label in a column that it sums over
COUNT, RATE = "count", "standardised-rate"
_VALUES = ["observed", "estimate", *LIMITS, *OBSERVED_LIMITS]


@dataclass(frozen=True)
class Cell:
    """A stratum or a sum of strata.

    Attributes
    ----------
    labels : dict
        By column. The columns that it sums over are absent.
    rows : list of int
        The strata that it adds.
    covers : str
        The sexes or places that it has, if it lacks some.
    values : DataFrame
        By `measure` and period.
    """

    labels: dict[str, str]
    rows: Sequence[int]
    covers: str
    values: pd.DataFrame

    @cached_property
    def arrays(self) -> dict[str, Array]:
        """The columns of `values`, in which one row is found much faster."""
        return {str(name): column.to_numpy() for name, column in self.values.items()}


def _latest_known(people: Array) -> Array:
    """Return a population by age and period, with the latest known one where it is unknown."""
    if np.isfinite(people).all():
        return people
    return pd.DataFrame(people).ffill(axis=1).bfill(axis=1).to_numpy()


@dataclass(frozen=True)
class _Member:
    """A stratum in a sum, with the positions among its periods of those that all members have."""

    row: int
    arrays: Draws
    positions: Array

    def __getitem__(self, name: str) -> Array:
        return self.arrays[name][..., self.positions]


@dataclass(frozen=True)
class Registry:
    """The table of the strata that count one thing, which `counts` names."""

    joint: JointDraws
    parts: Parts
    counts: str

    @cached_property
    def columns(self) -> list[str]:
        """The `by` columns in which these strata differ."""
        labels = self.joint.labels.loc[list(self.parts.single)]
        return [column for column in labels if labels[column].nunique() > 1]

    def labels_in(self, column: str) -> list[str]:
        return list(self.joint.labels.loc[list(self.parts.single), column].unique())

    @cached_property
    def _people_columns(self) -> list[str]:
        return [c for c in of_kind(self.joint.kinds, "sex", "place") if c in self.columns]

    def _population_shares(self, members: Sequence[_Member]) -> dict[int, Array]:
        """Return each member's share of the sum's people, by age and period. Sites share theirs."""
        by_row = {member.row: member for member in members}
        same_people = groups(self.joint.labels, by_row, self._people_columns).values()
        people = []
        for rows in same_people:
            first = by_row[rows[0]]
            people.append(_latest_known(first.arrays["people"])[:, first.positions] + 1e-9)
        everyone = sum(people)
        return {
            row: own / everyone
            for rows, own in zip(same_people, people, strict=True)
            for row in rows
        }

    def _draws(self, member: _Member, name: str) -> Array:
        return self.joint.arrays(member.row)[name][:, member.positions].astype(float)

    def _counts(self, members: Sequence[_Member]) -> dict[str, Any]:
        values = {
            "observed": sum(member["observed"] for member in members),
            "estimate": sum(member["count_limits"][0] for member in members),
        }
        if len(members) == 1:
            return values | dict(zip(LIMITS, members[0]["count_limits"], strict=True))
        if all(member.arrays["has_draws"] for member in members):
            draws = sum(self._draws(m, "counts") for m in members)
            values |= sums.limits(np.asarray(draws))
        return values

    def _rates(self, members: Sequence[_Member]) -> dict[str, Any]:
        """Standardise the sum's rates by age: each member's, weighted by its share of the people.

        For a member's draws, that weighted rate is taken as a fixed multiple of its own
        standardised rate. The multiple is exactly 1 in a sum over sites.
        """
        ages = members[0].arrays["ages"]
        if not all(np.array_equal(m.arrays["ages"], ages, equal_nan=True) for m in members):
            return {}
        weights = members[0].arrays["weights"]
        shares = self._population_shares(members)
        multiples = {
            m.row: weights @ (shares[m.row] * m["mean_rates"]) / (weights @ m["mean_rates"])
            for m in members
        }
        observed = sum(shares[m.row] * m["observed_rates"] for m in members)
        with np.errstate(divide="ignore", invalid="ignore"):  # an age group may have nobody
            hundred_thousands = members[0]["people"] / shares[members[0].row] / PER
            limits = gamma_limits(
                observed * hundred_thousands, weights[:, None] / hundred_thousands
            )
        values = {
            "observed": weights @ observed,
            "estimate": sum(multiples[m.row] * m["rate_limits"][0] for m in members),
            **dict(zip(OBSERVED_LIMITS, limits, strict=True)),
        }
        if len(members) == 1:
            return values | dict(zip(LIMITS, members[0]["rate_limits"], strict=True))
        if all(member.arrays["has_draws"] for member in members):
            draws = sum(multiples[m.row] * self._draws(m, "rates") for m in members)
            values |= sums.limits(np.asarray(draws))
        return values

    def _small_arrays(self, row: int) -> Draws:
        """Return a stratum's arrays without its draws, which are loaded one stratum at a time."""
        arrays = self.joint.draws(row)
        small = {name: values for name, values in arrays.items() if name not in BY_DRAW}
        return small | {"has_draws": np.array("counts" in arrays)}

    def values_of(self, rows: Sequence[int]) -> pd.DataFrame:
        """Return the counts and rates of some strata together, in the periods that all have."""
        arrays = {row: self._small_arrays(row) for row in rows}
        periods = {row: list(map(tuple, own["periods"].tolist())) for row, own in arrays.items()}
        shared = sorted(set.intersection(*map(set, periods.values())))
        members = [
            _Member(row, own, np.array([periods[row].index(period) for period in shared], int))
            for row, own in arrays.items()
        ]
        is_projected = [m.positions >= m.arrays["past_periods"] for m in members]
        years = np.array(shared, int).reshape(-1, 2)
        of_periods = {
            "year_from": years[:, 0],
            "year_to": years[:, 1],
            "kind": np.where(np.any(is_projected, axis=0), "projected", "fitted"),
        }
        missing = dict.fromkeys(_VALUES, np.nan)
        measures = {COUNT: self._counts(members), RATE: self._rates(members)}
        return pd.concat(
            [
                pd.DataFrame({"measure": measure} | of_periods | missing | values)
                for measure, values in measures.items()
            ],
            ignore_index=True,
        )

    def _covers(self, rows: Sequence[int], kept_columns: Sequence[str]) -> str:
        lacking = []
        for column in self._people_columns:
            present = self.joint.labels.loc[list(rows), column].unique()
            if column not in kept_columns and len(present) < len(self.labels_in(column)):
                lacking.append(f"{listing(present, 2)} only")
        return "; ".join(lacking)

    def _cells(self) -> Iterator[Cell]:
        site_columns = set(self.columns) - set(self._people_columns)
        for size in range(len(self.columns) + 1):
            for kept in combinations(self.columns, size):
                strata = self.parts.single if site_columns & set(kept) else self.parts.summed
                for labels, rows in groups(self.joint.labels, strata, kept).items():
                    by_column = dict(zip(kept, labels, strict=True))
                    yield Cell(by_column, rows, self._covers(rows, kept), self.values_of(rows))

    @cached_property
    def cells(self) -> list[Cell]:
        """The grand total, then the margins, and last the single strata."""
        return list(self._cells())

    @cached_property
    def _cells_by_labels(self) -> dict[frozenset[tuple[str, str]], Cell]:
        return {frozenset(cell.labels.items()): cell for cell in self.cells}

    def cell(self, labels: dict[str, str]) -> Cell | None:
        """Return the sum of the strata that have these labels, if there are any."""
        return self._cells_by_labels.get(frozenset(labels.items()))

    def table(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return each cell's labels, and the rows of `registry.csv`, indexed by their cell."""
        constant = self.joint.labels.loc[self.parts.single[0]].to_dict()
        summed = constant | dict.fromkeys(self.columns, ALL)
        labels = pd.DataFrame([summed | cell.labels for cell in self.cells])
        values = pd.concat(dict(enumerate(cell.values for cell in self.cells))).droplevel(1)
        of_cells = pd.DataFrame(
            [(self.counts, len(cell.rows), cell.covers) for cell in self.cells],
            columns=["outcome", "strata", "covers"],
        )
        return labels, values.join(of_cells)
