"""Wider groups of ages and years, in which the rates of a rare cancer can be seen."""

from dataclasses import dataclass

import numpy as np

from oncotrend.arrays import Array
from oncotrend.models.censored import completed
from oncotrend.tables.bands import Band, midpoints, widths
from oncotrend.tables.table import RateTable

MIN_COUNT = 25  # behind a point, whose standard error is then about 20%
MAX_AGE_GROUPS = 12
_FEWEST_FOR_COHORTS = 3  # age groups


@dataclass(frozen=True)
class Pooling:
    """Pooled age groups and periods. `centres` are the groups' mean ages, weighted by counts."""

    ages: list[Band]
    centres: Array
    periods: list[Band]

    @classmethod
    def of(cls, table: RateTable) -> "Pooling":
        """Pool single years into fives or tens, and then ages, only as far as is needed."""
        past = completed(table.past())
        yearly = past.deaths.sum(["area", "period"]).values / widths(past.periods).sum()
        width = float(np.median(widths(past.periods)))
        count = len(past.periods)
        step = _periods_per_group(yearly.sum(), width, count)
        starts = [0, *range(count % step + step, count, step)]
        periods = _joined(past.periods, starts)
        for span in (1, 5, 10, 20):
            starts = _age_starts(past.ages, yearly * step * width, span)
            limit = MAX_AGE_GROUPS + 3 if span == 5 else MAX_AGE_GROUPS  # five years are customary
            if len(starts) <= limit:
                break
        weights = yearly + 1e-9
        centres = np.add.reduceat(weights * midpoints(past.ages), starts)
        return cls(_joined(past.ages, starts), centres / np.add.reduceat(weights, starts), periods)

    @property
    def shows_cohorts(self) -> bool:
        """Whether there are enough age groups for a line against year of birth to mean anything."""
        return len(self.ages) >= _FEWEST_FOR_COHORTS

    def note(self, table: RateTable, years: bool = True) -> str:
        """Return a sentence for a caption, or nothing if nothing is pooled."""
        pooled = []
        if len(self.ages) < len(table.ages):
            pooled.append("ages")
        if years and len(self.periods) < table.past_periods:
            pooled.append("years")
        if not pooled:
            return ""
        return f" Neighbouring {' and '.join(pooled)} are pooled for the figure."


def _periods_per_group(yearly_count: float, width: float, periods: int) -> int:
    """Return how many periods of this width to pool, leaving at least three groups."""
    candidates = (1, round(5 / width), round(10 / width))
    steps = [step for step in candidates if 0 < step <= max(periods / 3, 1)]
    for step in steps:
        if yearly_count * step * width >= 32 * MIN_COUNT:  # ample for eight age groups
            return step
    if yearly_count * 5 < 6 * MIN_COUNT:  # five years would not fill six age groups
        return steps[-1]
    return steps[min(1, len(steps) - 1)]


def _joined(bands: list[Band], starts: list[int]) -> list[Band]:
    stops = [*starts[1:], len(bands)]
    return [Band(bands[a].first, bands[b - 1].last) for a, b in zip(starts, stops, strict=True)]


def _age_starts(ages: list[Band], counts: Array, span: int) -> list[int]:
    """Return the position of each pooled group's first age.

    A group has at least `MIN_COUNT` counts, and begins at a multiple of `span` if any age does.
    """
    starts = [0]
    has_multiples = any(age.first % span == 0 for age in ages[1:])
    for a, age in enumerate(ages):
        if has_multiples:
            may_start = age.first % span == 0
        else:
            may_start = age.first - ages[starts[-1]].first >= span
        if may_start and min(counts[starts[-1] : a].sum(), counts[a:].sum()) >= MIN_COUNT:
            starts.append(a)
    return starts
