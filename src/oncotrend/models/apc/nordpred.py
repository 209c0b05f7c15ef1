"""Nordpred's method (Møller and others, Statistics in Medicine 22:2751, 2003).

The rate is (age + drift · period + period + cohort)⁵ in periods of five years. Future periods and
cohorts repeat the last, and the drift is cut as time goes on.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from scipy.special import chdtrc, xlogy

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.bands import Band
from oncotrend.tables.table import RateTable

CUTS = (0, 0.25, 0.5, 0.75)  # of the drift in each future period; the last holds from then on
PERIODS = (6, 5, 4)  # the base is the longest of these that the model fits
_FIT_TEST_LEVEL = 0.01
_CURVATURE_TEST_LEVEL = 0.05
_MIN_EVENTS = 5  # a period, for an age group to be modelled
_FIRST_AGE = (3, 12)  # the bounds of the first modelled group, of 18


@dataclass(frozen=True)
class Estimate:
    """Rates (age, period) over the base and the future, and the choices that gave them."""

    rates: Array
    periods: int  # in the base
    recent: bool  # whether the last ten years set the drift
    first_age: int  # the first group in the model; it and those below keep their recent rate


def _glm(design: Array, counts: Array, person_years: Array, power: bool) -> tuple[Array, float]:
    """Return a Poisson regression's coefficients and deviance, by reweighted least squares."""
    mean = counts + 0.1
    deviance = np.inf
    for _ in range(50):
        linear = (mean / person_years) ** 0.2 if power else np.log(mean / person_years)
        slope = 5 * mean / linear if power else mean
        root = slope / np.sqrt(mean)
        working = linear + (counts - mean) / slope
        coefficients = np.linalg.lstsq(design * root[:, None], working * root, rcond=None)[0]
        fitted = design @ coefficients
        mean = np.maximum(
            person_years * (fitted**5 if power else np.exp(np.minimum(fitted, 5))), 1e-12
        )
        previous_deviance = deviance
        deviance = 2 * np.sum(xlogy(counts, counts / mean) - counts + mean)
        if abs(previous_deviance - deviance) < 1e-8 * (deviance + 0.1):
            break
    return coefficients, max(float(deviance), 0)


def _designs(ages: int, periods: int) -> tuple[Array, Array, Array]:
    """Return the design matrices with a free, a linear and a quadratic period effect."""
    age, period = np.indices((ages, periods)).reshape(2, -1)
    cohorts = np.eye(ages + periods - 1)[ages - 1 - age + period, 1:-1]
    straight = np.column_stack([np.eye(ages)[age], period, cohorts])
    whole = np.column_stack([straight, np.eye(periods)[period, 1:-1]])
    return whole, straight, np.column_stack([straight, period**2])


def _first_age(counts: Array, young: int) -> int:
    enough = np.flatnonzero(counts[:, -4:].mean(axis=1) >= _MIN_EVENTS)
    first = np.clip(young + enough.min(initial=len(counts)), *_FIRST_AGE) - young
    return int(np.clip(first, 0, len(counts) - 3))


def nordpred(
    counts: Array, person_years: Array, ahead: int, young: int = 0, cuts: Sequence[float] = CUTS
) -> Estimate:
    """Fit and project (age, period) arrays of 3 × 3 or more, which lack `young` first ages."""
    first = _first_age(counts, young)
    ages = len(counts) - first
    for periods in sorted({min(n, counts.shape[1]) for n in PERIODS}, reverse=True):
        cells = counts[first:, -periods:].ravel(), person_years[first:, -periods:].ravel()
        whole, *simpler = _designs(ages, periods)
        coefficients, deviance = _glm(whole, *cells, power=True)
        if chdtrc(len(whole) - whole.shape[1], deviance) >= _FIT_TEST_LEVEL:
            break
    straight, curved = (_glm(design, *cells, power=False)[1] for design in simpler)
    recent = bool(chdtrc(1, max(straight - curved, 0)) < _CURVATURE_TEST_LEVEL)
    level, (drift,), cohorts, period_effects = np.split(
        coefficients, [ages, ages + 1, 2 * ages + periods - 2]
    )
    steps = np.arange(ahead)
    drift_periods = np.cumsum(1 - np.take(cuts, steps, mode="clip"))
    # The youngest cohort was seen in one cell only, so it takes the effect of the one before.
    cohort = np.r_[0, cohorts].take(
        ages - 1 - np.arange(ages)[:, None] + periods + steps, mode="clip"
    )
    future_drift = drift - period_effects[-1] if recent else drift
    linear = level[:, None] + drift * (periods - 1) + future_drift * drift_periods + cohort
    observed = (counts / person_years)[:, -periods:]
    rates = np.hstack([observed, np.repeat(observed[:, -2:].mean(axis=1, keepdims=True), ahead, 1)])
    rates[first:, :periods] = (whole @ coefficients).reshape(ages, periods) ** 5
    rates[first + 1 :, periods:] = linear[1:] ** 5
    return Estimate(np.maximum(rates, 0), periods, recent, first)


def _groups(table: RateTable) -> tuple[Array, Array]:
    """Return the five-year group of each age and period. Group 0 is the first future period."""
    stop = int(table.past().periods[-1].stop)
    ages = np.array([min(band.first // 5, 17) for band in table.ages])
    periods = np.array([(band.first - stop) // 5 for band in table.periods])
    closed = [b for b in table.ages[:-1] if b.first < 85]
    straddling = [b for b in closed if b.first // 5 != (b.stop - 1) // 5] + [
        b for b in table.periods if (b.first - stop) // 5 != (b.stop - 1 - stop) // 5
    ]
    if straddling:
        raise InputError(f"Nordpred works in groups of five years, and {straddling[0]} fits none.")
    return ages, periods


@dataclass(frozen=True)
class Nordpred:
    """Nordpred's method, as a model for `fit_apc`.

    It gives no intervals, so all its draws are equal. It takes one area, in groups that fit into
    five years.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> from oncotrend.models.apc import fit_apc
    >>> fit_apc(example_fit().table, Nordpred()).settings["chosen"]["first_age"]
    40
    """

    label: ClassVar[str] = "nordpred"

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.label}

    def variables(
        self, table: RateTable, draws: int, cuts: Sequence[float] = CUTS
    ) -> tuple[dict[str, Array], dict[str, Any]]:
        """Return an `APCFit`'s variables, constant over five years, and the method's choices."""
        if len(table.areas) > 1:
            raise InputError("Nordpred takes one area at a time: add --by area.")
        if table.censored.any():
            raise InputError("Nordpred cannot take suppressed counts; the default model can.")
        ages, periods = _groups(table)
        stop = int(table.past().periods[-1].stop)
        whole_periods = (stop - table.periods[0].first) // 5
        by_age = ages == np.unique(ages)[:, None]
        by_period = periods[:, None] == np.arange(-whole_periods, 0)
        counts, person_years = (
            (by_age @ values.where(table.observed, 0).values[0] @ by_period)[:, -max(PERIODS) :]
            for values in (table.deaths, table.person_years)
        )
        if min(counts.shape) < 3 or not person_years.all():
            raise InputError(
                "Nordpred needs three age groups and three periods of five years, each with counts."
            )
        estimate = nordpred(counts, person_years, periods[-1] + 1, ages[0], cuts)
        rates = estimate.rates[ages - ages[0]].take(periods + estimate.periods, axis=1, mode="clip")
        earlier = periods < -estimate.periods  # before the base, rates stay as observed
        rates[:, earlier] = (table.deaths / table.person_years).fillna(0).values[0][:, earlier]
        surface = np.log(np.maximum(rates, 1e-12))
        modelled = surface[ages - ages[0] > estimate.first_age].mean(axis=0)
        values = {"surface": surface, "age_effect": surface[:, table.past_periods - 1]}
        values |= {
            "period_effect": modelled - modelled[table.past_periods - 1],
            "area_effect": np.zeros(1),
        }
        chosen = {
            "base": list(Band(stop - 5 * estimate.periods, stop - 1)),
            "recent": estimate.recent,
            "first_age": int(5 * (ages[0] + estimate.first_age)),
        }
        return {k: np.tile(v, (1, draws, *[1] * v.ndim)) for k, v in values.items()}, chosen
