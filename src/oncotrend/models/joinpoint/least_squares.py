"""The usual method: the best joinpoints by weighted least squares, and a criterion for how many."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from oncotrend.arrays import Array
from oncotrend.models.joinpoint.design import Design, after_steps, hinges
from oncotrend.models.joinpoint.search import all_sets
from oncotrend.models.joinpoint.spec import Joinpoint
from oncotrend.tables.rate_series import Z_95, RateSeries

_LEAST_NOISE = 1e-4  # in the log rate; less is rounding error, which joinpoints must not chase


class Change(NamedTuple):
    """A change in %, with its 95% interval."""

    estimate: float
    lower: float
    upper: float

    @classmethod
    def from_log(cls, estimate: float, margin: float) -> "Change":
        limits = 100 * np.expm1([estimate, estimate - margin, estimate + margin])
        return cls(*limits.tolist())


def _regress(columns: Array, values: Array) -> tuple[Array, Array]:
    """Return the coefficients and the residuals of an ordinary regression."""
    coefficients = np.linalg.lstsq(columns, values, rcond=None)[0]
    return coefficients, values - columns @ coefficients


def _covariance(columns: Array, values: Array, freedom: int) -> Array:
    residuals = _regress(columns, values)[1]
    inverse = np.linalg.pinv(columns)
    return inverse @ inverse.T * (residuals @ residuals) / freedom


def _misfit(design: Design, places: Sequence[int]) -> float:
    columns = design.weighted(design.columns(places))
    residuals = _regress(columns, design.weighted(design.log_rate))[1]
    return max(float(residuals @ residuals), float(np.sum((_LEAST_NOISE / design.error) ** 2)))


@dataclass(frozen=True)
class LeastSquaresFit:
    """The chosen joinpoints, and the lines between them.

    Attributes
    ----------
    series : RateSeries
    model : Joinpoint
    design : Design
    places : tuple of int
        The joinpoints' positions among the rates that were fitted.
    criteria : pandas.DataFrame
        For each number of `joinpoints`, the best `places`, their `misfit` and each criterion.

    Examples
    --------
    >>> years = np.arange(2000, 2021)
    >>> series = RateSeries.from_arrays(years, 50 * 0.98 ** np.abs(years - 2010))
    >>> round(fit_least_squares(series).average_change(2010, 2020).estimate, 2)
    -2.0
    """

    series: RateSeries
    model: Joinpoint
    design: Design
    places: tuple[int, ...]
    criteria: pd.DataFrame

    @property
    def joinpoints(self) -> Array:
        """The joinpoints' years."""
        return self.design.years[list(self.places)]

    @property
    def _ends(self) -> Array:
        """The years at which the segments begin and end."""
        return self.design.years[[0, *self.places, -1]]

    @cached_property
    def _solution(self) -> tuple[Array, Array]:
        design = self.design
        columns = design.weighted(design.columns(self.places))
        return _regress(columns, design.weighted(design.log_rate))

    @property
    def residuals(self) -> Array:
        """The residuals of the log rates, each over its standard error."""
        return self._solution[1]

    @property
    def freedom(self) -> int:
        """A joinpoint costs two degrees of freedom: its year, and its change of slope."""
        return len(self.design) - 2 - len(self.model.steps) - 2 * len(self.places)

    @property
    def dispersion(self) -> float:
        """The residuals' SD, as a multiple of the standard errors."""
        return float(np.sqrt(_misfit(self.design, self.places) / self.freedom))

    @property
    def fitted(self) -> Array:
        """The fitted rate in each of the series' periods, with any steps."""
        years = self.series.years
        line = [np.ones(len(years)), years - self.design.years[0]]
        steps = after_steps(self.series, self.model.steps)
        columns = np.column_stack([*line, steps, hinges(years, self.joinpoints)])
        return np.exp(columns @ self._solution[0])

    @cached_property
    def _slopes_and_steps(self) -> Array:
        _, slope, *others = self._solution[0]
        steps, changes = np.split(np.array(others), [len(self.model.steps)])
        return np.concatenate([np.cumsum([slope, *changes]), steps])

    @cached_property
    def _uncertainty(self) -> tuple[Array, int]:
        """The covariance of the slopes and steps, and its degrees of freedom.

        It comes from lines that need not meet, fitted without the rates at the joinpoints. That
        allows in part for the joinpoints being estimated. If a segment is too short for it, the
        lines do meet.
        """
        design = self.design
        values = design.weighted(design.log_rate)
        ends = self._ends
        years_in_segment = np.clip(design.years[:, None], ends[:-1], ends[1:]) - ends[:-1]
        segment = np.searchsorted(self.joinpoints, design.years)
        in_segment = np.eye(len(ends) - 1)[segment]
        apart = np.column_stack([in_segment * years_in_segment, design.after_step, in_segment])
        apart = np.delete(design.weighted(apart), self.places, axis=0)
        freedom = len(apart) - apart.shape[1]
        if freedom > 0 and np.linalg.matrix_rank(apart) == apart.shape[1]:
            covariance = _covariance(apart, np.delete(values, self.places), freedom)
        else:
            freedom = self.freedom
            joined = np.column_stack([years_in_segment, design.after_step, np.ones(len(design))])
            covariance = _covariance(design.weighted(joined), values, freedom)
        size = len(self._slopes_and_steps)
        return covariance[:size, :size], freedom

    def _combination(self, weights: Array) -> Change:
        """One slope or step has a t interval, and an average of several a normal one."""
        covariance, freedom = self._uncertainty
        quantile = stdtrit(freedom, 0.975) if np.count_nonzero(weights) == 1 else Z_95
        error = np.sqrt(max(weights @ covariance @ weights, 0))
        return Change.from_log(float(weights @ self._slopes_and_steps), quantile * error)

    def average_change(self, start: float, end: float) -> Change:
        """Return the average annual percent change between two years, without any steps."""
        bounds = np.array([start, *np.clip(self.joinpoints, start, end), end])
        shares = np.diff(bounds) / (end - start)
        return self._combination(np.concatenate([shares, np.zeros(len(self.model.steps))]))

    @property
    def step_sizes(self) -> list[Change]:
        """The change of level at each known step, in %."""
        each_alone = np.eye(len(self._slopes_and_steps))[len(self.places) + 1 :]
        return list(map(self._combination, each_alone))


def _clearest_turn(design: Design, places: Sequence[int]) -> float:
    """Return the largest share of the misfit that a joinpoint removes from its two segments."""
    values = design.weighted(design.log_rate)
    line = design.weighted(design.line)
    bounds = [-1, *places, len(design) - 1]
    shares = [0.0]
    for before, place, after in zip(bounds, places, bounds[2:], strict=False):
        rows = slice(before + 1, after + 1)
        straight = _regress(line[rows], values[rows])[1]
        bent = _regress(design.weighted(design.columns([place]))[rows], values[rows])[1]
        if straight.any():
            shares.append(1 - (bent @ bent) / (straight @ straight))
    return max(shares)


def _criteria(design: Design, places: tuple[int, ...]) -> dict[str, object]:
    rates = len(design)
    misfit = _misfit(design, places)

    def criterion(cost_of_joinpoint: float) -> float:
        parameters = design.line.shape[1] + cost_of_joinpoint * len(places)
        return np.log(misfit / rates) + parameters * np.log(rates) / rates

    return {
        "joinpoints": len(places),
        "places": places,
        "misfit": misfit,
        "bic": criterion(2),
        "bic3": criterion(3),
        "wbic": criterion(2 + _clearest_turn(design, places)),
    }


def fit_least_squares(series: RateSeries, model: Joinpoint | None = None) -> LeastSquaresFit:
    """Try every set of joinpoints, and return the best of the number that the criterion chooses.

    Parameters
    ----------
    series : RateSeries
        Periods without a rate above zero are passed over. The rates are weighted by their standard
        errors if all have one.
    model : Joinpoint, optional

    Returns
    -------
    LeastSquaresFit

    Examples
    --------
    >>> years = np.arange(2000, 2021)
    >>> series = RateSeries.from_arrays(years, 50 * 0.98 ** np.abs(years - 2010))
    >>> fit_least_squares(series).joinpoints.tolist()
    [2010.0]
    """
    model = model or Joinpoint()
    design = Design.of(series, model.steps)
    numbers = model.numbers(len(design))
    least_misfit = dict.fromkeys(numbers, np.inf)
    best_places: dict[int, tuple[int, ...]] = {}
    for batch in all_sets(design, numbers[-1]):
        row = batch.misfit.argmin()
        if batch.number in numbers and batch.misfit[row] < least_misfit[batch.number]:
            least_misfit[batch.number] = batch.misfit[row]
            best_places[batch.number] = tuple(batch.places[row].tolist())
    criteria = pd.DataFrame([_criteria(design, best_places[number]) for number in numbers])
    chosen = numbers[criteria[model.criterion].argmin()]
    return LeastSquaresFit(series, model, design, best_places[chosen], criteria)


def estimated_annual_change(design: Design, start: float, end: float) -> Change:
    """Return the EAPC between two years: an unweighted regression of the log rate on the year.

    Any known step among those years is fitted too. What the rates are too few for is NaN.
    """
    inside = (start <= design.years) & (design.years <= end)
    if inside.sum() < 2:
        return Change(np.nan, np.nan, np.nan)
    line = design.line[inside]
    columns = np.column_stack([line[:, 0], line[:, np.ptp(line, axis=0) > 0]])
    freedom = len(columns) - columns.shape[1]
    if freedom < 0:
        return Change(np.nan, np.nan, np.nan)
    values = design.log_rate[inside]
    slope = _regress(columns, values)[0][1]
    if freedom == 0:
        return Change.from_log(slope, np.nan)
    error = np.sqrt(_covariance(columns, values, freedom)[1, 1])
    return Change.from_log(slope, stdtrit(freedom, 0.975) * error)
