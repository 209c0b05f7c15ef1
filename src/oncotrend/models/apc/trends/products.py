"""The shapes over age, period and cohort from which the fading-trends model is built."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from oncotrend.arrays import Array
from oncotrend.models.apc.lexis import Lexis
from oncotrend.models.apc.trends.shapes import Shapes, centred, fading_slope, shapes, smooth, steps
from oncotrend.models.apc.trends.spec import Trends

PARTS = ("age", "slope", "level", "shock", "last_shock", "age_slope", "cohort", "passing")
YEARLY_PARTS = ("level", "shock", "last_shock")  # these have a new value in each period

_OWN_TREND = 0.03  # the share of a trend's variance that an age group has to itself
_HALVING_YEARS = 20  # past age 60, trends stray ever less from the shared one
_MOST_FUTURE_SHAPES = 80  # of each part


@dataclass(frozen=True)
class Products:
    """Coefficient k adds `by_age[:, k]` × `by_period[:, k]` × `by_cohort[:, k]` to the log rate.

    `part` is its place in `PARTS`. The first `seen` act in the past, and the others only later.
    """

    by_age: Array
    by_period: Array
    by_cohort: Array
    part: Array
    seen: int

    def belongs_to(self, *names: str) -> Array:
        """Return True for the coefficients of these parts."""
        return np.isin(self.part, [PARTS.index(name) for name in names])

    def where(self, is_kept: Array) -> "Products":
        arrays = (self.by_age, self.by_period, self.by_cohort, self.part)
        by_age, by_period, by_cohort, part = (values[..., is_kept] for values in arrays)
        return Products(by_age, by_period, by_cohort, part, int(is_kept[: self.seen].sum()))


class _Margins(NamedTuple):
    """A part's shapes over age, those over periods or cohorts, and how many products to keep."""

    over_age: Shapes
    over_time: Shapes
    most: float


def _age_curve(ages: Array) -> Shapes:
    """A free level, smooth bends, and a little for each age; more in early childhood."""
    each_age = 0.01 * min(np.diff(ages).min(initial=5) / 5, 1) ** 2 + 0.5 * (ages < 5)
    return shapes(100 + 9 * smooth(ages, 60) + np.diag(each_age), 40)


def _over_periods(lexis: Lexis, covariance: Array, most: float) -> Shapes:
    """Recent years are followed most closely."""
    past = lexis.past_periods
    years_ago = lexis.periods[past - 1] - lexis.periods[:past]
    return shapes(centred(covariance, past), most, past, 1 / (8 + years_ago))


def _span(lexis: Lexis) -> float:
    return float(lexis.periods[lexis.past_periods - 1] - lexis.periods[0] + 5)


def _margins(lexis: Lexis, model: Trends) -> list[_Margins]:
    """Return those of each of `PARTS`.

    Twice as many products take twice as long, and change the errors of projections by under 1%.
    """
    ages, years, births = lexis.ages, lexis.periods, lexis.cohorts
    periods, cohorts = lexis.past_periods, lexis.past_cohorts
    every_age = shapes(np.ones((len(ages), len(ages))), 1)
    every_year = Shapes(np.ones((len(years), 1)), 1, np.ones(1))
    slope = _over_periods(lexis, fading_slope(years, model.slope_years), periods)
    level = _over_periods(lexis, steps(years), periods)
    shock = Shapes(np.eye(len(years)) / np.sqrt(lexis.period_step), periods, np.ones(len(years)))
    last_shock = Shapes(np.eye(len(years))[:, [periods - 1]], 1, np.ones(1))

    spread = 0.5 ** (np.maximum(ages - 60, 0) / _HALVING_YEARS)
    alike = smooth(ages, model.age_span) * np.outer(spread, spread) + _OWN_TREND * smooth(ages, 3)
    age_slope = _over_periods(lexis, fading_slope(years, model.age_slope_years), periods)

    # The cohorts that are now old are followed most closely.
    old_now = 1 / (1 + ((years[periods - 1] - births[:cohorts] - 65) / 30) ** 2)
    cohort_covariance = centred(fading_slope(births, model.cohort_years), cohorts)
    cohort = shapes(cohort_covariance, cohorts, cohorts, old_now)
    passing = shapes(smooth(births, model.passing_births), cohorts, cohorts, old_now)
    return [
        _Margins(_age_curve(ages), every_year, len(ages)),
        _Margins(every_age, slope, _span(lexis) / 4),
        _Margins(every_age, level, _span(lexis) / 2),
        _Margins(every_age, shock, periods),
        _Margins(every_age, last_shock, 1),
        _Margins(shapes(alike, 20), age_slope, 60),
        _Margins(every_age, cohort, 28),
        _Margins(shapes(smooth(ages, model.passing_ages), 20), passing, 70),
    ]


def _largest(positions: Array, sizes: Array, most: float) -> Array:
    return positions[np.argsort(-sizes[positions], kind="stable")[: int(np.ceil(most))]]


def products(lexis: Lexis, model: Trends) -> Products:
    """Return the largest products of each part's margins."""
    blocks = []
    for part, (over_age, over_time, most) in enumerate(_margins(lexis, model)):
        sizes = np.outer(over_age.sizes, over_time.sizes)
        age_shape, time_shape = np.indices(sizes.shape).reshape(2, -1)
        is_future = time_shape >= over_time.seen
        kept = np.r_[
            _largest(np.flatnonzero(~is_future), sizes.ravel(), most),
            _largest(np.flatnonzero(is_future), sizes.ravel(), _MOST_FUTURE_SHAPES),
        ]
        by_age = over_age.columns[:, age_shape[kept]]
        by_period = np.ones((len(lexis.periods), kept.size))
        by_cohort = np.ones((len(lexis.cohorts), kept.size))
        if PARTS[part] in ("cohort", "passing"):
            by_cohort = over_time.columns[:, time_shape[kept]]
        else:
            by_period = over_time.columns[:, time_shape[kept]]
        blocks.append((by_age, by_period, by_cohort, np.full(kept.size, part), is_future[kept]))
    *arrays, is_future = (np.concatenate(pieces, axis=-1) for pieces in zip(*blocks, strict=True))
    order = np.argsort(is_future, kind="stable")
    by_age, by_period, by_cohort, parts = (values[..., order] for values in arrays)
    return Products(by_age, by_period, by_cohort, parts, int((~is_future).sum()))


def area_trend_shapes(lexis: Lexis, model: Trends) -> Shapes:
    """Return the shapes of an area's own trend: a fading slope, and a level that wanders."""
    covariance = fading_slope(lexis.periods, model.slope_years) + steps(lexis.periods)
    return _over_periods(lexis, covariance, min(_span(lexis) / 4, 10))


def area_age_shapes(lexis: Lexis) -> Array:
    """Return the shapes (age, shape) of an area's own age curve, which has no level."""
    return shapes(centred(smooth(lexis.ages, 30), len(lexis.ages)), 4).columns
