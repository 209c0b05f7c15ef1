"""Projects a population by cohort change ratios, as in the method of Hamilton and Perry.

A cohort change ratio is the size of an age group over the size of the same cohorts some years
earlier. It holds deaths and migration together, so it needs nothing but the population's past.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from oncotrend.arrays import Array
from oncotrend.tables.bands import Band, midpoints, widths

_FEWEST_AGE_GROUPS = 3
_MIDDLE_AGE = 40
_OLD_AGE = 60  # from here on, a cohort shrinks mainly by deaths
_FEW_PEOPLE = 5  # added to both sides of a ratio, so that nearly empty groups give no wild ones


@dataclass(frozen=True)
class CohortRatios:
    """The method's settings. They were chosen on the places that `benchmarks.populations` names.

    Attributes
    ----------
    years : float
        The ratios are averaged over this many of the latest years.
    mortality_decline : float
        The share by which the losses of old cohorts fall each year.
    """

    years: float = 10
    mortality_decline: float = 0.015


@dataclass(frozen=True)
class History:
    """A population's past at even steps, which end at the middle of its last period.

    `people` is (age, step), and `step` is in years.
    """

    people: Array
    ages: Sequence[Band]
    last_time: float
    step: float

    @classmethod
    def of(cls, person_years: Array, ages: Sequence[Band], periods: Sequence[Band]) -> "History":
        """From person-years (age, period). Periods in which some are unknown are interpolated."""
        known = np.isfinite(person_years).all(axis=0)
        times = midpoints(periods)[known]
        people = (person_years / widths(periods))[:, known]
        step = float(np.median(widths(periods)))
        steps_back = np.arange((times[-1] - times[0]) // step, -1, -1)
        even_times = times[-1] - step * steps_back
        return cls(_interpolated(people, times, even_times), ages, times[-1], step)

    @property
    def lag(self) -> int:
        """The number of steps that a ratio spans: five years, or ten for ten-year age groups."""
        years = 10 if np.median(widths(self.ages)) >= 10 and self._spans(10) else 5
        return max(1, round(years / self.step))

    def _spans(self, years: float) -> bool:
        return (self.people.shape[1] - 1) * self.step >= years

    @property
    def obstacle(self) -> str:
        """Why cohorts cannot be followed; empty if they can."""
        if len(self.ages) < _FEWEST_AGE_GROUPS or not self.has_earlier_size.any():
            return "there are too few age groups to follow cohorts"
        if self.people.shape[1] <= self.lag:
            return "its past is too short to follow cohorts"
        return ""

    @property
    def has_earlier_size(self) -> Array:
        """True for the age groups whose cohorts were all in the table one lag earlier."""
        first_ages = np.array([age.first for age in self.ages])
        return first_ages >= first_ages[0] + self.lag * self.step

    @property
    def ageing(self) -> Array:
        """The share of each age group (column) that is in each group (row) one lag later."""
        years = self.lag * self.step
        starts = np.array([age.first for age in self.ages])
        stops = np.array([age.stop for age in self.ages])
        lengths = widths(self.ages)
        overlap_starts = np.maximum(starts[:, None], starts + years)
        overlap_stops = np.minimum(stops[:, None], starts + lengths + years)
        return np.maximum(overlap_stops - overlap_starts, 0) / lengths

    def log_ratios(self) -> Array:
        """Return the log cohort change ratios (age, step), for each step that ends a lag."""
        earlier = self.ageing @ self.people[:, : -self.lag]
        return np.log((self.people[:, self.lag :] + _FEW_PEOPLE) / (earlier + _FEW_PEOPLE))

    def unsteadiness(self) -> float:
        """Return the root mean square change in the log ratios of ages 40 and over, in one lag."""
        log_ratios = self.log_ratios()
        earlier = log_ratios[:, max(-1 - self.lag, -log_ratios.shape[1])]
        is_adult = np.array([age.first >= _MIDDLE_AGE for age in self.ages])
        changes = (log_ratios[:, -1] - earlier)[is_adult & self.has_earlier_size]
        return float(np.sqrt(np.mean(changes**2))) if changes.size else 0.0


def _interpolated(people: Array, times: Array, wanted: Array) -> Array:
    return np.array([np.interp(wanted, times, row) for row in people])


def constant(history: History, times: Array) -> Array:
    """Return the last known number of people (age, time) at each of these times."""
    return np.repeat(history.people[:, -1:], len(times), axis=1)


def by_cohort(history: History, times: Array, settings: CohortRatios | None = None) -> Array:
    """Return the projected number of people (age, time) at these future times.

    The youngest groups, whose cohorts are not yet in the table, keep their last size.
    """
    settings = settings or CohortRatios()
    lag, step = history.lag, history.step
    ageing, has_earlier_size = history.ageing, history.has_earlier_size
    log_ratios = history.log_ratios()
    latest = log_ratios[:, -1]
    spans = max(1, round(settings.years / (lag * step)))
    averaged = log_ratios[:, ::-lag][:, :spans]  # spans that follow each other, the latest first
    usual = averaged.mean(axis=1)
    years_since_usual = (averaged.shape[1] - 1) * lag * step / 2
    is_old = np.array([age.first >= _OLD_AGE for age in history.ages])
    losses = np.where(is_old, np.minimum(usual, 0), 0)

    people = list(history.people.T)
    steps = int(np.ceil((times[-1] - history.last_time) / step))
    for ahead in range(1, steps + 1):
        decline = 1 - (1 - settings.mortality_decline) ** (years_since_usual + ahead * step)
        expected = usual - decline * losses
        # The first ratios span some years that are past, and are known from the latest ratio.
        share_future = min(ahead / lag, 1)
        log_ratio = share_future * expected + (1 - share_future) * latest
        followed = np.exp(log_ratio) * (ageing @ people[-lag] + _FEW_PEOPLE) - _FEW_PEOPLE
        people.append(np.where(has_earlier_size, np.maximum(followed, 0), people[-1]))
    even_times = history.last_time + step * np.arange(steps + 1)
    return _interpolated(np.array(people[-steps - 1 :]).T, even_times, times)
