"""Result tables of the atlas chapter."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
import xarray as xr

from oncotrend.inference.fit import SAMPLE_DIMS
from oncotrend.measures.censored import completed
from oncotrend.measures.drift import percent_change
from oncotrend.measures.summary import interval
from oncotrend.models.atlas import AtlasFit

SURE = 0.975  # on either side, as a two-sided test at 5%


def areas(fit: AtlasFit) -> pd.DataFrame:
    """By area: the SMR, the relative risk against the typical area, and the trend in % a year.

    `p_high` and `p_rising` are the probabilities that its level and trend are above the overall.
    """
    table, draws = completed(fit.table), fit.posterior
    observed, expected = (
        v.where(table.observed).sum(["age", "period"]) for v in (table.deaths, table.person_years)
    )
    trend = percent_change(draws["trend"] + draws["overall"].sel(parameter="trend", drop=True))
    columns = {
        "observed": observed,
        "expected": expected,
        "smr": observed / expected.where(expected > 0),
    }
    for name, values in (
        ("risk", draws["level"].copy(data=np.exp(draws["level"].values))),
        ("trend", trend),
    ):
        columns |= {f"{name}_{part}": limit for part, limit in interval(values).items()}
    columns |= {
        "p_high": (draws["level"] > 0).mean(SAMPLE_DIMS),
        "p_rising": (draws["trend"] > 0).mean(SAMPLE_DIMS),
    }
    return xr.Dataset(columns).to_dataframe()


def standing_out(rows: pd.DataFrame) -> pd.DataFrame:
    """The areas whose level or trend clearly differs from the overall one, highest risk first."""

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
