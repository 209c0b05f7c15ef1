"""What follows if the trend is not the projection's, and the chance of meeting a target."""

from collections.abc import Mapping

import pandas as pd

from oncotrend.chapters.apc import tables
from oncotrend.chapters.summaries import OBSERVED_LIMITS, stacked
from oncotrend.errors import InputError
from oncotrend.measures.scenarios import chance_of_target, scenario
from oncotrend.measures.standardise import Standard
from oncotrend.models.apc import APCFit, Nordpred
from oncotrend.models.population.future import FuturePopulation


def futures(fit: APCFit, yearly_change: float | None = None) -> dict[str, APCFit]:
    """Return the projection and its scenarios, by name."""
    fits = {
        "projection": fit,
        "continued": scenario(fit, "continued"),
        "stopped": scenario(fit, "stopped"),
    }
    if yearly_change is not None:
        fits[f"at {yearly_change:+g}% a year"] = scenario(fit, yearly_change)
    return fits


def scenarios(
    fits: Mapping[str, APCFit],
    standard: Standard,
    seed: int,
    population: FuturePopulation | None = None,
) -> pd.DataFrame:
    """Return the standardised rate and the count of each future, in each projected period."""
    parts = {}
    for name, fit in fits.items():
        count_fit = population.for_counts(fit, seed) if population else fit
        counts = tables.totals(count_fit, seed)[["median", "lower", "upper"]].add_prefix("count_")
        rows = tables.standardised(fit, standard).drop(columns=["observed", *OBSERVED_LIMITS])
        rows = rows.join(counts)
        parts[name] = rows.iloc[fit.table.past_periods :]
    return stacked(parts, "scenario")


def target(fit: APCFit, rate: float | None, year: int | None, standard: Standard) -> pd.DataFrame:
    """Return one row, with the `probability` of meeting a rate; by default in the last year."""
    if rate is None:
        raise InputError("A target needs a target_rate.")
    if isinstance(fit.model, Nordpred):
        raise InputError("Nordpred's method gives no probabilities; the default model does.")
    if year is None:
        year = int(fit.table.periods[-1].stop) - 1
    probability = chance_of_target(fit, rate, year, standard)
    return pd.DataFrame({"rate": [rate], "year": [year], "probability": [probability]})
