"""The result tables of a reallocation."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from oncotrend.arrays import Array
from oncotrend.chapters.summaries import OBSERVED_LIMITS
from oncotrend.inference.fit import SAMPLE_DIMS
from oncotrend.inference.likelihood import log_density
from oncotrend.measures.exchangeable import EFFECTS, effect_draws, moved_trend
from oncotrend.measures.observed import standardised_with_limits
from oncotrend.measures.standardise import standardise
from oncotrend.measures.summary import interval, long_form
from oncotrend.measures.totals import observed_rates, rates
from oncotrend.models.reallocation import Correction, ExchangeableFit, Rules
from oncotrend.models.reallocation.fit import PRIOR, cohort_index
from oncotrend.models.reallocation.rules import READINGS, shares
from oncotrend.tables.bands import Band, widths
from oncotrend.tables.certified import Certified

_HIDDEN_YEARS_COLUMNS = ["reading", "year", "rule_1", "rule_2", "share_error"]


def corrected_deaths(correction: Correction) -> pd.DataFrame:
    """Return the group's deaths, and the target's as certified and corrected, by age and year."""
    rows = correction.table(width=1).to_frame().rename(columns={"deaths": "corrected"})
    country = correction.certified
    return rows.assign(total=country.total.ravel(), certified=country.target.ravel())


def share_below_certified(corrected: pd.DataFrame) -> float:
    """Return the share of the rows of `corrected_deaths` in which the correction removes deaths."""
    return float((corrected["corrected"] < corrected["certified"] - 1e-9).mean())


def years_below_certified(corrected: pd.DataFrame) -> list[int]:
    """Return the years whose corrected total is under the certified one."""
    totals = corrected.groupby("year_from")[["corrected", "certified"]].sum()
    return totals.index[totals["corrected"] < totals["certified"] - 1e-9].tolist()


def standardised_rates(correction: Correction) -> pd.DataFrame:
    """Return rates on Segi's standard, by period.

    `rate` and `certified` divide by the whole standard, and `truncated` by the table's ages alone.
    `observed_lower` and `observed_upper` are the certified rate's gamma interval.
    """
    corrected = observed_rates(correction.table())
    as_certified = correction.table(correction.certified.target)
    certified = standardised_with_limits(as_certified, truncated=False)
    columns = {
        "rate": standardise(corrected, truncated=False),
        "certified": certified["observed"],
        "truncated": standardise(corrected),
        **{name: certified[name] for name in OBSERVED_LIMITS},
    }
    rows = long_form(xr.Dataset(columns))
    rows.insert(0, "period", rows["year_from"].astype(str) + "-" + rows["year_to"].astype(str))
    return rows


def effects(fit: ExchangeableFit) -> pd.DataFrame:
    """Return means and 95% intervals. `at` is a first age or year, or a central year of birth."""
    width = int(widths(fit.table.ages)[0])
    cohorts = [Band(year - width, year + width - 1) for year in fit.posterior["cohort"].values]
    levels = {"age": fit.table.ages, "period": fit.table.periods, "cohort": cohorts}
    parts = {}
    for name, draws in effect_draws(fit).items():
        summary = interval(draws.reset_coords(drop=True)).assign(mean=draws.mean(SAMPLE_DIMS))
        rows = summary.to_dataframe().assign(level=list(map(str, levels[name])))
        parts[name] = rows[["level", "mean", "lower", "upper"]]
    return pd.concat(parts, names=["effect", "at"]).reset_index()


def interval_widths(fits: Mapping[str, ExchangeableFit]) -> pd.DataFrame:
    """Return each fit's first and last standardised rate, and the mean widths of its intervals.

    The widths are on the log scale, as multiples of the first fit's.
    """
    rows = []
    for name, fit in fits.items():
        quantities = effect_draws(fit) | {"rate": standardise(rates(fit), truncated=False)}
        intervals = {quantity: interval(draws) for quantity, draws in quantities.items()}
        row: dict[str, float | str] = {"fit": name}
        for part, values in intervals["rate"].items():
            row[f"first_{part}"] = values[0].item()
        for part, values in intervals["rate"].items():
            row[f"last_{part}"] = values[-1].item()
        for quantity, limits in intervals.items():
            row[f"width_{quantity}"] = np.log(limits["upper"] / limits["lower"]).mean().item()
        rows.append(row)
    table = pd.DataFrame(rows)
    columns = [f"width_{quantity}" for quantity in (*EFFECTS, "rate")]
    table[columns] = table[columns] / table[columns].iloc[0]
    return table


def _slope(effect: xr.DataArray) -> float:
    return np.polyfit(np.arange(effect.size), effect, 1)[0]


def _log_prior(effect: Array, free_levels: int) -> float:
    """Return an effect's log prior up to a constant, with its precision integrated out."""
    return -(PRIOR.shape + free_levels / 2) * np.log(PRIOR.rate + effect @ effect / 2)


def trend_splits(fit: ExchangeableFit, count: int = 201) -> pd.DataFrame:
    """Return the log likelihood and log prior as the trend moves between periods and cohorts.

    `share` is the part of the overall linear trend that the periods carry.
    """
    table = fit.table
    fitted = moved_trend(fit, 0)
    period_slope = _slope(fitted["period"])
    overall_slope = period_slope + _slope(fitted["cohort"])
    rows = []
    for share in np.linspace(-0.5, 1.5, count):
        shift = share * overall_slope - period_slope
        age, period, cohort = (effect.values for effect in moved_trend(fit, shift).values())
        rate = np.exp(age[:, None] + period + cohort[cohort_index(table) - 1])
        densities = log_density(table.deaths.values, table.person_years.values * rate)
        log_prior = (
            _log_prior(age, age.size)
            + _log_prior(period, period.size - 1)
            + _log_prior(cohort, cohort.size - 1)
        )
        rows.append((share, shift, np.nansum(densities), log_prior))
    return pd.DataFrame(rows, columns=["share", "shift", "log_likelihood", "log_prior"])


def hidden_years(template: Certified, rules: Rules, block: int = 5) -> pd.DataFrame:
    """Hide the detail codes of `block` good years at a time, and return Rule 2 beside Rule 1.

    `share_error` is the mean distance between the two rules' shares, over the year's deaths.
    There are no rows if the good years are too few.
    """
    rules = replace(rules, sources={})
    by_rule_1 = shares(template, rules)
    good_years = np.array(template.years)[by_rule_1.usable]
    if len(good_years) < block + rules.window:
        return pd.DataFrame(columns=_HIDDEN_YEARS_COLUMNS)
    rows = []
    for hidden in np.array_split(good_years, len(good_years) // block):
        without_detail = template.without_detail(list(hidden))
        for reading in READINGS:
            by_rule_2 = shares(without_detail, replace(rules, reading=reading))
            for year in hidden:
                column = year - template.years[0]
                deaths = by_rule_1.certified.total[:, column]
                known = by_rule_1.values[:, column]
                imputed = by_rule_2.values[:, column]
                error = deaths @ abs(imputed - known) / deaths.sum()
                rows.append((reading, year, deaths @ known, deaths @ imputed, error))
    return pd.DataFrame(rows, columns=_HIDDEN_YEARS_COLUMNS)


def hidden_years_summary(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the errors of each reading of Rule 2, from the rows of `hidden_years`."""
    errors = rows.assign(error=100 * (rows["rule_2"] / rows["rule_1"] - 1))
    errors = errors.assign(distance=errors["error"].abs(), share_error=100 * rows["share_error"])
    return errors.groupby("reading", sort=False, as_index=False).agg(
        years=("year", "size"),
        bias_pct=("error", "mean"),
        mean_error_pct=("distance", "mean"),
        worst_error_pct=("distance", "max"),
        share_error_points=("share_error", "mean"),
    )
