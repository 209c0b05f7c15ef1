"""Deaths from cancers of the uterus, for a country and its template."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from oncotrend.arrays import Array
from oncotrend.datasets import sources
from oncotrend.datasets.printed import published
from oncotrend.datasets.provenance import DataKind, Provenance, without_folders
from oncotrend.datasets.registry import locate, locate_all
from oncotrend.errors import InputError
from oncotrend.tables.bands import Band, midpoints, regular_bands
from oncotrend.tables.certified import Certified
from oncotrend.tables.reading.sources.who.deaths import WhoDeaths
from oncotrend.tables.reading.sources.who.raw_rows import read_population

AGES = [Band(0, 19), *regular_bands(20, 5, 14, open_ended=True)]
# The stand-in's corpus cancer: rates per 100,000 at these ages in 1954, and their yearly change on
# the log scale. They are a Poisson age-drift fit to the Dutch deaths of 1950–97 that Statistics
# Netherlands gives as corpus or unspecified, so they include some cancers of the cervix.
CORPUS_RATES = (0.017, 0.1, 0.22, 0.51, 1.1, 2.2, 4.6, 8.3, 14, 20, 28, 37, 47, 60, 93)
CORPUS_DRIFT = -0.018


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
    """Return cervical cancer rates (age, year) from Raifu and Arbyn's Table 3, level beyond it."""
    table = published("raifu-table-3")
    alpha, beta, gamma = (
        table.loc[table["effect"] == e, "mean"].to_numpy() for e in ("age", "period", "cohort")
    )
    age = np.clip(np.arange(len(AGES)) - 1, 0, len(alpha) - 1)[:, None]
    period = np.clip((np.array(years) - 1954) // 5, 0, len(beta) - 1)
    rates = alpha[age] * beta[period] * gamma[len(alpha) - 1 - age + period] / 1e5
    rates[0] = 0
    return rates


def corpus_rates(years: range) -> Array:
    """Return the stand-in's corpus cancer rates (age, year)."""
    return np.outer(CORPUS_RATES, np.exp(CORPUS_DRIFT * (np.array(years) - 1954))) / 1e5


def simulate_certified(country: Country, population: Path | None, seed: int = 1) -> Certified:
    """Simulate deaths from the printed cervical rates, Dutch corpus rates, and miscoding."""
    rng = np.random.default_rng([seed, country.code])
    age = midpoints(AGES)[:, None]
    years = np.array(country.years)
    if population:
        person_years = read_population(population, country.code, "female", AGES, country.years)
    else:
        person_years = np.round(340_000 * np.exp(-((age / 77) ** 6)) * np.ones(years.size))
    cervix = rng.poisson(person_years * printed_rates(country.years))
    corpus = rng.poisson(person_years * corpus_rates(country.years))
    specified = np.where(np.isin(years, country.poorly_certified), 0.62, 0.87)
    target, other = (rng.binomial(true, specified).astype(float) for true in (cervix, corpus))
    total = (cervix + corpus).astype(float)
    name = f"{country.name} (simulated)"
    return Certified(name, AGES, country.years, total, target, other, person_years).without_detail(
        country.merged_codes
    )


def _from_who(
    country: Country, template: Country, paths: list[Path], population: Path
) -> tuple[Certified, Certified]:
    def deaths_of(place: Country) -> Certified:
        deaths = WhoDeaths.read(paths, place.code, "female")
        return Certified.from_who(deaths, place.name, AGES, place.years)

    def with_population(deaths: Certified, place: Country) -> Certified:
        person_years = read_population(population, place.code, "female", AGES, place.years)
        return replace(deaths, person_years=person_years)

    first, second = deaths_of(country), deaths_of(template)
    first = with_population(first, country)
    if country.years == template.years:  # then the template is modelled too
        second = with_population(second, template)
    return first, second


def _load(
    country: Country, template: Country, paths: list[Path], kind: DataKind, note: str
) -> Pair:
    population = locate(sources.WHO_POPULATION).path
    both = f"{country.name} and {template.name}"
    reason = "were not available"
    if paths and population:
        try:
            first, second = _from_who(country, template, paths, population)
        except InputError as error:  # WHO replaces its files in place, so rows can disappear
            population = None
            reason = f"could not be used ({without_folders(str(error))})"
        else:
            statement = (
                f"Deaths in {both} from the WHO Mortality Database. {note} {sources.WHO_CREDIT}"
            )
            return Pair(first, second, Provenance.of_files(kind, statement, *paths, population))
    statement = (
        f"WHO's deaths for {both} {reason}. They are simulated from Table 3 of Raifu and Arbyn "
        "and from corpus cancer rates fitted to Statistics Netherlands' deaths, "
        f"with {'populations from WHO' if population else 'made-up populations'}, and say nothing "
        "about either country."
    )
    provenance = Provenance("stand-in", statement)
    if population:
        statement += f" {sources.WHO_CREDIT}"
        provenance = Provenance.of_files("stand-in", statement, population)
    first, second = (simulate_certified(place, population) for place in (country, template))
    return Pair(first, second, provenance)


def load_low_countries() -> Pair:
    """Return Belgium, with the Netherlands as its template."""
    note = "These are the study's own source, as WHO holds it today."
    return _load(BELGIUM, NETHERLANDS, locate_all(sources.WHO_DEATHS[:4]), "original", note)


def load_nordic() -> Pair:
    """Return Sweden, with Norway as its template."""
    if extract := locate_all((sources.WHO_NORDIC,)):
        note = (
            "They come by way of an extract in the repository jmaburto/Lifespan-inequality-Denmark."
        )
        return _load(SWEDEN, NORWAY, extract, "substitute", note)
    return _load(SWEDEN, NORWAY, locate_all(sources.WHO_DEATHS), "substitute", "")
