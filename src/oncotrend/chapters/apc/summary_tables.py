"""The tables that papers on cancer trends print, from an age-period-cohort fit."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from oncotrend.arrays import Array
from oncotrend.chapters.apc.tables import limits_of, standardised
from oncotrend.chapters.inputs import as_names
from oncotrend.chapters.summaries import beside_observed, beside_observed_rates, stacked
from oncotrend.measures import burden
from oncotrend.measures.drift import curvatures, local_drifts, net_drift, percent_change
from oncotrend.measures.estimable import References, estimable, level_excluding_zero
from oncotrend.measures.observed import crude_with_limits
from oncotrend.measures.scenarios import RECENT_YEARS
from oncotrend.measures.standardise import Standard
from oncotrend.measures.summary import interval_of, summarise
from oncotrend.measures.totals import observed_rates, rates
from oncotrend.models.apc import APCFit
from oncotrend.tables.bands import Band, midpoints
from oncotrend.tables.spans import parse_span
from oncotrend.tables.table import RateTable

CLEAR = 0.95
Spans = str | int | Sequence[str] | None


def summary(
    fit: APCFit, standard: Standard, totals: pd.DataFrame, person_years: xr.DataArray | None = None
) -> pd.DataFrame:
    """Return counts, crude and standardised rates, and the cumulative risk in %, by `measure`.

    A crude rate depends on the population's ages, so it is missing where they are.
    `person_years` are by age and period, perhaps as draws, and stand in for the table's.
    """
    observed = observed_rates(fit.table)
    fitted = rates(fit)
    population = fit.table.person_years.sum("area", skipna=False)
    if person_years is None:
        person_years = population

    def crude(by_age: xr.DataArray, weights: xr.DataArray) -> xr.DataArray:
        shares = weights / weights.sum("age", skipna=False)
        return (by_age * shares).sum("age", skipna=False)

    observed_crude = crude(observed.where(population > 0, 0), population)
    of_counted_cells = crude_with_limits(fit.table, age="all")
    # Where a count is missing the two rates differ, and the limits are not those of the first.
    is_same = xr.apply_ufunc(np.isclose, of_counted_cells["observed"], observed_crude)
    with_limits = of_counted_cells.where(is_same).assign(observed=observed_crude)
    parts = {
        "count": totals,
        "crude-rate": beside_observed_rates(with_limits, crude(fitted, person_years)),
        "standardised-rate": standardised(fit, standard),
    }
    if burden.risk_ages(fit.table.ages):
        parts["cumulative-risk"] = beside_observed(
            burden.cumulative_risk(observed), burden.cumulative_risk(fitted)
        )
    return limits_of(fit, stacked(parts, "measure"))


def trend_spans(table: RateTable, asked: Spans = None) -> list[tuple[str, Band]]:
    """Return the whole record, about its last ten years, the projection, and the spans asked."""
    periods = table.periods
    last = table.past_periods - 1
    years_ago = midpoints(periods)[last] - midpoints(periods)[:last]
    recent_start = int(np.abs(years_ago - RECENT_YEARS).argmin())
    spans = [
        ("observed", Band(periods[0].first, periods[last].last)),
        ("recent", Band(periods[recent_start].first, periods[last].last)),
    ]
    if last < len(periods) - 1:
        spans.append(("projected", Band(periods[last].first, periods[-1].last)))
    for text in as_names(str(asked) if isinstance(asked, int) else asked):
        if span := parse_span(text, "trend_years"):
            burden.periods_of(periods, span)  # refuses a span that the table does not have
            spans.append(("asked", span))
    return spans


def trends(fit: APCFit, standard: Standard, asked: Spans = None) -> pd.DataFrame:
    """Return the standardised rate's average annual percent change over each of `trend_spans`."""
    rate = burden.underlying_rate(fit, standard)
    periods = fit.table.periods
    rows = []
    for name, span in trend_spans(fit.table, asked):
        first, last = (periods[position] for position in burden.periods_of(periods, span))
        rows.append(
            {
                "span": name,
                "from": str(first),
                "to": str(last),
                "year_from": first.first,
                "year_to": last.last,
                **interval_of(burden.average_annual_change(rate, span)),
            }
        )
    return limits_of(fit, pd.DataFrame(rows))


def estimable_table(fit: APCFit, references: References | None = None) -> pd.DataFrame:
    """Return the four estimable functions of the NCI's web tool, by `measure`."""
    parts = {name: summarise(draws) for name, draws in estimable(fit, references).items()}
    return stacked(parts, "measure")


def _statement(question: str, curve: Array, size_name: str, size: xr.DataArray) -> dict:
    level = level_excluding_zero(curve)
    if np.isnan(level):
        answer = "not in this model"
    elif level >= CLEAR:
        answer = "yes"
    else:
        answer = "not clearly"
    labels = {"question": question, "answer": answer, "level": level, "size": size_name}
    return labels | interval_of(size)


def statements(fit: APCFit) -> pd.DataFrame:
    """Return the questions of the NCI tool's Wald tests, answered from the posterior.

    `level` is that of the widest simultaneous band which rules out "none".
    """
    net = net_drift(fit)
    rows = [_statement("Is there a drift?", net.values[..., None], "net drift, % a year", net)]
    all_curvatures = curvatures(fit)
    for effect in ("period", "cohort"):
        curvature = all_curvatures.get(f"{effect}_curvature")
        if curvature is not None:
            size = percent_change(xr.apply_ufunc(np.sqrt, (curvature**2).mean(effect)))
            size_name = "typical departure from a line, %"
            question = f"Is there a {effect} effect?"
            rows.append(_statement(question, curvature.values, size_name, size))
    local = local_drifts(fit)
    if local.sizes["age"] > 1:
        departures = (local - local.mean("age")).values
        size_name = "their SD, points of % a year"
        question = "Do the local drifts differ?"
        rows.append(_statement(question, departures, size_name, local.std("age")))
    return pd.DataFrame(rows)
