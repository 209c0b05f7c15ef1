"""The estimable functions of Rosenberg, Check and Anderson (2014), draw by draw.

Each is the net drift and one curvature, seen from a reference age, period or cohort.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.inference.fit import SAMPLE_DIMS
from oncotrend.measures.drift import curvatures, net_drift, without_cohort_bends
from oncotrend.measures.totals import PER
from oncotrend.models.apc import APCFit
from oncotrend.models.apc.lexis import Lexis
from oncotrend.tables.bands import Band
from oncotrend.tables.table import RateTable


@dataclass(frozen=True)
class References:
    """The age group, period and middle year of birth that the functions refer to."""

    age: Band
    period: Band
    cohort: float

    @classmethod
    def of(
        cls,
        table: RateTable,
        age: float | None = None,
        period: float | None = None,
        cohort: float | None = None,
    ) -> "References":
        """By default the central age and period, each rounded down, and their cohort."""
        past = table.past()
        lexis = Lexis(past)
        a, p = _position(past.ages, age, "age"), _position(past.periods, period, "period")
        wanted = lexis.periods[p] - lexis.ages[a] if cohort is None else cohort
        nearest = lexis.cohorts[np.abs(lexis.cohorts - wanted).argmin()]
        if not abs(nearest - wanted) <= max(lexis.age_step, lexis.period_step):
            raise InputError(
                f"reference_cohort is a year of birth from {lexis.cohorts[0]:.0f} to "
                f"{lexis.cohorts[-1]:.0f}, not {cohort:g}."
            )
        return cls(past.ages[a], past.periods[p], float(nearest))


def _position(bands: list[Band], value: float | None, what: str) -> int:
    if value is None:
        return (len(bands) - 1) // 2
    for k, band in enumerate(bands):
        if band.first <= value < band.stop:
            return k
    span = Band(bands[0].first, bands[-1].last)
    raise InputError(f"reference_{what} must lie within {span}, and {value:g} does not.")


def estimable(fit: APCFit, references: References | None = None) -> dict[str, xr.DataArray]:
    """Draws along `at`, a midpoint: two age curves per 100,000, and two sets of rate ratios."""
    past = fit.table.past()
    lexis, bends, chosen = Lexis(past), curvatures(fit), references or References.of(past)
    drift = np.log1p(net_drift(fit).values / 100)[..., None]
    people = past.person_years.sum(["age", "period"]).values
    areas = np.log(np.exp(fit.posterior["area_effect"].values) @ people / people.sum())
    ages = without_cohort_bends(fit).mean("period").values + areas[..., None] + np.log(PER)
    middle = lexis.periods.mean()
    periods = drift * (lexis.periods - middle) + bends["period_curvature"].values
    cohorts = drift * (lexis.cohorts - middle) + np.asarray(bends.get("cohort_curvature", 0))
    period = periods[..., [past.periods.index(chosen.period)]]
    cohort = cohorts[..., [np.abs(lexis.cohorts - chosen.cohort).argmin()]]
    logs = {
        "longitudinal-age": (lexis.ages, ages + drift * lexis.ages + cohort),
        "cross-sectional-age": (lexis.ages, ages + period),
        "period-rr": (lexis.periods, periods - period),
        "cohort-rr": (lexis.cohorts, cohorts - cohort),
    }
    return {
        name: xr.DataArray(np.exp(values), {"at": at}, (*SAMPLE_DIMS, "at"))
        for name, (at, values) in logs.items()
    }


def clear_of_zero(draws: Array) -> float:
    """The level of the widest simultaneous band that leaves zero somewhere along the last axis.

    The bands are the mean plus or minus a multiple of the SD. Holding a whole curve at once, they
    allow for having looked at each of its points.
    """
    flat = draws.reshape(-1, draws.shape[-1])
    flat = flat[:, flat.std(axis=0) > 1e-9]
    if not flat.size:
        return float("nan")
    mean, sd = flat.mean(axis=0), flat.std(axis=0)
    return float(np.mean((np.abs(flat - mean) / sd).max(axis=1) < (np.abs(mean) / sd).max()))
