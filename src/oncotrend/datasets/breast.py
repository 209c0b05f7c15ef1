"""Deaths from breast cancer among women in Spain's 50 provinces, 1985–2010."""

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.datasets import sources
from oncotrend.datasets.printed import published
from oncotrend.datasets.provenance import Provenance
from oncotrend.datasets.registry import locate
from oncotrend.tables.bands import Band, regular_bands
from oncotrend.tables.reading.sources.who.raw_rows import read_population
from oncotrend.tables.table import RateTable

AGES = [Band(0, 39), *regular_bands(40, 5, 10, open_ended=True)]
YEARS = regular_bands(1985, 1, 26)
PROVINCES = [f"{code:02}" for code in range(1, 51)]  # INE codes


def simulate_breast(seed: int = 1) -> RateTable:
    """Simulate a table with the release's shape and the margins that Goicoa et al. print.

    What their table leaves open is made up: the other provinces' sizes and rates, an ageing
    population, and a fall in rates that is steeper among the young.
    """
    rng = np.random.default_rng(seed)
    printed = published("goicoa-table-1").assign(person_years=lambda t: 1e5 * t.deaths / t.rate)
    ages, provinces, years = (printed[printed["by"] == by] for by in ("age", "province", "year"))
    size = rng.lognormal(np.log(7e6), 0.8, len(PROVINCES))
    level = rng.lognormal(0, 0.1, len(PROVINCES))
    known = provinces["group"].astype(int).to_numpy() - 1
    size[known] = provinces["person_years"]
    level[known] = provinces["rate"] / provinces["rate"].mean()
    age, time = np.linspace(-1, 1, len(AGES))[:, None], np.linspace(-1, 1, len(YEARS))
    yearly_person_years, deaths = (
        np.interp([year.first for year in YEARS], years["group"].astype(int), years[column])
        for column in ("person_years", "deaths")
    )
    pyramid = ages["person_years"].to_numpy()[:, None] * np.exp(0.15 * (age + 1) * time)
    national = pyramid / pyramid.sum(axis=0) * yearly_person_years
    person_years = np.round((size / size.sum())[:, None, None] * national)
    shape = ages["rate"].to_numpy()[:, None] * np.exp(0.2 * age * time)
    local_trend = np.exp(rng.normal(0, 0.05, len(PROVINCES))[:, None, None] * time)
    mean = person_years * level[:, None, None] * shape * local_trend
    counts = rng.poisson(mean * deaths / mean.sum(axis=(0, 1)))
    return RateTable.from_arrays(counts, person_years, AGES, YEARS, PROVINCES)


def load_breast() -> tuple[RateTable, Provenance]:
    """Return the public release if it is available, and otherwise a simulated stand-in."""
    path = locate(sources.BREAST).path
    if path is None:
        return simulate_breast(), Provenance(
            "stand-in",
            "The Spanish breast cancer release was not available. Deaths and populations are "
            "simulated from totals printed by Goicoa et al., and say nothing about Spain.",
        )
    rows = pd.read_csv(path, sep=" ").sort_values(["Province", "Age.group", "Year"])
    deaths, person_years = (
        rows[column].to_numpy().reshape(len(PROVINCES), len(AGES), -1) for column in ("Obs", "Pop")
    )
    return RateTable.from_arrays(deaths, person_years, AGES, YEARS, PROVINCES), Provenance.of_files(
        "substitute",
        "Breast cancer deaths of women in 50 Spanish provinces, 1985–2010, as released by the "
        "Spatial Statistics Group of the Public University of Navarre, who altered the counts "
        "for confidentiality.",
        path,
    )


def later_population(
    table: RateTable, years: range, simulated: bool = False
) -> tuple[Array, Provenance]:
    """Return the population by province, age and year, from the table's last year on.

    The national numbers are shared among provinces as in that last year, age by age.
    """
    latest = table.person_years.values[..., -1]
    path = None if simulated else locate(sources.WHO_POPULATION).path
    span = Band(years[0], years[-1])
    if path is None:
        national = table.person_years.values.sum(axis=0)
        growth = (national[:, -1:] / national[:, -11:-10]) ** (1 / 10)
        national = national[:, -1:] * growth ** (np.array(years) - table.periods[-1].first)
        provenance = Provenance(
            "stand-in",
            f"The population of {span} is simulated: each age group keeps growing as it did in "
            "the ten years before.",
        )
    else:
        national = read_population(path, sources.SPAIN, "female", table.ages, years)
        provenance = Provenance.of_files(
            "substitute",
            f"The population of {span} is the WHO Mortality Database's national one, shared among "
            f"provinces as in {table.periods[-1]}. {sources.WHO_CREDIT}",
            path,
        )
    return (latest / latest.sum(axis=0))[..., None] * national, provenance
