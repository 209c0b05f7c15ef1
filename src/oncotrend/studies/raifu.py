"""Raifu and Arbyn: Belgian cervical cancer. Their printed values, held against a run."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from oncotrend.analyses.reallocation import effect_draws
from oncotrend.datasets.sources import beside_published
from oncotrend.inference.chain_statistics import mean_mcse
from oncotrend.measures.totals import observed_rates, rates
from oncotrend.models.reallocation import MODELS, ExchangeableFit
from oncotrend.models.reallocation.fit import cohort_index
from oncotrend.models.reallocation.rules import Shares
from oncotrend.report.checks import Check, on_page, within
from oncotrend.tables.bands import Band
from oncotrend.tables.reading.sources.who.raw_rows import span_text
from oncotrend.tables.table import RateTable

AGES = (20, 84)
FIGURE_3 = dict(zip(MODELS, (f"figure-3{letter}" for letter in "abcde"), strict=True))
WINDOWS = {
    Band(1950, 1954): [*range(1955, 1961)],
    Band(1963, 1971): [1960, 1961, 1962, 1972, 1973, 1974],
}
WORKED_EXAMPLE = {"mean": 4.96, "lower": 4.44, "upper": 5.53}  # ages 40–44 in 1974–78
ASMR = (9.2, 2.5)  # in the first and the last period
_ERRORS = 3 * np.sqrt(2)  # three Monte Carlo errors, of the paper's run and ours together
_CAUSE = (
    "WHO has revised its data since 2009, or the paper read Rule 2 or filled empty cells otherwise."
)
_REASON = "rounding, and three Monte Carlo errors of both runs"
CIRCULAR = "The counts are simulated from the paper's Table 3, so any agreement is circular."


def table_1(table: RateTable) -> pd.DataFrame:
    cohorts = cohort_index(table)
    age, period = np.indices(cohorts.shape).reshape(2, -1) + 1
    rows = table.to_frame()[["age_from", "age_to", "year_from", "year_to"]]
    rows = rows.assign(a=age, p=period, i=np.arange(cohorts.size) + 1, c=cohorts.ravel())
    return beside_published(rows, "raifu-table-1", ["a", "p"])


def worked_example(fit: ExchangeableFit) -> xr.DataArray:
    return rates(fit).sel(age=40, period=1974)


def _check_table_1(rows: pd.DataFrame) -> list[Check]:
    ours, printed = rows[["i", "c"]], rows[["published_i", "published_c"]]
    check = within("the indices are the printed ones", ours, printed, 0, "they are indices", ".0f")
    return [replace(check, kind="definition")]


def _check_table_2(rows: pd.DataFrame, fits: Mapping[str, ExchangeableFit]) -> list[Check]:
    ess = np.array([fits[model].diagnostics.bulk_ess for model in rows["model"]])
    # The deviance has a posterior variance of about 2 pD, and its mean enters the DIC twice.
    tolerance = _ERRORS * np.sqrt(2 * rows["pd"] / ess)
    claims = {"dic": "DIC", "dbar": "mean deviance", "dhat": "deviance at the mean"}
    return [
        within(
            f"each model's {claim}",
            rows[name],
            rows[f"published_{name}"],
            0.005 + tolerance * (1 + (name == "dic")),
            _REASON,
        ).because(_CAUSE)
        for name, claim in claims.items()
        if f"published_{name}" in rows
    ]


def _check_table_3(rows: pd.DataFrame, fit: ExchangeableFit) -> list[Check]:
    with np.errstate(all="ignore"):  # the reference levels do not vary
        error = np.concatenate([mean_mcse(draws.values) for draws in effect_draws(fit).values()])
    # A normal's 2.5% point has 2.7 times the error of its mean.
    claims = {"mean": ("means", 1), "lower": ("lower limits", 2.7), "upper": ("upper limits", 2.7)}
    return [
        within(
            f"the effects' {claim}",
            rows[name],
            rows[f"published_{name}"],
            0.005 + factor * _ERRORS * np.nan_to_num(error),
            _REASON,
        ).because(_CAUSE)
        for name, (claim, factor) in claims.items()
        if f"published_{name}" in rows
    ]


def _check_figure_3(rows: pd.DataFrame, model: str) -> list[Check]:
    position = MODELS.index(model)
    before, after = rows["dhat"].iloc[max(position - 1, 0) :][:2]
    claim = "it fits more closely than the model before" if position else "it fits least closely"
    evidence = f"deviances of {before:.0f}, then {after:.0f}"
    return on_page("Results", Check(claim, after < before, evidence, _CAUSE))


def _windows(windows: Mapping[Band, Sequence[int]]) -> str:
    return "; ".join(f"{gap} from {span_text(years)}" for gap, years in windows.items())


def checks(
    shares: Shares,
    asmr: pd.DataFrame,
    table_2: pd.DataFrame,
    table_3: pd.DataFrame,
    fits: Mapping[str, ExchangeableFit],
) -> dict[str, list[Check]]:
    """The checks of every table and figure."""
    full, ends = fits[MODELS[-1]], asmr["rate"].iloc[[0, -1]].to_numpy()
    effect = table_3.set_index(["effect", "at"])["mean"]
    observed = observed_rates(full.table).sel(age=slice(30, None)).values
    born = full.posterior["cohort"].values[cohort_index(full.table) - 1][-len(observed) :]
    falls, early = np.diff(observed) < 0, born[:, 1:] <= 1934
    older, younger, found = falls[early].mean(), falls[~early].mean(), _windows(shares.windows)
    return {
        "table-1": _check_table_1(table_1(full.table)),
        "table-2": _check_table_2(table_2, fits),
        "table-3": _check_table_3(table_3, full),
        "figure-1": [
            Check(
                "gaps and source years are the paper's",
                shares.windows == WINDOWS,
                found,
                _CAUSE,
                page="Methods, Figure 1",
                published=_windows(WINDOWS),
                reason="these are years",
                kind="numbers",
            )
        ],
        "figure-2a": on_page(
            "Results",
            within("the first and last standardised rate", ends, ASMR, 0.05, "rounding").because(
                _CAUSE
            ),
            Check(
                "that rate falls in every period",
                asmr["rate"].is_monotonic_decreasing,
                f"in {(asmr['rate'].diff() < 0).sum()} of {len(asmr) - 1} steps",
                _CAUSE,
            ),
        ),
        "figure-2b": on_page(
            "Results",
            Check(
                "rates mostly fall up to the cohort of 1934, and less often after it",
                older > max(0.5 + 1.16 / np.sqrt(early.sum()), younger),
                f"in {older:.0%} of steps, then {younger:.0%}",
                _CAUSE,
                tolerance=f"over {0.5 + 1.16 / np.sqrt(early.sum()):.0%} of steps",
                reason="chance exceeds that once in 100",
            ),
        ),
        **{item: _check_figure_3(table_2, model) for model, item in FIGURE_3.items()},
        "figure-4": on_page(
            "Results",
            Check(
                "the age effect rises and the period effect falls throughout",
                effect["age"].is_monotonic_increasing and effect["period"].is_monotonic_decreasing,
                f"the last period's rate ratio is {effect['period'].iloc[-1]:.2f}",
                _CAUSE,
            ),
        ),
    }
