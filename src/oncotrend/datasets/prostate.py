"""Observed and expected deaths from prostate cancer in Spain's 50 provinces, 1975–2008."""

from dataclasses import replace

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.datasets import sources
from oncotrend.datasets.printed import published
from oncotrend.datasets.provenance import Provenance
from oncotrend.datasets.registry import locate
from oncotrend.datasets.spain import province_neighbours
from oncotrend.tables.bands import Band, regular_bands
from oncotrend.tables.neighbours import Neighbours
from oncotrend.tables.table import RateTable

YEARS = regular_bands(1975, 1, 37)  # the last three are forecast
_OBSERVED = 34


def _simulate(printed: pd.DataFrame, locations: Array, seed: int = 1) -> tuple[Array, Array]:
    """Simulate deaths whose risk rises and falls, to end at the printed forecasts of 2011.

    The rise varies over the map, so that each of the model's six variances is above zero.
    """
    east, north = ((locations - locations.mean(axis=0)) / locations.std(axis=0)).T[..., None]
    height = 0.3 + 0.15 * (np.sin(2 * east) + np.sin(3 * north))
    time = np.linspace(0, 1, len(YEARS))
    expected = printed["expected"].to_numpy()[:, None] * (0.27 + 0.73 * time)
    level = np.log(printed["risk"].to_numpy())[:, None]
    log_risk = level.mean() + (level - level.mean()) * (0.5 + 0.5 * time)
    log_risk += 0.35 * (1 - time) + height * np.sin(np.pi * time**1.6)
    deaths = np.random.default_rng(seed).poisson(expected * np.exp(log_risk))
    return deaths[:, :_OBSERVED], expected[:, :_OBSERVED]


def load_prostate() -> tuple[RateTable, Neighbours, Provenance]:
    """Return the study's data or a simulated stand-in, with the printed expected deaths of 2011."""
    printed = published("etxeberria-table-1").sort_values("province")
    neighbours = province_neighbours()
    if path := locate(sources.PROSTATE).path:
        rows = pd.read_csv(path, sep=" ").sort_values(["prov", "agno"])
        deaths, expected = (rows[c].to_numpy().reshape(-1, _OBSERVED) for c in ("casos", "esp"))
        neighbours = replace(
            neighbours, centroids=rows.groupby("prov")[["long", "lat"]].first().to_numpy()
        )
        provenance = Provenance.of_files(
            "original",
            "Observed and expected prostate cancer deaths in 50 Spanish provinces, 1975–2008, "
            "published with the paper by the Spatial Statistics Group of the Public University "
            "of Navarre.",
            path,
        )
    else:
        deaths, expected = _simulate(printed, neighbours.locations())
        provenance = Provenance(
            "stand-in",
            "The study's prostate cancer data were not available. They are simulated from Table 1 "
            "of Etxeberria et al., and say nothing about Spain.",
        )
    later = np.full((len(deaths), len(YEARS) - _OBSERVED), np.nan)
    deaths, expected = np.hstack([deaths, later]), np.hstack([expected, later])
    expected[:, -1] = printed["expected"]
    table = RateTable.from_arrays(
        deaths[:, None], expected[:, None], [Band(0, None)], YEARS, neighbours.areas
    )
    return table, neighbours, provenance


def printed_provinces() -> tuple[pd.DataFrame, Provenance]:
    """Return each province's `deaths` in 2008 and `expected` deaths, from the paper's Table 1."""
    rows = published("etxeberria-table-1").set_index("province")
    deaths = rows["observed"].copy()
    deaths[["25", "26", "27"]] = deaths[["26", "27", "25"]].to_numpy()  # the table permutes these
    expected = rows["expected"] * deaths.sum() / rows["expected"].sum()
    statement = (
        "Prostate cancer deaths in Spain's provinces in 2008, as printed in Table 1 of Etxeberria "
        "et al., with three permuted rows put right. That table's expected deaths are for 2011; "
        "they are scaled here to the total of 2008."
    )
    return pd.DataFrame({"deaths": deaths, "expected": expected}), Provenance("real", statement)
