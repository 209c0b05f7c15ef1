"""The printed values of Raifu and Arbyn, and the checks of a run against them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from oncotrend.chapters.reallocation.country_blocks import FIGURE_3
from oncotrend.datasets.printed import beside_published
from oncotrend.inference.chain_statistics import mean_mcse
from oncotrend.measures.exchangeable import effect_draws
from oncotrend.measures.totals import observed_rates, rates
from oncotrend.models.reallocation import MODELS, ExchangeableFit
from oncotrend.models.reallocation.fit import FULL_MODEL, cohort_index
from oncotrend.models.reallocation.rules import Shares
from oncotrend.report.checks import Check, on_page, within
from oncotrend.tables.bands import Band
from oncotrend.tables.reading.sources.who.raw_rows import span_text
from oncotrend.tables.table import RateTable

AGES = (20, 84)
WINDOWS = {
    Band(1950, 1954): [*range(1955, 1961)],
    Band(1963, 1971): [1960, 1961, 1962, 1972, 1973, 1974],
}
WORKED_EXAMPLE = {"mean": 4.96, "lower": 4.44, "upper": 5.53}  # ages 40–44 in 1974–78
ASMR = (9.2, 2.5)  # in the first and the last period
_ROUNDING = 0.005
_ERRORS = 3 * np.sqrt(2)  # three Monte Carlo errors, of the paper's run and ours together
_CAUSE = (
    "WHO has revised its data since 2009, or the paper read Rule 2 or filled empty cells otherwise."
)
_REASON = "rounding, and three Monte Carlo errors of both runs"


def table_1(table: RateTable) -> pd.DataFrame:
    """Return each cell's index `i` and cohort `c`, beside the printed ones."""
    cohorts = cohort_index(table)
    age, period = np.indices(cohorts.shape).reshape(2, -1) + 1
    rows = table.to_frame()[["age_from", "age_to", "year_from", "year_to"]]
    rows = rows.assign(a=age, p=period, i=np.arange(cohorts.size) + 1, c=cohorts.ravel())
    return beside_published(rows, "raifu-table-1", ["a", "p"])


def worked_example(fit: ExchangeableFit) -> xr.DataArray:
    """Return the draws of the rate at ages 40–44 in 1974–78."""
    return rates(fit).sel(age=40, period=1974)


def check_table_1(rows: pd.DataFrame) -> list[Check]:
    ours = rows[["i", "c"]]
    printed = rows[["published_i", "published_c"]]
    check = within("the indices are the printed ones", ours, printed, 0, "they are indices", ".0f")
    return [replace(check, kind="definition")]


def _check_column(claim: str, rows: pd.DataFrame, column: str, tolerance: object) -> Check:
    printed = rows[f"published_{column}"]
    labels = rows["model"] if "model" in rows else rows["effect"] + " " + rows["at"].astype(str)
    return within(claim, rows[column], printed, tolerance, _REASON, ".2f", labels).because(_CAUSE)


def _check_table_2(rows: pd.DataFrame, fits: Mapping[str, ExchangeableFit]) -> list[Check]:
    ess = np.array([fits[model].diagnostics.bulk_ess for model in rows["model"]])
    # The deviance has a posterior variance of about 2 pD, and its mean enters the DIC twice.
    error = _ERRORS * np.sqrt(2 * rows["pd"] / ess)
    claims = [("dic", "DIC", 2), ("dbar", "mean deviance", 1), ("dhat", "deviance at the mean", 1)]
    return [
        _check_column(f"each model's {title}", rows, column, _ROUNDING + factor * error)
        for column, title, factor in claims
        if f"published_{column}" in rows
    ]


def _check_table_3(rows: pd.DataFrame, fit: ExchangeableFit) -> list[Check]:
    with np.errstate(all="ignore"):  # the reference levels do not vary
        errors = [mean_mcse(draws.values) for draws in effect_draws(fit).values()]
    error = np.nan_to_num(np.concatenate(errors))
    # A normal's 2.5% point has 2.7 times the error of its mean.
    claims = [("mean", "means", 1), ("lower", "lower limits", 2.7), ("upper", "upper limits", 2.7)]
    return [
        _check_column(f"the effects' {title}", rows, column, _ROUNDING + factor * _ERRORS * error)
        for column, title, factor in claims
        if f"published_{column}" in rows
    ]


def _describe_windows(windows: Mapping[Band, Sequence[int]]) -> str:
    return "; ".join(f"{gap} from {span_text(years)}" for gap, years in windows.items())


def _check_figure_1(shares: Shares) -> list[Check]:
    check = Check(
        "gaps and source years are the paper's",
        shares.windows == WINDOWS,
        _describe_windows(shares.windows),
        _CAUSE,
        page="Methods, Figure 1",
        published=_describe_windows(WINDOWS),
        reason="these are years",
        kind="numbers",
    )
    return [check]


def _check_figure_2a(asmr: pd.DataFrame) -> list[Check]:
    rate = asmr["rate"]
    ends = rate.iloc[[0, -1]].to_numpy()
    as_printed = within("the first and last standardised rate", ends, ASMR, 0.05, "rounding")
    falling = Check(
        "that rate falls in every period",
        rate.is_monotonic_decreasing,
        f"in {(rate.diff() < 0).sum()} of {len(rate) - 1} steps",
        _CAUSE,
    )
    return on_page("Results", as_printed.because(_CAUSE), falling)


def _check_figure_2b(table: RateTable) -> list[Check]:
    observed = observed_rates(table).sel(age=slice(30, None)).values
    first_ages = table.data["age"].values[-len(observed) :]
    year_of_birth = table.data["period"].values - first_ages[:, None]
    falls = np.diff(observed) < 0
    is_early = year_of_birth[:, 1:] <= 1934
    early_share = falls[is_early].mean()
    late_share = falls[~is_early].mean()
    by_chance = 0.5 + 1.16 / np.sqrt(is_early.sum())  # the 99% point of a share of coin tosses
    check = Check(
        "rates mostly fall up to the cohort of 1934, and less often after it",
        early_share > max(by_chance, late_share),
        f"in {early_share:.0%} of steps, then {late_share:.0%}",
        _CAUSE,
        tolerance=f"over {by_chance:.0%} of steps",
        reason="chance exceeds that once in 100",
    )
    return on_page("Results", check)


def _check_figure_3(table_2: pd.DataFrame, model: str) -> list[Check]:
    position = MODELS.index(model)
    if position == 0:
        claim = "it fits least closely"
        simpler, fuller = table_2["dhat"].iloc[[0, 1]]
    else:
        claim = "it fits more closely than the model before"
        simpler, fuller = table_2["dhat"].iloc[[position - 1, position]]
    evidence = f"deviances of {simpler:.0f}, then {fuller:.0f}"
    return on_page("Results", Check(claim, fuller < simpler, evidence, _CAUSE))


def _check_figure_4(table_3: pd.DataFrame) -> list[Check]:
    effect = table_3.set_index(["effect", "at"])["mean"]
    check = Check(
        "the age effect rises and the period effect falls throughout",
        effect["age"].is_monotonic_increasing and effect["period"].is_monotonic_decreasing,
        f"the last period's rate ratio is {effect['period'].iloc[-1]:.2f}",
        _CAUSE,
    )
    return on_page("Results", check)


def of_correction(shares: Shares, asmr: pd.DataFrame, table: RateTable) -> dict[str, list[Check]]:
    """Return the checks of the figures that need no fit. `table` has the corrected deaths."""
    return {
        "figure-1": _check_figure_1(shares),
        "figure-2a": _check_figure_2a(asmr),
        "figure-2b": _check_figure_2b(table),
    }


def checks(
    shares: Shares,
    asmr: pd.DataFrame,
    table_2: pd.DataFrame,
    table_3: pd.DataFrame,
    fits: Mapping[str, ExchangeableFit],
) -> dict[str, list[Check]]:
    """Return the checks of every table and figure, by its name."""
    full = fits[FULL_MODEL]
    return {
        "table-1": check_table_1(table_1(full.table)),
        "table-2": _check_table_2(table_2, fits),
        "table-3": _check_table_3(table_3, full),
        **of_correction(shares, asmr, full.table),
        **{item: _check_figure_3(table_2, model) for model, item in FIGURE_3.items()},
        "figure-4": _check_figure_4(table_3),
    }
