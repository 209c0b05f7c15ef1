"""The findings that the text reads from Figures 1 to 7, held against a run."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from oncotrend.inference.fit import SAMPLE_DIMS
from oncotrend.measures.totals import observed_rates
from oncotrend.models.rate_fit import RateFit
from oncotrend.report.checks import Check, on_page, span
from oncotrend.tables.table import RateTable

MADRID, NAVARRA, HUELVA = "28", "31", "21"
GALICIA = ["15", "27", "32", "36"]
MAPPED_AGES = (2, 9)  # positions of 45–49 and 80–84
YOUNG, OLD = slice(60), slice(75, None)  # by first age
SURE = 0.95
_THREE = {"Madrid": MADRID, "Navarra": NAVARRA, "Huelva": HUELVA}
_ALTERED = "The noise added to the release blurs the patterns of small provinces."


def _slope(values: xr.DataArray) -> xr.DataArray:
    """Per year, by least squares."""
    years = values["period"] - values["period"].mean()
    return (values * years).sum("period") / (years**2).sum()


def _trend_scores(table: RateTable, ages: slice) -> xr.DataArray:
    """By area: the trend of the counts within these age groups, in Poisson standard errors."""
    deaths, women = table.deaths.sel(age=ages), table.person_years.sel(age=ages)
    expected = women * deaths.sum("period") / women.sum("period")
    years = deaths["period"] - deaths["period"].weighted(women).mean("period")
    cells = ["age", "period"]
    return (deaths * years).sum(cells) / np.sqrt((expected * years**2).sum(cells))


def _by_score(claim: str, holds: bool, evidence: str) -> Check:
    reason = "chance, with the release's doubled variance"
    return Check(claim, holds, evidence, _ALTERED, tolerance="2 standard errors", reason=reason)


def _crude(table: RateTable) -> dict[str, list[Check]]:
    def by_age(own: RateTable) -> xr.DataArray:
        scores = [_trend_scores(own, slice(age.first, age.first)) for age in own.ages]
        return xr.concat(scores, own.data["age"]) / np.sqrt(2)

    summed = [v.sum("area").values[None] for v in (table.deaths, table.person_years)]
    spain = by_age(RateTable.from_arrays(summed[0], summed[1], table.ages, table.periods))
    young, old = spain.sel(age=YOUNG), spain.sel(age=slice(80, None))
    crude = observed_rates(table, area="each").sel(area=[MADRID, HUELVA])
    jitter = abs(crude.diff("period")).mean("period") / crude.mean("period")
    steadier = jitter.sel(area=HUELVA) / jitter.sel(area=MADRID)
    scores = by_age(table)
    madrid, clear = scores.sel(area=MADRID), (abs(scores) > 2).sum("age")
    pooled = _trend_scores(table, YOUNG).sel(area=MADRID).item() / np.sqrt(2)
    return {
        "figure-1": [
            _by_score(
                "Spain's rates clearly fall in every age group under 65, and not from 80",
                young.max().item() < -2 < old.min().item(),
                f"trends of {span(young, '+.1f')} standard errors, and {span(old, '+.1f')}",
            )
        ],
        "figure-2": [
            Check(
                "crude rates are steadier in Madrid than in Huelva, at every age",
                steadier.min().item() > 1,
                f"Huelva's move {span(steadier, '.1f')} times as much from year to year",
            ),
            _by_score(
                "in Madrid they fall in each group under 65, clearly so together, and rise at 85+",
                madrid.sel(age=YOUNG).max().item() < 0 and pooled < -2 and madrid[-1].item() > 2,
                f"{span(madrid.sel(age=YOUNG), '+.1f')} standard errors, together {pooled:+.1f}, "
                f"and {madrid[-1].item():+.1f}",
            ),
            _by_score(
                "in Huelva most age groups show no clear trend",
                clear.sel(area=HUELVA).item() < len(table.ages) / 2,
                f"{clear.sel(area=HUELVA).item()} of {len(table.ages)} do, against "
                f"{clear.sel(area=MADRID).item()} in Madrid",
            ),
        ],
    }


def _positive(claim: str, draws: xr.DataArray, names: list[str]) -> Check:
    each, together = (draws > 0).mean(SAMPLE_DIMS).values, (draws.mean("area") > 0).mean().item()
    chances = ", ".join(f"{p:.2f} for {name}" for name, p in zip(names, each, strict=True))
    return Check(
        claim,
        each.min() > 0.5 and together >= SURE,
        f"probability {chances}, and {together:.2f} for their mean",
        _ALTERED,
        tolerance=f"more likely than not in each, and a probability of {SURE} for their mean",
        reason="the level of the paper's bands; one small province alone says little",
    )


def _figure_6(log_rate: xr.DataArray) -> list[Check]:
    """From draws for the three provinces."""
    slope, names = _slope(log_rate), list(_THREE)
    young = slope.sel(age=YOUNG).mean("age")
    gentler = young.sel(area=HUELVA, drop=True) - young.sel(area=[MADRID, NAVARRA])
    width = log_rate.std(SAMPLE_DIMS).mean(["age", "period"]).values
    return [
        _positive("the rates under 65 fall, on average", -young, names),
        _positive("that fall is less steep in Huelva than in the other two", gentler, names[:2]),
        _positive("the oldest group's rate rises", slope.isel(age=-1), names),
        Check(
            "Madrid's bands are the narrowest",
            width.argmin() == 0,
            "posterior SDs of {:.3f}, {:.3f} and {:.3f}".format(*width),
        ),
    ]


def check_figures(
    table: RateTable,
    patterns: Mapping[str, xr.Dataset],
    rate: xr.DataArray,
    fit: RateFit | None = None,
) -> dict[str, list[Check]]:
    """`rate` is each cell's fitted one. Figure 6 is judged by the draws of `fit`."""
    width = {
        name: (patterns[name]["upper"] - patterns[name]["lower"]).mean().item()
        for name in ("age", "time", "space")
    }
    by_age = patterns["age"]["median"]
    galicia = xr.apply_ufunc(np.exp, patterns["space_age"]["median"].sel(area=GALICIA).mean("area"))
    younger, older = galicia.sel(age=YOUNG), galicia.sel(age=OLD)
    change = 100 * _slope(patterns["time_age"]["median"])
    late = rate.sel(period=slice(2000, None)).mean("period")
    ratio = (late / rate.sel(period=slice(1999)).mean("period")).isel(age=list(MAPPED_AGES))
    fell, (young_change, old_change) = (ratio < 1).sum("area").values, ratio.mean("area").values - 1
    found = {
        "figure-3": [
            Check(
                "the age pattern rises throughout, and its band is narrow beside the map's",
                bool((by_age.diff("age") > 0).all()) and width["age"] < width["space"],
                f"{width['age']:.3f} wide on the log scale, against {width['space']:.3f}",
            )
        ],
        "figure-4": [
            Check(
                "Galicia's pattern raises rates in each group under 65, and lowers them from 75",
                older.max().item() < 1 < younger.min().item(),
                f"ratios of {span(younger, '.2f')}, and {span(older, '.2f')}",
                _ALTERED,
            )
        ],
        "figure-5": [
            Check(
                "the pattern falls in each group under 65, and rises in each from 75",
                change.sel(age=YOUNG).max().item() < 0 < change.sel(age=OLD).min().item(),
                f"by {span(change.sel(age=YOUNG), '+.2f')}% a year, and "
                f"{span(change.sel(age=OLD), '+.2f')}%",
                _ALTERED,
            )
        ],
        "figure-6": _figure_6(fit.log_rate(list(_THREE.values()))) if fit else [],
        "figure-7": [
            Check(
                "from 2000 rates are lower at 45–49 in every province, and less so at 80–84",
                fell[0] == len(table.areas) and young_change < old_change,
                f"lower in {fell[0]} and {fell[1]} provinces, with mean changes of "
                f"{young_change:+.0%} and {old_change:+.0%}",
                _ALTERED,
            )
        ],
    }
    return {item: on_page("Section 2", *checks) for item, checks in _crude(table).items()} | {
        item: on_page("Section 5", *checks) for item, checks in found.items()
    }
