"""Deaths from cancers of the uterus, for a country and its template."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from oncotrend.arrays import Array
from oncotrend.datasets import sources
from oncotrend.datasets.registry import locate, locate_all
from oncotrend.datasets.sources import DataKind, Provenance, published
from oncotrend.errors import InputError
from oncotrend.tables.bands import Band, midpoints, regular_bands
from oncotrend.tables.certified import Certified
from oncotrend.tables.reading.sources.who.deaths import WhoDeaths
from oncotrend.tables.reading.sources.who.raw_rows import read_population

AGES = [Band(0, 19), *regular_bands(20, 5, 14, open_ended=True)]


@dataclass(frozen=True)
class Country:
    """A country in WHO's files. The last two fields shape its stand-in only."""

    name: str
    code: int
    years: range
    poorly_certified: tuple[int, ...]  # years with over a quarter of deaths unspecified
    merged_codes: tuple[int, ...]  # years in which corpus and unspecified share a code


BELGIUM = Country("Belgium", 4020, range(1954, 1998), (*range(1954, 1998),), (*range(1968, 1979),))
NETHERLANDS = Country(
    "the Netherlands",
    4210,
    range(1950, 1998),
    (*range(1963, 1970),),
    (*range(1950, 1955), 1970, 1971),
)
SWEDEN = Country("Sweden", 4290, range(1960, 2015), (*range(1960, 2015),), (*range(1970, 1987),))
NORWAY = Country("Norway", 4220, range(1960, 2015), (*range(2005, 2015),), ())


@dataclass(frozen=True)
class Pair:
    country: Certified
    template: Certified | None
    provenance: Provenance


def printed_rates(years: range) -> Array:
    """Cervical cancer rates (age, year) from Table 3 of Raifu and Arbyn, held level beyond it."""
    table = published("raifu-table-3")
    alpha, beta, gamma = (
        table.loc[table["effect"] == e, "mean"].to_numpy() for e in ("age", "period", "cohort")
    )
    age = np.clip(np.arange(len(AGES)) - 1, 0, len(alpha) - 1)[:, None]
    period = np.clip((np.array(years) - 1954) // 5, 0, len(beta) - 1)
    rates = alpha[age] * beta[period] * gamma[len(alpha) - 1 - age + period] / 1e5
    rates[0] = 0
    return rates


def simulate_certified(country: Country, population: Path | None, seed: int = 1) -> Certified:
    """Simulated deaths: the printed cervical rates, made-up corpus rates, and random miscoding."""
    rng, age = np.random.default_rng([seed, country.code]), midpoints(AGES)[:, None]
    years = np.array(country.years)
    if population:
        women = read_population(population, country.code, "female", AGES, country.years)
    else:
        women = np.round(340_000 * np.exp(-((age / 77) ** 6)) * np.ones(years.size))
    corpus_rates = 60e-5 / (1 + np.exp((66 - age) / 6.5)) * np.exp(-0.015 * (years - 1954))
    cervix, corpus = (
        rng.poisson(women * printed_rates(country.years)),
        rng.poisson(women * corpus_rates),
    )
    specified = np.where(np.isin(years, country.poorly_certified), 0.62, 0.87)
    target, other = (rng.binomial(true, specified).astype(float) for true in (cervix, corpus))
    total = (cervix + corpus).astype(float)
    name = f"{country.name} (simulated)"
    return Certified(name, AGES, country.years, total, target, other, women).without_detail(
        country.merged_codes
    )


def _load(
    country: Country, template: Country, paths: list[Path], kind: DataKind, note: str
) -> Pair:
    population, why = locate(sources.WHO_POPULATION).path, "were not available"
    both_modelled = country.years == template.years
    both = f"{country.name} and {template.name}"
    if paths and population:
        try:
            first, second = (
                Certified.from_who(WhoDeaths.read(paths, c.code, "female"), c.name, AGES, c.years)
                for c in (country, template)
            )
            women = read_population(population, country.code, "female", AGES, country.years)
            if both_modelled:
                theirs = read_population(population, template.code, "female", AGES, template.years)
                second = replace(second, person_years=theirs)
        except InputError as error:
            # WHO replaces its files in place, so what once was there may not be.
            population, why = None, f"could not be used ({sources.without_folders(str(error))})"
        else:
            statement = (
                f"Deaths in {both} from the WHO Mortality Database. {note} {sources.WHO_CREDIT}"
            )
            provenance = Provenance.of_files(kind, statement, *paths, population)
            return Pair(replace(first, person_years=women), second, provenance)
    statement = (
        f"WHO's deaths for {both} {why}. They are simulated from Table 3 of Raifu and Arbyn, with "
        f"{'populations from WHO' if population else 'made-up populations'}, and say nothing "
        "about either country."
    ) + (f" {sources.WHO_CREDIT}" if population else "")
    first, second = (simulate_certified(c, population) for c in (country, template))
    return Pair(
        first, second, Provenance.of_files("stand-in", statement, *filter(None, [population]))
    )


def load_low_countries() -> Pair:
    """Belgium, with the Netherlands as its template."""
    note = "These are the study's own source, as WHO holds it today."
    return _load(BELGIUM, NETHERLANDS, locate_all(sources.WHO_DEATHS[:4]), "original", note)


def load_nordic() -> Pair:
    """Sweden, with Norway as its template."""
    if extract := locate_all((sources.WHO_NORDIC,)):
        note = (
            "They come by way of an extract in the repository jmaburto/Lifespan-inequality-Denmark."
        )
        return _load(SWEDEN, NORWAY, extract, "substitute", note)
    return _load(SWEDEN, NORWAY, locate_all(sources.WHO_DEATHS), "substitute", "")
