"""The findings that the text reads from Figures 1 to 7, held against a run."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from oncotrend.chapters.age_space_time.publication.study import (
    GALICIA,
    HUELVA,
    MADRID,
    MAPPED_AGES,
    NAVARRA,
    SHOWN,
)
from oncotrend.inference.fit import SAMPLE_DIMS
from oncotrend.measures.totals import observed_rates
from oncotrend.models.rate_fit import RateFit
from oncotrend.report.checks import Check, on_page, span
from oncotrend.tables.table import RateTable

YOUNG = slice(60)  # by the first age of a group
OLD = slice(75, None)
SURE = 0.95
_VARIANCE_RATIO = 2  # of the release's counts, to that of Poisson counts
_ALTERED = "The noise added to the released data hides the patterns of small provinces."


def _slope(values: xr.DataArray) -> xr.DataArray:
    """Return the least-squares slope per year."""
    years = values["period"] - values["period"].mean()
    return (values * years).sum("period") / (years**2).sum()


def _trend_scores(table: RateTable, ages: slice) -> xr.DataArray:
    """Return each area's trend within these age groups, in standard errors."""
    deaths = table.deaths.sel(age=ages)
    person_years = table.person_years.sel(age=ages)
    expected = person_years * deaths.sum("period") / person_years.sum("period")
    years = deaths["period"] - deaths["period"].weighted(person_years).mean("period")
    cells = ["age", "period"]
    variance = _VARIANCE_RATIO * (expected * years**2).sum(cells)
    return (deaths * years).sum(cells) / np.sqrt(variance)


def _trend_scores_by_age(table: RateTable) -> xr.DataArray:
    scores = [_trend_scores(table, slice(age.first, age.first)) for age in table.ages]
    return xr.concat(scores, table.data["age"])


def _trend_check(claim: str, holds: bool, evidence: str) -> Check:
    reason = "chance, allowing for the doubled variance of the released counts"
    return Check(claim, holds, evidence, _ALTERED, tolerance="2 standard errors", reason=reason)


def _figure_1(table: RateTable) -> list[Check]:
    deaths = table.deaths.sum("area").values[None]
    person_years = table.person_years.sum("area").values[None]
    spain = RateTable.from_arrays(deaths, person_years, table.ages, table.periods)
    scores = _trend_scores_by_age(spain)
    young = scores.sel(age=YOUNG)
    old = scores.sel(age=slice(80, None))
    check = _trend_check(
        "Spain's rates clearly fall in every age group under 65, but not at ages 80 and over",
        young.max().item() < -2 < old.min().item(),
        f"the trends are {span(young, '+.1f')} standard errors under 65, and {span(old, '+.1f')} "
        "at 80 and over",
    )
    return on_page("Section 2", check)


def _figure_2(table: RateTable) -> list[Check]:
    rates = observed_rates(table, area="each").sel(area=[MADRID, HUELVA])
    yearly_movement = abs(rates.diff("period")).mean("period") / rates.mean("period")
    movement_ratio = yearly_movement.sel(area=HUELVA) / yearly_movement.sel(area=MADRID)
    scores = _trend_scores_by_age(table)
    madrid_young = scores.sel(area=MADRID, age=YOUNG)
    madrid_oldest = scores.sel(area=MADRID).isel(age=-1).item()
    madrid_pooled = _trend_scores(table, YOUNG).sel(area=MADRID).item()
    clear_trends = (abs(scores) > 2).sum("age").to_series()
    return on_page(
        "Section 2",
        Check(
            "crude rates are steadier in Madrid than in Huelva, at every age",
            movement_ratio.min().item() > 1,
            f"Huelva's rates change {span(movement_ratio, '.1f')} times as much from year to year",
        ),
        _trend_check(
            "in Madrid, rates fall in each group under 65, fall clearly in those groups together, "
            "and rise at 85+",
            madrid_young.max().item() < 0 and madrid_pooled < -2 and madrid_oldest > 2,
            f"the trends are {span(madrid_young, '+.1f')} standard errors under 65, "
            f"{madrid_pooled:+.1f} for those groups together, and {madrid_oldest:+.1f} at 85+",
        ),
        _trend_check(
            "in Huelva most age groups show no clear trend",
            bool(clear_trends[HUELVA] < len(table.ages) / 2),
            f"{clear_trends[HUELVA]} of {len(table.ages)} age groups have a clear trend in Huelva, "
            f"and {clear_trends[MADRID]} in Madrid",
        ),
    )


def _mean_width(pattern: xr.Dataset) -> float:
    return (pattern["upper"] - pattern["lower"]).mean().item()


def _figure_3(age: xr.Dataset, space: xr.Dataset) -> list[Check]:
    rises = bool((age["median"].diff("age") > 0).all())
    check = Check(
        "the age pattern rises at every age, and has narrower intervals than the spatial pattern",
        rises and _mean_width(age) < _mean_width(space),
        f"on the log scale, their mean width is {_mean_width(age):.3f} for age and "
        f"{_mean_width(space):.3f} for space",
    )
    return on_page("Section 5", check)


def _figure_4(space_age: xr.Dataset) -> list[Check]:
    galicia = xr.apply_ufunc(np.exp, space_age["median"].sel(area=GALICIA).mean("area"))
    young = galicia.sel(age=YOUNG)
    old = galicia.sel(age=OLD)
    check = Check(
        "Galicia's pattern raises rates in each group under 65, and lowers them at 75 and over",
        old.max().item() < 1 < young.min().item(),
        f"rate ratios of {span(young, '.2f')} under 65, and {span(old, '.2f')} at 75 and over",
        _ALTERED,
    )
    return on_page("Section 5", check)


def _figure_5(time_age: xr.Dataset) -> list[Check]:
    change = 100 * _slope(time_age["median"])
    young = change.sel(age=YOUNG)
    old = change.sel(age=OLD)
    check = Check(
        "the pattern falls in each group under 65, and rises in each group at 75 and over",
        young.max().item() < 0 < old.min().item(),
        f"it changes by {span(young, '+.2f')}% a year under 65, and by {span(old, '+.2f')}% at 75 "
        "and over",
        _ALTERED,
    )
    return on_page("Section 5", check)


def _check_positive(claim: str, draws: xr.DataArray, names: list[str]) -> Check:
    """Check that a quantity is above zero in the named provinces."""
    each = (draws > 0).mean(SAMPLE_DIMS).values
    together = (draws.mean("area") > 0).mean().item()
    chances = ", ".join(f"{p:.2f} for {name}" for name, p in zip(names, each, strict=True))
    return Check(
        claim,
        each.min() > 0.5 and together >= SURE,
        f"probability {chances}, and {together:.2f} for their mean",
        _ALTERED,
        tolerance=f"more likely than not in each, and a probability of {SURE} for their mean",
        reason="the level of the paper's bands; one small province has little information",
    )


def _figure_6(fit: RateFit) -> list[Check]:
    names = list(SHOWN)
    log_rate = fit.log_rate(list(SHOWN.values()))
    slope = _slope(log_rate)
    young = slope.sel(age=YOUNG).mean("age")
    difference = young.sel(area=HUELVA, drop=True) - young.sel(area=[MADRID, NAVARRA])
    sds = log_rate.std(SAMPLE_DIMS).mean(["age", "period"]).values
    return on_page(
        "Section 5",
        _check_positive("the rates under 65 fall, on average", -young, names),
        _check_positive(
            "that fall is less steep in Huelva than in the other two", difference, names[:2]
        ),
        _check_positive("the oldest group's rate rises", slope.isel(age=-1), names),
        Check(
            "Madrid's bands are the narrowest",
            names[sds.argmin()] == "Madrid",
            "the log rates have mean posterior SDs of "
            + ", ".join(f"{sd:.3f} in {name}" for name, sd in zip(names, sds, strict=True)),
        ),
    )


def _figure_7(rate: xr.DataArray) -> list[Check]:
    early = rate.sel(period=slice(1999)).mean("period")
    late = rate.sel(period=slice(2000, None)).mean("period")
    ratio = (late / early).isel(age=list(MAPPED_AGES))
    young_lower, old_lower = (ratio < 1).sum("area").values
    young_change, old_change = ratio.mean("area").values - 1
    check = Check(
        "at ages 45–49, every province has lower rates from 2000 than before, and at 80–84 the "
        "fall is smaller or absent",
        young_lower == rate.sizes["area"] and young_change < old_change,
        f"at 45–49, lower in {young_lower} provinces, with a mean change of {young_change:+.0%}; "
        f"at 80–84, lower in {old_lower}, with a mean change of {old_change:+.0%}",
        _ALTERED,
    )
    return on_page("Section 5", check)


def check_observed_rates(table: RateTable) -> dict[str, list[Check]]:
    return {"figure-1": _figure_1(table), "figure-2": _figure_2(table)}


def check_patterns(patterns: Mapping[str, xr.Dataset]) -> dict[str, list[Check]]:
    return {
        "figure-3": _figure_3(patterns["age"], patterns["space"]),
        "figure-4": _figure_4(patterns["space_age"]),
        "figure-5": _figure_5(patterns["time_age"]),
    }


def check_fitted_rates(rate: xr.DataArray, fit: RateFit | None) -> dict[str, list[Check]]:
    return {"figure-6": _figure_6(fit) if fit else [], "figure-7": _figure_7(rate)}


def check_figures(
    table: RateTable,
    patterns: Mapping[str, xr.Dataset],
    rate: xr.DataArray,
    fit: RateFit | None = None,
) -> dict[str, list[Check]]:
    """Return the checks of each figure. `rate` is each cell's fitted one; Figure 6 needs `fit`."""
    return check_observed_rates(table) | check_patterns(patterns) | check_fitted_rates(rate, fit)
