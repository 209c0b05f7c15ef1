"""The result tables of an atlas."""

import numpy as np
import pandas as pd
import xarray as xr

from oncotrend.chapters.areas.answer import Namer
from oncotrend.errors import FitError, InputError
from oncotrend.inference.fit import SAMPLE_DIMS
from oncotrend.measures.drift import percent_change
from oncotrend.measures.observed import poisson_limits
from oncotrend.measures.summary import interval, summarise
from oncotrend.models.atlas import AtlasFit, EmpiricalBayes, fit_atlas
from oncotrend.models.censored import completed
from oncotrend.tables.labels import listing
from oncotrend.tables.neighbours import Neighbours

SURE = 0.975  # on either side, as a two-sided test at 5%
_MOST_CELLS = 20_000  # for empirical Bayes beside another engine


def _log_risks(fit: AtlasFit) -> xr.DataArray:
    """Return each area's log risk, with its periods weighted by expected counts as in an SMR."""
    table = fit.table
    weights = table.person_years.where(table.observed | table.censored, 0).values[:, 0]
    has_data = weights.any(axis=1, keepdims=True)
    weights = np.where(has_data, weights, weights.sum(axis=0))
    weights /= weights.sum(axis=1, keepdims=True)
    risks = [
        (np.exp(log_risk[..., 0, :]) * weights[positions]).sum(axis=-1)
        for positions, log_risk in fit.chunks()
    ]
    return fit.posterior["level"].copy(data=np.log(np.concatenate(risks, axis=-1)))


def overall_trend(fit: AtlasFit) -> xr.DataArray:
    """Return the draws of the trend of the typical area, in % a year."""
    return percent_change(fit.posterior["overall"].sel(parameter="trend"))


def areas(fit: AtlasFit, against_expected: bool = False) -> pd.DataFrame:
    """Return each area's SMR, relative risk, and trend in % a year.

    The risk is against the typical area, or else against the expected counts, as the SMR is.
    `p_high` is the probability that it is above 1, and `p_rising` that the trend is above the
    overall one. With one period there are no trends.
    """
    table = completed(fit.table)
    draws = fit.posterior
    observed = table.deaths.where(table.observed).sum(["age", "period"], min_count=1)
    expected = table.person_years.where(table.observed).sum(["age", "period"], min_count=1)
    log_risk = _log_risks(fit) if against_expected else draws["level"]
    risk = log_risk.copy(data=np.exp(log_risk.values))
    trend = percent_change(draws["trend"] + draws["overall"].sel(parameter="trend", drop=True))
    columns = {
        "observed": observed,
        "expected": expected,
        "smr": observed / expected.where(expected > 0),
        **{f"risk_{part}": values for part, values in interval(risk).items()},
        **{f"trend_{part}": values for part, values in interval(trend).items()},
        "p_high": (log_risk > 0).mean(SAMPLE_DIMS),
        "p_rising": (draws["trend"] > 0).mean(SAMPLE_DIMS),
    }
    for name, limit in zip(
        ("smr_lower", "smr_upper"), poisson_limits(observed.values), strict=True
    ):
        columns[name] = observed.copy(data=limit) / expected.where(expected > 0)
    rows = xr.Dataset(columns).to_dataframe()
    if len(table.periods) < 2:
        rows[["trend_median", "trend_lower", "trend_upper", "p_rising"]] = np.nan
    return rows


def named_areas(fit: AtlasFit, neighbours: Neighbours | None) -> pd.DataFrame:
    """Return the `areas` against the expected counts, with `has_data` and the map's names."""
    rows = areas(fit, against_expected=True)
    rows["has_data"] = rows["expected"].notna()
    if neighbours is not None:
        names = rows.index.map(neighbours.name)
        if names.tolist() != rows.index.tolist():
            rows["name"] = names
    return rows


def empirical_bayes_areas(fit: AtlasFit, rows: pd.DataFrame, seed: int) -> pd.DataFrame | None:
    """Return the `areas` under the thesis's model and method. `rows` are the fit's `named_areas`.

    There are none with one period, or where the fit would be slow or has no maximum.
    """
    if fit.diagnostics.engine == "empirical-bayes":
        return areas(fit, against_expected=True)
    if len(fit.table.periods) < 2 or fit.table.deaths.size > _MOST_CELLS:
        return None
    with_data = fit.table.select(areas=rows.index[rows["has_data"]].tolist())
    try:
        empirical_bayes = fit_atlas(with_data, EmpiricalBayes(seed=seed), cache=False)
    except (FitError, InputError):
        return None
    return areas(empirical_bayes, against_expected=True)


def covariate_effects(fit: AtlasFit) -> pd.DataFrame:
    """Return the log rate ratio for one unit of each covariate, indexed by covariate."""
    if "coefficient" not in fit.posterior:
        return pd.DataFrame(columns=["median", "lower", "upper"]).rename_axis("covariate")
    return interval(fit.posterior["coefficient"]).to_dataframe()


def spreads(fit: AtlasFit) -> pd.DataFrame:
    """Return the SDs of the areas' levels and yearly trends, and each one's spatial share."""
    parts = {"SD": summarise(fit.posterior["sd"])}
    if "mixing" in fit.posterior:
        parts["spatial share"] = summarise(fit.posterior["mixing"])
    rows = pd.concat(parts, names=["measure"]).reset_index(level=0)
    if len(fit.table.periods) < 2:
        return rows[rows["parameter"] == "level"]
    return rows


def _verdicts(probability: pd.Series, above: str, below: str) -> pd.Series:
    words = np.select([probability > SURE, probability < 1 - SURE], [above, below], "")
    return pd.Series(words, probability.index)


def standing_out(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the `areas` whose level or trend is clearly high or low, highest risk first."""
    level = _verdicts(rows["p_high"], "high", "low")
    trend = _verdicts(rows["p_rising"], "worse trend", "better trend")
    rows = rows.assign(stands_out=(level + ", " + trend).str.strip(", "))
    return rows[rows["stands_out"] != ""].sort_values("risk_median", ascending=False)


def borderline(rows: pd.DataFrame, draws: float) -> pd.Index:
    """Return the `areas` that other random draws could move into `standing_out`, or out of it.

    `draws` is the number of independent draws behind the probabilities.
    """
    error = 3 * np.sqrt(SURE * (1 - SURE) / draws)
    surest = ((rows[["p_high", "p_rising"]] - 0.5).abs() + 0.5).max(axis=1)
    return rows.index[(surest - SURE).abs() < error]


def standing_out_by_name(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the `named_areas` with data that stand out, with `area` and `name` as columns."""
    rows = standing_out(rows[rows["has_data"]]).reset_index()
    names = rows.pop("name") if "name" in rows else rows["area"]
    rows.insert(1, "name", names)
    return rows


def without_data(rows: pd.DataFrame, label: Namer) -> pd.DataFrame:
    """Return the `named_areas` that have no data, with `area` and `label` as columns."""
    rows = rows[~rows["has_data"]]
    return rows.assign(label=rows.index.map(label)).reset_index()


def count_standing_out(rows: pd.DataFrame, way: str) -> int:
    """Return how many of the `areas` are clearly "high", "low", "worse" or "better"."""
    return int(standing_out(rows)["stands_out"].str.contains(way).sum())


def mean_width(rows: pd.DataFrame, measure: str) -> float:
    """Return the mean width of the areas' intervals, for the "risk" or the "trend"."""
    return (rows[f"{measure}_upper"] - rows[f"{measure}_lower"]).mean()


def compared(first: pd.DataFrame, second: pd.DataFrame) -> str:
    """Return sentences that compare two engines' `areas`."""
    measures = ["risk", "trend"] if first["trend_median"].notna().any() else ["risk"]
    widths = [
        f"{mean_width(first, name) / mean_width(second, name):.2f} times as wide for the {name}s"
        for name in measures
    ]
    largest_difference = (first["risk_median"] / second["risk_median"] - 1).abs().max()
    return (
        f"Their relative risks differ by at most {largest_difference:.1%}. The first finds "
        f"{len(standing_out(first)):,} areas that stand out, and the second "
        f"{len(standing_out(second)):,}. The first's intervals are {listing(widths)}."
    )
