"""Where a table's cells lie in age, calendar time and year of birth."""

from functools import cached_property

import numpy as np

from oncotrend.arrays import Array
from oncotrend.tables.bands import midpoints, widths
from oncotrend.tables.table import RateTable


class Lexis:
    """Midpoints of ages and periods, and evenly spaced birth cohorts, all in years.

    Cohorts are as far apart as the finer of the two groupings. Where widths are uneven, a cell
    can fall between two cohorts, and takes from both in proportion.
    """

    def __init__(self, table: RateTable) -> None:
        self.past_periods = table.past_periods
        self.ages = midpoints(table.ages)
        self.periods = midpoints(table.periods)
        self.age_step = float(np.median(widths(table.ages)))
        self.period_step = float(np.median(widths(table.periods[: self.past_periods])))
        self.cohort_step = min(self.age_step, self.period_step)
        births = self.periods - self.ages[:, None]
        steps = np.round((births - births.min()) / self.cohort_step, 9)
        self.past_cohorts = int(np.ceil(steps[:, : self.past_periods].max())) + 1
        nodes = np.arange(int(np.ceil(steps.max())) + 1)
        self.cohorts = births.min() + self.cohort_step * nodes
        self._cohort_positions = steps

    @cached_property
    def cohort_shares(self) -> Array:
        """The share of each cohort in each cell, as (age, period, cohort)."""
        nodes = np.arange(self.cohorts.size)
        return np.maximum(1 - np.abs(self._cohort_positions[..., None] - nodes), 0)

    @property
    def elapsed(self) -> Array:
        """Years from the middle of the observed periods."""
        return self.periods - self.periods[: self.past_periods].mean()
