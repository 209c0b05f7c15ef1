"""Result tables of the atlas chapter."""

from contextlib import suppress

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from oncotrend.errors import FitError, InputError
from oncotrend.inference.fit import SAMPLE_DIMS
from oncotrend.measures.drift import percent_change
from oncotrend.measures.summary import interval, summarise
from oncotrend.models.atlas import AtlasFit, EmpiricalBayes, fit_atlas
from oncotrend.models.censored import completed
from oncotrend.tables.labels import listing
from oncotrend.tables.neighbours import Neighbours

SURE = 0.975  # on either side, as a two-sided test at 5%
_MOST_CELLS = 20_000


def _log_risks(fit: AtlasFit) -> xr.DataArray:
    """Against the expected deaths, with the periods weighted by them as they are in an SMR."""
    table = fit.table
    weights = table.person_years.where(table.observed | table.censored, 0).values[:, 0]
    weights = np.where(weights.any(axis=1, keepdims=True), weights, weights.sum(axis=0))
    weights /= weights.sum(axis=1, keepdims=True)
    parts = [(np.exp(v[..., 0, :]) * weights[at]).sum(axis=-1) for at, v in fit.chunks()]
    return fit.posterior["level"].copy(data=np.log(np.concatenate(parts, axis=-1)))


def areas(fit: AtlasFit, against_expected: bool = False) -> pd.DataFrame:
    """By area: the SMR, the relative risk, and the trend in % a year.

    The risk is against the typical area, or else against the expected deaths, as the SMR is.
    `p_high` is the probability that it is above 1, and `p_rising` that the trend is above the
    overall one. With one period there are no trends.
    """
    table, draws = completed(fit.table), fit.posterior
    level = _log_risks(fit) if against_expected else draws["level"]
    observed, expected = (
        v.where(table.observed).sum(["age", "period"], min_count=1)
        for v in (table.deaths, table.person_years)
    )
    trend = percent_change(draws["trend"] + draws["overall"].sel(parameter="trend", drop=True))
    columns = {
        "observed": observed,
        "expected": expected,
        "smr": observed / expected.where(expected > 0),
    }
    for name, values in (
        ("risk", level.copy(data=np.exp(level.values))),
        ("trend", trend),
    ):
        columns |= {f"{name}_{part}": limit for part, limit in interval(values).items()}
    columns |= {
        "p_high": (level > 0).mean(SAMPLE_DIMS),
        "p_rising": (draws["trend"] > 0).mean(SAMPLE_DIMS),
    }
    rows = xr.Dataset(columns).to_dataframe()
    if len(table.periods) < 2:
        rows[["trend_median", "trend_lower", "trend_upper", "p_rising"]] = np.nan
    return rows


def tables(fit: AtlasFit, neighbours: Neighbours | None, seed: int) -> dict[str, pd.DataFrame]:
    """`areas`, with `has_data` and any names; any `covariates`; and empirical Bayes's areas.

    Those are of the thesis's model, and are left out where it would be slow or has no maximum.
    """
    rows, table = areas(fit, True), fit.table
    rows["has_data"] = rows["expected"].notna()
    if neighbours and (names := rows.index.map(neighbours.name)).tolist() != rows.index.tolist():
        rows["name"] = names
    found = {"areas": rows}
    if "coefficient" in fit.posterior:
        found["covariates"] = interval(fit.posterior["coefficient"]).to_dataframe()
    if fit.diagnostics.engine == "empirical-bayes":
        found["areas-empirical-bayes"] = areas(fit, True)
    elif len(table.periods) > 1 and table.deaths.size <= _MOST_CELLS:
        own = table.select(areas=rows.index[rows["has_data"]].tolist())
        with suppress(FitError, InputError):
            plug_in = fit_atlas(own, EmpiricalBayes(seed=seed), cache=False)
            found["areas-empirical-bayes"] = areas(plug_in, True)
    return found


def spreads(fit: AtlasFit) -> pd.DataFrame:
    """The SDs of the areas' levels and yearly trends, and the share of each that is spatial."""
    names = {"sd": "SD", "mixing": "spatial share"}
    parts = {names[k]: summarise(fit.posterior[k]) for k in names if k in fit.posterior}
    rows = pd.concat(parts, names=["measure"]).reset_index(level=0)
    return rows[(rows["parameter"] == "level") | (len(fit.table.periods) > 1)]


def compared(first: pd.DataFrame, second: pd.DataFrame) -> str:
    """Sentences on two engines' `areas`."""

    def widths(name: str) -> str:
        both = [(rows[f"{name}_upper"] - rows[f"{name}_lower"]).mean() for rows in (first, second)]
        return f"{both[0] / both[1]:.2f} times as wide for the {name}s"

    names = ["risk", "trend"][: 1 + first["trend_median"].notna().any()]
    return (
        "Their relative risks differ by at most "
        f"{(first['risk_median'] / second['risk_median'] - 1).abs().max():.1%}. The first finds "
        f"{len(standing_out(first)):,} areas that stand out, and the second "
        f"{len(standing_out(second)):,}. The first's intervals are {listing(map(widths, names))}."
    )


def standing_out(rows: pd.DataFrame) -> pd.DataFrame:
    """The areas whose level or trend is clearly high or low, highest risk first."""

    def word(chance: pd.Series, above: str, below: str) -> pd.Series:
        return pd.Series(
            np.select([chance > SURE, chance < 1 - SURE], [above, below], ""), rows.index
        )

    level, trend = (
        word(rows["p_high"], "high", "low"),
        word(rows["p_rising"], "worse trend", "better trend"),
    )
    flagged = rows.assign(stands_out=(level + ", " + trend).str.strip(", "))
    return flagged[flagged["stands_out"] != ""].sort_values("risk_median", ascending=False)


def simulate_municipalities(count: int = 120, seed: int = 1) -> gpd.GeoDataFrame:
    """A simulated map with a `population` and an `income` class from 1 to 4 for each area."""
    rng = np.random.default_rng(seed)
    points, frame = rng.random((count, 2)) * [1.3, 1], shapely.box(0, 0, 1.3, 1)
    cells = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=frame, ordered=True)
    wealth = points[:, 0] + 0.4 * np.sin(5 * points[:, 1]) + rng.normal(0, 0.12, count)
    columns = {
        "population": rng.lognormal(7.3, 1.2, count).round(),
        "income": pd.qcut(wealth, 4, labels=False) + 1,
    }
    outlines = shapely.set_precision(shapely.intersection(shapely.get_parts(cells), frame), 1e-9)
    return gpd.GeoDataFrame(columns, [f"m{k + 1:03}" for k in range(count)], geometry=outlines)
