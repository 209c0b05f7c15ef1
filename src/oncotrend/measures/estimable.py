"""The estimable functions of Rosenberg, Check and Anderson (2014), draw by draw.

Each is the net drift and one curvature, seen from a reference age, period or cohort.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.inference.fit import SAMPLE_DIMS
from oncotrend.measures.drift import curvatures, net_drift, without_cohort_curvature
from oncotrend.measures.totals import PER
from oncotrend.models.apc import APCFit
from oncotrend.models.apc.lexis import Lexis
from oncotrend.tables.bands import Band
from oncotrend.tables.table import RateTable


@dataclass(frozen=True)
class References:
    """The age group, period and cohort that the estimable functions refer to.

    Parameters
    ----------
    age, period : Band
    cohort : float
        The middle year of birth.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> References.of(example_fit().table, age=60).age
    Band(first=60, last=64)
    """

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
        """Return the table's age group, period and cohort that hold these years.

        Parameters
        ----------
        table : RateTable
        age, period : float, optional
            By default the central age group and period, each rounded down.
        cohort : float, optional
            A year of birth. By default that of the reference age in the reference period.

        Returns
        -------
        References
        """
        past = table.past()
        lexis = Lexis(past)
        a = _position(past.ages, age, "age")
        p = _position(past.periods, period, "period")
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
    """Return draws of two age curves per 100,000, and of two sets of rate ratios.

    Parameters
    ----------
    fit : APCFit
    references : References, optional
        By default `References.of(fit.table)`.

    Returns
    -------
    dict of str to xarray.DataArray
        Each lies along `chain`, `draw` and `at`, a midpoint in years.

    Examples
    --------
    >>> from oncotrend.learn.example import example_fit
    >>> list(estimable(example_fit()))
    ['longitudinal-age', 'cross-sectional-age', 'period-rr', 'cohort-rr']
    """
    past = fit.table.past()
    lexis = fit.past_lexis
    curvature = curvatures(fit)
    references = references or References.of(past)
    drift = np.log1p(net_drift(fit).values / 100)[..., None]
    person_years = past.person_years.sum(["age", "period"]).values
    area_ratios = np.exp(fit.posterior["area_effect"].values)
    area_level = np.log(area_ratios @ person_years / person_years.sum())
    ages = without_cohort_curvature(fit).mean("period").values + area_level[..., None] + np.log(PER)
    middle = lexis.periods.mean()
    periods = drift * (lexis.periods - middle) + curvature["period_curvature"].values
    cohorts = drift * (lexis.cohorts - middle) + np.asarray(curvature.get("cohort_curvature", 0))
    period = periods[..., [past.periods.index(references.period)]]
    cohort = cohorts[..., [np.abs(lexis.cohorts - references.cohort).argmin()]]
    log_curves = {
        "longitudinal-age": (lexis.ages, ages + drift * lexis.ages + cohort),
        "cross-sectional-age": (lexis.ages, ages + period),
        "period-rr": (lexis.periods, periods - period),
        "cohort-rr": (lexis.cohorts, cohorts - cohort),
    }
    return {
        name: xr.DataArray(np.exp(values), {"at": at}, (*SAMPLE_DIMS, "at"))
        for name, (at, values) in log_curves.items()
    }


def level_excluding_zero(draws: Array) -> float:
    """Return the highest level at which a curve's simultaneous band excludes zero somewhere.

    The bands are the mean plus or minus a multiple of the SD. They hold the whole curve at once,
    and so allow for a test at each of its points.

    Parameters
    ----------
    draws : numpy.ndarray
        The curve lies along the last axis.

    Returns
    -------
    float
        From 0 to 1, or NaN if the draws do not vary.

    Examples
    --------
    >>> level_excluding_zero(np.random.default_rng(1).normal([0, 0, 9], 1, (400, 3)))
    1.0
    """
    flat = draws.reshape(-1, draws.shape[-1])
    flat = flat[:, flat.std(axis=0) > 1e-9]
    if not flat.size:
        return float("nan")
    mean = flat.mean(axis=0)
    sd = flat.std(axis=0)
    largest_deviations = (np.abs(flat - mean) / sd).max(axis=1)
    return float(np.mean(largest_deviations < (np.abs(mean) / sd).max()))
