"""Nordpred's method (Møller and others, Statistics in Medicine 22:2751, 2003).

The rate is (age + drift · period + period + cohort)⁵ in periods of five years. Future periods and
cohorts repeat the last, and the drift is cut as time goes on.
"""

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
_POOR_FIT, _CURVED = 0.01, 0.05  # levels of the two tests
_LEAST_EVENTS = 5  # a period, for an age group to be modelled
_FIRST_AGE = (3, 12)  # the bounds of the first modelled group, of 18


@dataclass(frozen=True)
class Estimate:
    """Rates (age, period) over the base and the future, and the choices that gave them."""

    rates: Array
    periods: int  # in the base
    recent: bool  # whether the last ten years set the drift
    first_age: int  # the first group in the model; it and those below keep their recent rate


def _glm(design: Array, counts: Array, people: Array, power: bool) -> tuple[Array, float]:
    """Poisson regression by reweighted least squares: the coefficients, and the deviance."""
    mean, deviance = counts + 0.1, np.inf
    for _ in range(50):
        linear = (mean / people) ** 0.2 if power else np.log(mean / people)
        slope = 5 * mean / linear if power else mean
        root = slope / np.sqrt(mean)
        working = linear + (counts - mean) / slope
        found = np.linalg.lstsq(design * root[:, None], working * root, rcond=None)[0]
        fitted = design @ found
        mean = np.maximum(people * (fitted**5 if power else np.exp(np.minimum(fitted, 5))), 1e-12)
        before, deviance = deviance, 2 * np.sum(xlogy(counts, counts / mean) - counts + mean)
        if abs(before - deviance) < 1e-8 * (deviance + 0.1):
            break
    return found, max(float(deviance), 0)


def _designs(ages: int, periods: int) -> tuple[Array, Array, Array]:
    """Of the whole model, and of that with a straight and a curved period effect."""
    age, period = np.indices((ages, periods)).reshape(2, -1)
    cohorts = np.eye(ages + periods - 1)[ages - 1 - age + period, 1:-1]
    straight = np.column_stack([np.eye(ages)[age], period, cohorts])
    whole = np.column_stack([straight, np.eye(periods)[period, 1:-1]])
    return whole, straight, np.column_stack([straight, period**2])


def _first_age(counts: Array, young: int) -> int:
    enough = np.flatnonzero(counts[:, -4:].mean(axis=1) >= _LEAST_EVENTS)
    first = np.clip(young + enough.min(initial=len(counts)), *_FIRST_AGE) - young
    return int(np.clip(first, 0, len(counts) - 3))


def nordpred(counts: Array, people: Array, ahead: int, young: int = 0) -> Estimate:
    """From (age, period) arrays of at least 3 × 3, which lack the `young` first age groups."""
    first = _first_age(counts, young)
    ages = len(counts) - first
    for periods in sorted({min(n, counts.shape[1]) for n in PERIODS}, reverse=True):
        cells = counts[first:, -periods:].ravel(), people[first:, -periods:].ravel()
        whole, *plainer = _designs(ages, periods)
        found, deviance = _glm(whole, *cells, power=True)
        if chdtrc(len(whole) - whole.shape[1], deviance) >= _POOR_FIT:
            break
    straight, curved = (_glm(design, *cells, power=False)[1] for design in plainer)
    recent = bool(chdtrc(1, max(straight - curved, 0)) < _CURVED)
    level, (drift,), cohorts, bends = np.split(found, [ages, ages + 1, 2 * ages + periods - 2])
    steps = np.arange(ahead)
    kept = np.cumsum(1 - np.take(CUTS, steps, mode="clip"))
    # The youngest cohort was seen in one cell only, so it takes the effect of the one before.
    cohort = np.r_[0, cohorts].take(
        ages - 1 - np.arange(ages)[:, None] + periods + steps, mode="clip"
    )
    linear = level[:, None] + drift * (periods - 1) + (drift - recent * bends[-1]) * kept + cohort
    observed = (counts / people)[:, -periods:]
    rates = np.hstack([observed, np.repeat(observed[:, -2:].mean(axis=1, keepdims=True), ahead, 1)])
    rates[first:, :periods] = (whole @ found).reshape(ages, periods) ** 5
    rates[first + 1 :, periods:] = linear[1:] ** 5
    return Estimate(np.maximum(rates, 0), periods, recent, first)


def _groups(table: RateTable) -> tuple[Array, Array]:
    """Each age's five-year group, and each period's, where 0 is the first after the counts."""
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
    """The method as a model of a table. It has no uncertainty, so all its draws are alike."""

    label: ClassVar[str] = "nordpred"

    def to_dict(self) -> dict[str, Any]:
        return {"name": self.label}

    def variables(self, table: RateTable, draws: int) -> tuple[dict[str, Array], dict[str, Any]]:
        """Those of an `APCFit`, with each rate constant over its five years; and the choices."""
        if len(table.areas) > 1:
            raise InputError("Nordpred takes one area at a time: add --by area.")
        if table.censored.any():
            raise InputError("Nordpred cannot take suppressed counts; the default model can.")
        (ages, periods), stop = _groups(table), int(table.past().periods[-1].stop)
        whole = (stop - table.periods[0].first) // 5
        by_age, by_period = (
            ages == np.unique(ages)[:, None],
            periods[:, None] == np.arange(-whole, 0),
        )
        counts, people = (
            (by_age @ values.where(table.observed, 0).values[0] @ by_period)[:, -max(PERIODS) :]
            for values in (table.deaths, table.person_years)
        )
        if min(counts.shape) < 3 or not people.all():
            raise InputError(
                "Nordpred needs three age groups and three periods of five years, each with counts."
            )
        found = nordpred(counts, people, periods[-1] + 1, ages[0])
        rates = found.rates[ages - ages[0]].take(periods + found.periods, axis=1, mode="clip")
        earlier = periods < -found.periods  # what the base leaves out stands as it was observed
        rates[:, earlier] = (table.deaths / table.person_years).fillna(0).values[0][:, earlier]
        surface = np.log(np.maximum(rates, 1e-12))
        modelled = surface[ages - ages[0] > found.first_age].mean(axis=0)
        values = {"surface": surface, "age_effect": surface[:, table.past_periods - 1]}
        values |= {
            "period_effect": modelled - modelled[table.past_periods - 1],
            "area_effect": np.zeros(1),
        }
        chosen = {
            "base": list(Band(stop - 5 * found.periods, stop - 1)),
            "recent": found.recent,
            "first_age": int(5 * (ages[0] + found.first_age)),
        }
        return {k: np.tile(v, (1, draws, *[1] * v.ndim)) for k, v in values.items()}, chosen
