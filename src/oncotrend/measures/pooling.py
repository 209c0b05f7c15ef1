"""Wider groups of ages and years, in which the rates of a rare cancer can be seen."""

from dataclasses import dataclass

import numpy as np

from oncotrend.arrays import Array
from oncotrend.models.censored import completed
from oncotrend.tables.bands import Band, midpoints, widths
from oncotrend.tables.table import RateTable

ENOUGH = 25  # counts behind a point, which is then good to about 20%
MOST_AGES = 12


@dataclass(frozen=True)
class Pooling:
    """`centres` are the age groups' mean ages, weighted by their counts."""

    ages: list[Band]
    centres: Array
    periods: list[Band]

    @classmethod
    def of(cls, table: RateTable) -> "Pooling":
        """Single years go into fives or tens, and then ages together, only as far as needed."""
        past = completed(table.past())
        yearly = past.deaths.sum(["area", "period"]).values / widths(past.periods).sum()
        width, count = float(np.median(widths(past.periods))), len(past.periods)
        steps = [s for s in (1, round(5 / width), round(10 / width)) if 0 < s <= max(count / 3, 1)]
        dense = (s for s in steps if yearly.sum() * s * width >= 8 * 4 * ENOUGH)
        step = next(dense, steps[-1] if yearly.sum() * 5 < 6 * ENOUGH else steps[:2][-1])
        starts = [0, *range(count % step + step, count, step)]
        periods = _joined(past.periods, starts)
        for span in (1, 5, 10, 20):
            starts = _age_starts(past.ages, yearly * step * width, span)
            if len(starts) <= MOST_AGES + 3 * (span == 5):
                break
        weights = yearly + 1e-9
        centres = np.add.reduceat(weights * midpoints(past.ages), starts)
        return cls(_joined(past.ages, starts), centres / np.add.reduceat(weights, starts), periods)

    def note(self, table: RateTable, years: bool = True) -> str:
        """For a caption, if anything is pooled."""
        pooled = ["ages"] * (len(self.ages) < len(table.ages))
        pooled += ["years"] * (years and len(self.periods) < table.past_periods)
        return f" Neighbouring {' and '.join(pooled)} are pooled for the figure." * bool(pooled)


def _joined(bands: list[Band], starts: list[int]) -> list[Band]:
    stops = [*starts[1:], len(bands)]
    return [Band(bands[a].first, bands[b - 1].last) for a, b in zip(starts, stops, strict=True)]


def _age_starts(ages: list[Band], counts: Array, span: int) -> list[int]:
    """Each group has `ENOUGH` counts, and begins at a multiple of `span` years if any does."""
    starts, rounded = [0], any(age.first % span == 0 for age in ages[1:])
    for a, age in enumerate(ages):
        wide = age.first % span == 0 if rounded else age.first - ages[starts[-1]].first >= span
        if wide and min(counts[starts[-1] : a].sum(), counts[a:].sum()) >= ENOUGH:
            starts.append(a)
    return starts
