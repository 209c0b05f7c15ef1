"""Which strata add up to a total, with nobody counted twice."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from oncotrend.batch import sites, sums
from oncotrend.tables.table import RateTable


@dataclass(frozen=True)
class Parts:
    """Rows of strata that count the same thing.

    Attributes
    ----------
    single : list of int
        Those that hold no others.
    overlapping : list of int
        The rest.
    summed : list of int
        What a total over sites adds: `single`, but with the file's own stratum of all cancers in
        place of any sites that do not add up to it.
    all_sites : list of int
        The file's own strata of all cancers.
    """

    single: Sequence[int]
    overlapping: Sequence[int]
    summed: Sequence[int]
    all_sites: Sequence[int] = ()

    @property
    def standing_in(self) -> list[int]:
        """The strata of all cancers that a total takes in place of their sites."""
        return [row for row in self.all_sites if row in self.summed]


def _add_up(whole: RateTable, parts: Sequence[RateTable]) -> bool:
    """Return whether the parts have the whole's count in each period that all have."""
    by_period = [table.deaths.sum(["area", "age"], min_count=1) for table in (whole, *parts)]
    known = pd.concat([counts.to_series() for counts in by_period], axis=1).dropna().to_numpy()
    difference = np.abs(known[:, 0] - known[:, 1:].sum(axis=1)).sum()
    return bool(len(known) and difference <= sites.ROUNDING * known[:, 0].sum())


def parts_of(
    labels: pd.DataFrame, tables: Mapping[int, RateTable], site_column: str | None
) -> Parts:
    """Sort the strata among `tables`. With a `site_column`, sites are held to all cancers."""
    overlapping = sums.overlapping(labels, tables, site_column)
    single = [row for row in tables if row not in overlapping]
    summed = set(single)
    all_sites = []
    if site_column:
        for total, rows in sites.all_sites_and_parts(labels, site_column, tables):
            if summed.issuperset(rows):  # otherwise they are of a nation beside its regions
                all_sites.append(total)
                if not _add_up(tables[total], [tables[row] for row in rows]):
                    summed = summed.difference(rows) | {total}
    return Parts(single, overlapping, sorted(summed), all_sites)
