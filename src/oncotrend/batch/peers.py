"""Which strata borrow from which, and how borrowing would have done on the file's own past."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import median_low

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.batch import sums
from oncotrend.batch.columns import groups_across
from oncotrend.batch.first_stage import EARLIER, FEWEST_YEARS, FirstStage, outlook_in
from oncotrend.batch.kept import Draws
from oncotrend.batch.reading import ReadStrata
from oncotrend.batch.tasks import Task
from oncotrend.chapters.horizon import MAX_HORIZON
from oncotrend.errors import InputError
from oncotrend.measures.totals import poisson_draws
from oncotrend.models.apc.borrowing import Borrowing, Outlook, Shares
from oncotrend.tables.table import RateTable

_BACKTEST_YEARS = (10, 5)  # the longest that leaves enough of a past is taken
_STALE_YEARS = 10  # a place whose counts end longer before another's is not its peer
METHODS = ("alone", "borrowed")


def _last_year(table: RateTable) -> int:
    return int(table.periods[table.past_periods - 1].stop) - 1


def _origin(tables: Sequence[RateTable]) -> int | None:
    """Return the year from which a group is back-tested; None if most of it is too short."""
    first = median_low(table.periods[0].first for table in tables)
    last = median_low(map(_last_year, tables))
    origins = (last - years for years in _BACKTEST_YEARS)
    return next((origin for origin in origins if origin - first + 1 >= FEWEST_YEARS), None)


def _can_lend(peer: Outlook, table: RateTable | Outlook) -> bool:
    periods = table.periods[table.past_periods - 1 :]
    is_stale = peer.last_and_future[0].stop < periods[0].stop - _STALE_YEARS
    return peer.covers(table.ages, periods) and not is_stale


def _scores(means: Array, happened: Array, seed: int) -> dict[str, Array]:
    """Return each period's forecast of the total, and its absolute errors summed over ages."""
    counts = poisson_draws(means.astype(float), np.random.default_rng(seed))
    age_errors = np.abs(np.median(counts, axis=0) - happened).sum(axis=0)
    return sums.limits(counts.sum(axis=1)) | {"age_errors": age_errors}


@dataclass(frozen=True)
class PeerGroups:
    """The strata that differ in `column` only, and count the same thing."""

    strata: ReadStrata
    column: str

    def __post_init__(self) -> None:
        if self.strata.kinds[self.column] != "place":
            raise InputError(
                f"--borrow takes a column of places, and {self.column} is not one. Borrowing "
                "between sites or sexes does not make projections better."
            )

    @cached_property
    def _tables(self) -> dict[int, RateTable]:
        """The tables as they are modelled. A stratum that has none fails in its own fit."""
        tables = {}
        for row, task in self.strata.tasks.items():
            try:
                results = task.results()
                if results.has_intervals:
                    tables[row] = results.modelled_table
            except InputError:
                continue
        return tables

    @cached_property
    def groups(self) -> list[list[int]]:
        """The rows of each group of two or more. A place that holds others is in none."""
        labels = self.strata.labels
        groups = []
        for rows in groups_across(labels, self._tables, self.column):
            tables = {row: self.strata.tasks[row].whole_table for row in rows}
            wider = sums.overlapping(labels, tables)
            by_counts: dict[str, list[int]] = {}
            for row in rows:
                if row not in wider:
                    counts = self.strata.tasks[row].source.subject.counts
                    by_counts.setdefault(counts, []).append(row)
            groups += [alike for alike in by_counts.values() if len(alike) > 1]
        return groups

    def first_stages(self) -> dict[int, Task]:
        """Return the task of each stratum that is in a group."""
        stages: dict[int, Task] = {}
        for rows in self.groups:
            end = max(int(self._tables[row].periods[-1].stop) - 1 for row in rows)
            origin = _origin([self._tables[row] for row in rows])
            for row in rows:
                task = self.strata.tasks[row]
                horizon = min(end - _last_year(task.whole_table), MAX_HORIZON)
                stages[row] = FirstStage(
                    task.table, task.options, task.source, horizon=horizon, origin=origin
                )
        return stages

    def with_peers(self, outlooks: Mapping[int, Outlook]) -> ReadStrata:
        """Return the strata with their peers in their tasks. One may have none."""
        labels = self.strata.labels
        tasks = {row: replace(task, peers={}) for row, task in self.strata.tasks.items()}
        unlike = 0
        for rows in self.groups:
            for row in rows:
                others = [other for other in rows if other != row and other in outlooks]
                peers = {
                    str(labels.loc[other, self.column]): outlooks[other]
                    for other in others
                    if _can_lend(outlooks[other], self._tables[row])
                }
                tasks[row] = replace(tasks[row], peers=peers)
                if len(peers) < len(others):
                    unlike += 1
        notes = list(self.strata.notes)
        if unlike:
            notes.append(
                f"{unlike:,} strata could not borrow from some places, whose age groups or periods "
                f"differ from theirs, or whose counts end over {_STALE_YEARS} years earlier."
            )
        return replace(self.strata, tasks=tasks, notes=notes)

    def _backtest_of(
        self, row: int, arrays: Draws, own: Outlook, others: Sequence[Outlook]
    ) -> Iterator[pd.DataFrame]:
        happened = arrays["happened"]
        tested = own.last_and_future[: happened.shape[1] + 1]
        own = replace(own, periods=own.periods[: own.past_periods + happened.shape[1]])
        peers = [other for other in others if _can_lend(other, own)]
        if not peers or not happened.size:
            return
        task = self.strata.tasks[row]
        seed = task.options.seed
        alone = arrays["forecast_means"]
        shares = Shares.for_outcome(task.source.subject.counts)
        borrowed = alone * np.exp(Borrowing(own, peers, shares).shifts(len(alone), seed))
        for method, means in zip(METHODS, (alone, borrowed), strict=True):
            columns = {
                "method": method,
                "origin": tested[0].last,
                "year_from": [period.first for period in tested[1:]],
                "year_to": [period.last for period in tested[1:]],
                "observed": happened.sum(axis=0),
            }
            rows = pd.DataFrame(columns | _scores(means, happened, seed), [row] * len(tested[1:]))
            yield rows.dropna(subset=["observed", "median"])

    def backtest(self, arrays_of: Callable[[int], Draws]) -> pd.DataFrame:
        """Return each forecast of a period's total, indexed by the row of its stratum.

        No place's counts after the origin play a part in them.
        """
        parts: list[pd.DataFrame] = []
        for rows in self.groups:
            arrays = {row: arrays_of(row) for row in rows}
            outlooks = {row: found for row in rows if (found := outlook_in(arrays[row], EARLIER))}
            for row, own in outlooks.items():
                others = [outlook for other, outlook in outlooks.items() if other != row]
                parts += self._backtest_of(row, arrays[row], own, others)
        return pd.concat(parts) if parts else pd.DataFrame()
