"""What a fit of `Trends` took for shocks, steps and slips, and how a fit follows its totals."""

from typing import Any

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.inference.slips import likely_slips
from oncotrend.models.apc import APCFit, Trends
from oncotrend.models.apc.trends.odd_years import PANDEMIC_YEARS
from oncotrend.tables.bands import Band
from oncotrend.tables.empty_periods import empty_periods
from oncotrend.tables.table import RateTable

LEAST_SIZE = 0.03  # a smaller departure of the log rate is not called odd, however sure
_LEAST_PROBABILITY = 0.4
_LEAST_PANDEMIC_PROBABILITY = 2 / 3  # a dip is likely beforehand, so the counts must add to that
# The probability of the less likely of shock and step, given one of them, that leaves a year open
_UNDECIDED = 0.15
_UNDECIDED_IF_LAST = 0.04  # with no later count, only the priors rule one of them out
_CHECKED_PERIODS = 3
_MISFIT = 0.03  # a total is missed if it is off by this share, and by so many Poisson SDs
_MISFIT_SDS = 3

_ODD_YEAR_COLUMNS = {
    "year_from": int,
    "year_to": int,
    "kind": str,
    "median": float,
    "lower": float,
    "upper": float,
    "probability": float,
    "step_probability": float,
}
_SLIP_COLUMNS: dict[str, Any] = {
    "area": str,
    "age_from": int,
    "age_to": "Int64",
    "year_from": int,
    "year_to": int,
    "observed": float,
    "expected": float,
}


def is_pandemic(period: Band) -> bool:
    """Return whether a period holds a year in which a dip is likely."""
    return any(period.first <= year < period.stop for year in PANDEMIC_YEARS)


def _draws(fit: APCFit, name: str) -> Array:
    values = fit.posterior.variables[name].values
    return values.reshape(-1, values.shape[-1])


def _percent(log_ratios: Array) -> list[float]:
    return list(100 * np.expm1(np.quantile(log_ratios, [0.5, 0.025, 0.975])))


def _kind(step_share: float, is_last: bool) -> str:
    if min(step_share, 1 - step_share) > (_UNDECIDED_IF_LAST if is_last else _UNDECIDED):
        return "undecided"
    return "step" if step_share > 0.5 else "shock"


def _found_rows(fit: APCFit) -> list[list[Any]]:
    shocks = _draws(fit, "odd_shock")
    steps = _draws(fit, "odd_step")
    rows = []
    past = fit.table.past_periods
    for position, period in enumerate(fit.table.periods[:past]):
        sizes = shocks[:, position] + steps[:, position]
        is_odd = max(sizes > LEAST_SIZE, sizes < -LEAST_SIZE, key=np.count_nonzero)
        probability = is_odd.mean()
        least = _LEAST_PANDEMIC_PROBABILITY if is_pandemic(period) else _LEAST_PROBABILITY
        if probability < least:
            continue
        is_step = is_odd & (np.abs(steps[:, position]) > np.abs(shocks[:, position]))
        kind = _kind(is_step.mean() / probability, position == past - 1)
        size = _percent(sizes[is_odd])
        rows.append([period.first, period.last, kind, *size, probability, is_step.mean()])
    return rows


def odd_years(fit: APCFit) -> pd.DataFrame:
    """Return the periods that a fit took for a shock or a step, and its known steps.

    Parameters
    ----------
    fit : APCFit
        Only a fit of `Trends` has any.

    Returns
    -------
    DataFrame
        A row for each. `kind` is "shock", "step", "undecided" or "known step". `probability` is
        that of a shock or step of over 3%, and `step_probability` the part of it that is for a
        step. `median`, `lower` and `upper` are the size in %, given that there is one.

    Examples
    --------
    >>> from oncotrend.datasets.denmark import load_denmark
    >>> from oncotrend.models.apc import Trends, fit_apc
    >>> fit = fit_apc(load_denmark("testis")[0], Trends(steps=(1978,)), cache=False)
    >>> "known step" in set(odd_years(fit)["kind"])
    True
    """
    rows = _found_rows(fit) if "odd_step" in fit.posterior else []
    if "known_step" in fit.posterior:
        for year, sizes in zip(
            fit.posterior["step"].values, _draws(fit, "known_step").T, strict=True
        ):
            rows.append([year, year, "known step", *_percent(sizes), 1.0, 1.0])
    return _frame(sorted(rows, key=lambda row: row[0]), _ODD_YEAR_COLUMNS)


def zero_periods(table: RateTable) -> Array:
    """Return True for each (area, period) whose counts are all zero, among large ones."""
    counts = np.where(table.observed.values, table.deaths.values, np.nan)
    return empty_periods(counts, table.person_years.values)


def _mean_log_rate(fit: APCFit) -> Array:
    """Return the posterior mean of each cell's log rate, as (area, age, period)."""
    new_axes = {"surface": [0], "area_effect": [1, 2], "area_period": [1], "area_age": [2]}
    variables = fit.posterior.variables
    means = (
        np.expand_dims(variables[name].values.mean(axis=(0, 1)), axes)
        for name, axes in new_axes.items()
        if name in variables
    )
    return sum(means, np.zeros(()))


def _frame(rows: list[list[Any]], types: dict[str, Any]) -> pd.DataFrame:
    """Return rows as a frame whose columns have these types, even if there are no rows."""
    columns = {
        name: pd.Series([row[position] for row in rows], dtype=dtype)
        for position, (name, dtype) in enumerate(types.items())
    }
    return pd.DataFrame(columns)


def slips(fit: APCFit) -> pd.DataFrame:
    """Return the single counts that a fit of `Trends` took to be wrong, with the expected ones."""
    table = fit.table
    model = fit.model
    rows = []
    if isinstance(model, Trends) and model.slip_probability and fit.overdispersion is not None:
        is_used = table.observed.values & ~zero_periods(table)[:, None]
        counts = np.where(is_used, table.deaths.values, 0)
        log_rate = _mean_log_rate(fit)
        expected = np.where(is_used, table.person_years.values * np.exp(log_rate), 0)
        sd = float(np.median(fit.overdispersion))
        for cell in zip(
            *likely_slips(counts, expected, sd, model.slip_probability).nonzero(), strict=True
        ):
            area, age, period = cell
            bands = (*table.ages[age], *table.periods[period])
            rows.append([table.areas[area], *bands, counts[cell], expected[cell]])
    return _frame(rows, _SLIP_COLUMNS)


def last_totals(totals: pd.DataFrame, pooled_years: int = 0) -> pd.DataFrame:
    """Compare the last fitted totals with the observed ones.

    `totals` has the periods to choose from. With `pooled_years`, the last so many years are summed.
    `difference` is in % of the observed total, and `agrees` is false where it is beyond chance.
    """
    rows = totals.dropna(subset=["observed", "median"])
    if pooled_years and len(rows):
        rows = rows[rows["year_from"] > rows["year_to"].max() - pooled_years]
        sums = {"year_from": "min", "year_to": "max", "observed": "sum", "median": "sum"}
        rows = rows.groupby(np.zeros(len(rows))).agg(sums).assign(lower=np.nan, upper=np.nan)
    rows = rows.tail(_CHECKED_PERIODS).reset_index(drop=True)
    error = rows["median"] - rows["observed"]
    sd = np.sqrt(rows["median"] + 1)  # a model that misfits widens its own intervals
    allowed = np.maximum(_MISFIT * rows["observed"], _MISFIT_SDS * sd)
    difference = 100 * error / rows["observed"].where(rows["observed"] > 0)
    return rows.assign(difference=difference, agrees=error.abs() <= allowed)
